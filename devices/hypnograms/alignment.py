"""Aligns a hypnogram with its recording by their start times, and checks that by their lengths."""

from datetime import datetime

from hypnostream.devices.parsing.datetimes import DAY_S
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.stream import has_date

_HOUR_S = 3600
_SAME_S = 120  # two programs may differ by so much over one recording's start or length
_MUCH = 0.1  # of the longer one
_OTHER_EPOCHS = (1, 2, 4, 5, 10, 15, 20, 60)

Span = tuple[float, float]


def align(
    start: datetime | None,
    span: Span,
    recorded: datetime | None,
    seconds: float,
    names: tuple[str, str] = ("The hypnogram", "the recording"),
) -> tuple[float, list[str]]:
    """The seconds from the recording's start to the hypnogram's, and any doubts about that."""
    if not (start and recorded):
        return 0.0, []
    exact = (start - recorded).total_seconds()
    are_dated = has_date(start) and has_date(recorded)

    def overlap(offset: float) -> float:
        return min(span[1] + offset, seconds) - max(span[0] + offset, 0)

    by_time = max((exact % DAY_S, exact % DAY_S - DAY_S), key=overlap)
    is_near = are_dated and (overlap(exact) > 0 or abs(exact) < DAY_S / 2)
    offset = exact if is_near else by_time
    facts = (
        f"{names[0]} of {_length(span[1])} starts at {_shown(start)}, and {names[1]} of "
        f"{_length(seconds)} at {_shown(recorded)}."
    )
    hours = round(offset / _HOUR_S * 2) / 2
    if hours and max(abs(offset - hours * _HOUR_S), abs(span[1] - seconds)) <= _SAME_S:
        cause = "Their clocks seem to be in two time zones, and that difference is left out."
        return offset - hours * _HOUR_S, [f"{facts} {cause}"]
    if overlap(offset) <= 0 and is_near:
        return offset, [f"{facts} They do not overlap. Is it this night's?"]
    if overlap(offset) <= 0:
        cause = "They cannot be aligned, and are taken to start together. Is it this night's?"
        return 0.0, [f"{facts} {cause}"]
    if are_dated and not is_near:
        return offset, [f"{facts} They are aligned by the time of day alone. Is it this night's?"]
    return offset, []


def misfit(
    span: Span, last_stage: float, offset: float, seconds: float, is_aligned: bool, has_times: bool
) -> list[str]:
    """A warning, with the likely cause, if the two differ much in length."""
    beyond = last_stage + offset - seconds
    length = span[1] - (span[0] if is_aligned else 0)
    covered = min(span[1] + offset, seconds) - max(span[1] - length + offset, 0)
    if beyond < 1.5 * EPOCH_SECONDS and seconds - covered <= max(_MUCH * seconds, _SAME_S):
        return []
    facts = f"The hypnogram lasts {_length(length)}, and the recording {_length(seconds)}."
    rows = length / EPOCH_SECONDS
    fitting = [each for each in _OTHER_EPOCHS if abs(rows * each / seconds - 1) < 0.03]
    if fitting and not has_times:
        cause = f"Its epochs seem to be {fitting[0]} s: pass --epoch-length {fitting[0]}."
    elif is_aligned:
        when = f"{_length(abs(span[0] + offset))} {'before' if span[0] + offset < 0 else 'after'}"
        cause = f"By their start times it begins {when} the recording, and it is aligned so."
    elif beyond > 0:
        cause = "It scores past the signal's end. Is it this night's, and is the recording whole?"
    else:
        cause = (
            "They are taken to start together, as not both give a start time. "
            "If the scoring began later, such as at lights off, every stage is out of place."
        )
    return [f"{facts} {cause}"]


def _length(seconds: float) -> str:
    return f"{seconds / 60:.1f} min ({seconds / EPOCH_SECONDS:.0f} epochs)".replace(".0 ", " ")


def _shown(start: datetime) -> str:
    return f"{start:%Y-%m-%d %H:%M:%S}" if has_date(start) else f"{start:%H:%M:%S}"
