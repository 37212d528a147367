"""Printing, progress bars and JSON output for the commands."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.text import readable
from hypnostream.studies.reporter import Reporter

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.progress import Progress

_T = TypeVar("_T")


def warn(text: str) -> None:
    print(harmless(text, 2000), file=sys.stderr, flush=True)


def say(text: str) -> None:
    print(harmless(text, 2000))


def show(view: "RenderableType", *, wrap: bool = True) -> None:
    from rich.console import Console

    Console().print(view, soft_wrap=not wrap)


def progress(items: Iterable[_T], total: int, title: str) -> Iterator[_T]:
    """Pass on the items, with a bar on standard error if that is a terminal."""
    with _progress_display() as display:
        yield from display.track(items, total, description=title)


@contextmanager
def working(title: str) -> Iterator[None]:
    """Show a bar of unknown length while the block runs."""
    with _progress_display() as display:
        display.add_task(title, total=None)
        yield


TERMINAL = Reporter(warn, progress, working)


def _progress_display() -> "Progress":
    from rich.console import Console
    from rich.progress import Progress, TimeElapsedColumn

    return Progress(
        *Progress.get_default_columns(),
        TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    )


def print_json(value: Any) -> None:
    """One line of strict JSON, in UTF-8 whatever the locale."""
    import msgspec

    try:
        line = msgspec.json.encode(value)
    except UnicodeEncodeError:  # for a file's name
        text = readable(json.dumps(msgspec.to_builtins(value), ensure_ascii=False))
        line = msgspec.json.encode(json.loads(text))
    sys.stdout.buffer.write(line + b"\n")
    sys.stdout.buffer.flush()


@contextmanager
def native_logs_hidden() -> Iterator[None]:
    """Keep liblsl's chatter off the screen, unless HYPNOSTREAM_DEBUG is set.

    Its log level can be set only in a configuration file, and that is the user's own.
    """
    if os.environ.get("HYPNOSTREAM_DEBUG"):
        yield
        return
    original = sys.stderr
    with os.fdopen(os.dup(2), "w", buffering=1, errors="replace") as sys.stderr:
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 2)
        os.close(silence)
        try:
            yield
        finally:
            os.dup2(sys.stderr.fileno(), 2)
            sys.stderr = original
