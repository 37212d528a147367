"""The style that the report's figures share."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from matplotlib import style
from matplotlib.figure import Figure

from hypnostream.streamer.results.hypnogram import StageName

COLOURS: dict[StageName, str] = {
    "W": "#e9a23b", "N1": "#9ed3e6", "N2": "#4a90c8", "N3": "#1d3f75", "REM": "#b5579b"
}  # fmt: skip
INK = "#39424e"
_ONE_AT_A_TIME = threading.Lock()  # Matplotlib's style is process-wide
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "night",  # for the same page from the same night
    "text.parse_math": False,
    "font.size": 8.5,
    "axes.titlesize": 9.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "axes.edgecolor": "#aab1ba",
    "axes.spines.top": False,
    "axes.spines.right": False,
    **dict.fromkeys(["text.color", "axes.labelcolor", "xtick.color", "ytick.color"], INK),
}


@contextmanager
def drawing() -> Iterator[None]:
    with _ONE_AT_A_TIME, style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the browser draws the text, in its own fonts
        yield


def saved(figure: Figure, form: str) -> bytes:
    """The content of an svg or a png file."""
    metadata = dict.fromkeys(["Creator", "Date", "Format", "Type"])
    figure.savefig(file := io.BytesIO(), format=form, dpi=160, metadata=metadata)
    return file.getvalue()


def inline_svg(content: bytes) -> str:
    text = content.decode()
    return text[text.index("<svg") :]
