"""How the views put things into words."""

from hypnostream.streamer.hypnogram import StageName
from hypnostream.streamer.messages import Label, Prediction, Rating

STAGE_WORDS: dict[StageName, str] = {
    "W": "awake",
    "N1": "drowsy",
    "N2": "light sleep",
    "N3": "deep sleep",
    "REM": "dream sleep",
}
STAGE_COLOURS: dict[StageName, str] = {
    "W": "yellow",
    "N1": "cyan",
    "N2": "bright_blue",
    "N3": "blue",
    "REM": "magenta",
}
LABEL_COLOURS: dict[Label | Rating | None, str] = {
    "good": "green",
    "normal": "cyan",
    "uncertain": "yellow",
    "poor": "red",
    None: "default",
}


def clock(seconds: float) -> str:
    minutes, rest = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def duration(seconds: float) -> str:
    if 0 < seconds < 120:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(int(seconds // 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def predicted(result: Prediction) -> str:
    if result.label is None or not result.probabilities:
        return f"{result.model}: no answer. {result.reason}"
    return f"{result.model}: {result.label} {result.probabilities.get(result.label, 0):.0%}"
