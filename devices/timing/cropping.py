"""The part of a recording between --start and --end."""

import math
import re
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, time, timedelta
from typing import TypeAlias

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import MarkerMessage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import (
    AuxChunk,
    Chunk,
    Event,
    Marker,
    Notice,
    Source,
    StreamInfo,
    clipped,
    has_date,
)

Notes: TypeAlias = Callable[[], Iterable[tuple[float, str]]]
"""A file's annotations, in seconds after the start time in its header."""

LIGHTS = {
    "lights-off": re.compile(r"lights?\W*_?(off|out)|licht\W*aus", re.IGNORECASE),
    "lights-on": re.compile(r"lights?\W*_?on\b|licht\W*an\b", re.IGNORECASE),
}
_DAY_S = 86_400
_LATE_END_S = 300


def cut(
    source: Source,
    start: str | float | None,
    end: str | float | None,
    notes: Notes,
    *,
    may_be_empty: bool = False,
) -> Generator[Event, None, None]:
    """Yield a part of a source. Its description and its times then start where the part does."""
    first = elapsed = rate = 0.0
    last = math.inf
    with opened(source) as events:
        for event in events:
            if isinstance(event, StreamInfo):
                if not rate:
                    first = 0 if start is None else _seconds("--start", start, event, notes, 0)
                    last = last if end is None else _seconds("--end", end, event, notes, first)
                    if last <= first:
                        raise InputError(
                            "--end is not after --start. Count both from the file's start."
                        )
                    first = round(first * event.rate) / event.rate
                rate = event.rate
                began = event.start and event.start + timedelta(seconds=first)
                yield replace(event, start=began, onset=event.onset + first, skipped=first)
            elif isinstance(event, Chunk):
                begins = max(round((first - elapsed) * rate), 0)
                stop = round(min((last - elapsed) * rate, event.span))
                elapsed += event.span / rate
                if begins < stop:
                    yield event.between(begins, stop)
                if stop < event.span:
                    return
            elif isinstance(event, Marker | AuxChunk):
                if part := clipped(event, first, last):
                    yield replace(part, t=part.t - first)
            else:
                yield event
    if first < elapsed < last - _LATE_END_S < math.inf:
        yield Notice(
            f"The recording ends {(last - elapsed) / 60:.0f} min before the end that was asked "
            "for, so the time in bed may be too short."
        )
    if elapsed <= first and not may_be_empty:
        raise InputError(
            f"The recording ends after {elapsed:.0f} s, before --start. Start earlier."
        )


def _seconds(flag: str, given: str | float, info: StreamInfo, notes: Notes, after: float) -> float:
    """A clock time is its first occurrence from the second `after` on."""
    text = str(given).strip().lower()
    if pattern := LIGHTS.get(text):
        times = [max(onset - info.onset, 0) for onset, note in notes() if pattern.search(note)]
        if not times:
            raise InputError(
                f"No annotation marks {text}. Give {flag} a time, or a --reference that marks it."
            )
        return min(times) if text == "lights-off" else max(times)
    if (seconds := seconds_at(text, info.start, after)) is None:
        clock = "as it has no clock times"
        if info.start:
            clock = f"or a clock time such as 23:30, from {info.start:%H:%M:%S} on"
        raise InputError(f"{flag} is {given!r}. Give seconds into the recording, {clock}.")
    return seconds


def epochs_in_bed(markers: Iterable[MarkerMessage], n_epochs: int) -> tuple[int, int] | None:
    """From the first lights off to the last lights on after it, each at its nearest epoch edge."""
    edges: dict[str, list[int]] = {name: [] for name in LIGHTS}
    for marker in markers:
        for name, pattern in LIGHTS.items():
            if pattern.search(marker.label):
                edges[name].append(min(max(round(marker.at / EPOCH_SECONDS), 0), n_epochs))
    start = min(edges["lights-off"], default=0)
    stop = max(edges["lights-on"], default=0)
    if stop <= max(edges["lights-off"], default=0):  # the lights are off, or off again
        stop = n_epochs
    return (start, stop) if start < stop and any(edges.values()) else None


def seconds_at(text: str, start: datetime | None, after: float = 0) -> float | None:
    """Seconds from the `start`, given as such, as a time of day or as an ISO date and time.

    None if it is none of them, or is dated before the start.
    """
    with suppress(ValueError, TypeError):
        if ":" not in text:
            return float(text) if 0 <= float(text) < 1e9 else None
        if start and "t" in text:
            then = datetime.fromisoformat(text.upper())
            if has_date(start):
                since = (then - start.replace(tzinfo=None)).total_seconds()
                return max(since, 0) if since > -1 else None
            text = f"{then:%H:%M:%S}"
        if start:
            hours, minutes, seconds = (*map(int, text.split(":")), 0)[:3]
            then = datetime.combine(start.date(), time(hours, minutes, seconds), start.tzinfo)
            since = (then - start).total_seconds() - after
            return after + (max(since, 0) if since > -1 else since % _DAY_S)
    return None
