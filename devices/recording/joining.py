"""Joins separate recordings of one night, with a gap for the time between them."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from hypnostream.devices.formats.edf.own_header import Part, recorded_headset
from hypnostream.devices.formats.edf.parts import header_of, later_parts, numbered_after
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.recording.resume import LONGEST_DOWNTIME
from hypnostream.devices.replay import replay
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.sources import delayed, first_info
from hypnostream.streamer.stream import Chunk, Event, Notice, StreamInfo, has_date

_MOST_OVERLAP_S = 3.0  # a header has whole seconds, and earlier releases dated a file a little late
_APART = "Score them apart."


class _Recording(NamedTuple):
    path: Path
    info: StreamInfo
    start: datetime  # with a time zone
    headset: str  # empty unless the file names it


def files_to_join(paths: Sequence[Path]) -> list[Path]:
    """A single file brings those numbered after it. A part that another reads is left out."""
    found = [*paths, *numbered_after(paths[0])] if len(paths) == 1 else paths
    unique = {path.resolve(): path for path in found}
    continuations = {part.resolve() for path in found for part in later_parts(path)}
    return [path for key, path in unique.items() if key not in continuations]


def joined(paths: Sequence[Path], options: SourceOptions) -> Iterator[Event]:
    """Replay the files in the order of their start times, on the first one's clock."""
    recordings = sorted((_described(path, options) for path in paths), key=lambda it: it.start)
    for earlier, later in pairwise(recordings):
        _require_one_headset(earlier, later)
    previous = recordings[0]
    info: StreamInfo | None = None
    t = 0.0
    for recording in recordings:
        if info:
            gap = _gap_before(recording, previous, recordings[0].start + timedelta(seconds=t))
            yield Chunk.empty(len(info.channels), samples := round(gap * info.rate))
            t += samples / info.rate
        for event in delayed(replay(recording.path, options), t):
            if isinstance(event, StreamInfo):
                is_same_eeg = info is not None and event.has_the_eeg_of(info)
                if info and is_same_eeg and event.aux == info.aux:
                    continue
                t = t if is_same_eeg else math.ceil(t - 1e-6)
                info = event
            elif isinstance(event, Chunk) and info:
                t += event.span / info.rate
            yield event
        previous = recording
    if not all(recording.headset for recording in recordings):
        yield Notice("The joined files do not all name their headset. Check that they are of one.")


def _described(path: Path, options: SourceOptions) -> _Recording:
    info = first_info(replay(path, options))
    if not (info.start and has_date(info.start) and info.start.year > 1970):
        raise InputError(f"{path.name} has no date and time, so its place is unknown. {_APART}")
    header = header_of(path)
    part = Part.of(header) if header else None
    zone = part.start.tzinfo if part and part.start else None
    start = info.start.replace(tzinfo=zone) if zone else info.start.astimezone()
    return _Recording(
        path, info, start, recorded_headset(header) if header and part else info.serial
    )


def _require_one_headset(one: _Recording, other: _Recording) -> None:
    names = f"{one.path.name} and {other.path.name}"
    if one.headset and other.headset and one.headset != other.headset:
        raise InputError(f"{names} are from two headsets: {one.headset}; {other.headset}. {_APART}")
    if not one.info.has_the_eeg_of(other.info) or one.info.simulated != other.info.simulated:
        raise InputError(f"{names} differ in their channels or rate, as two headsets do. {_APART}")


def _gap_before(recording: _Recording, previous: _Recording, end: datetime) -> float:
    gap = recording.start - end
    if gap > LONGEST_DOWNTIME:
        raise InputError(
            f"{recording.path.name} begins {gap / timedelta(hours=1):.0f} hours after "
            f"{previous.path.name} ends, so it is another day's. {_APART}"
        )
    if (overlap := -gap.total_seconds()) > _MOST_OVERLAP_S:
        raise InputError(
            f"{recording.path.name} begins {overlap:.0f} s before {previous.path.name} ends, "
            f"so they are not parts of one night. {_APART}"
        )
    return max(gap.total_seconds(), 0)
