"""Formats times, counts, stages and statistics as text."""

from hypnostream.streamer.messages import Label, Prediction, Rating
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.hypnogram import StageName, Statistics

STAGE_WORDS: dict[StageName, str] = {
    "W": "awake",
    "N1": "drowsy",
    "N2": "light sleep",
    "N3": "deep sleep",
    "REM": "dream sleep",
}
POSITION_WORDS = {
    "upright": "upright",
    "back": "on the back",
    "left": "on the left",
    "right": "on the right",
    "front": "face down",
    "inverted": "upside down",
    **{f"{sign}{axis}": f"gravity on {sign}{axis}" for axis in "xyz" for sign in "+-"},
}
TOP_TO_BOTTOM: tuple[StageName, ...] = ("W", "REM", "N1", "N2", "N3")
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
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def predicted(result: Prediction) -> str:
    if result.label is None or not result.probabilities:
        return f"{result.model}: no answer. {result.reason}"
    return f"{result.model}: {result.label} {result.probabilities.get(result.label, 0):.0%}"


def minutes(count: float | None) -> str:
    return "–" if count is None else duration(60 * count) if count >= 60 else f"{count:g} min"


def night_figures(found: Statistics) -> dict[str, str]:
    efficiency = found["efficiency_percent"]
    awakenings = found["awakenings"]
    shares = found["percent_of_sleep"]
    return {
        "Time in bed": minutes(found["time_in_bed_min"]),
        "Total sleep": minutes(None if efficiency is None else found["total_sleep_min"]),
        "Efficiency": "–" if efficiency is None else f"{efficiency:.0f}%",
        "Unscored": minutes(found["unscored_min"]),
        "N3 and REM": " and ".join(f"{shares[it]:.0f}%" for it in ("N3", "REM")) if shares else "–",
        "Sleep latency": minutes(found["sleep_latency_min"]),
        "To persistent sleep": minutes(found["persistent_sleep_latency_min"]),
        "REM latency": minutes(found["rem_latency_min"]),
        "Wake after onset": minutes(found["waso_min"]),
        "Awakenings": "–" if awakenings is None else str(awakenings),
    }


def artefact_title(kind: str) -> str:
    """A later release may send a kind that this one does not know."""
    return ARTEFACTS[kind].title if kind in ARTEFACTS else kind
