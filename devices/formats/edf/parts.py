"""The files of one night of the monitor's, such as `night.bdf` and `night-2.bdf`."""

import glob
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from hypnostream.devices.formats.edf.header import EdfHeader, read_header
from hypnostream.devices.formats.edf.own_header import Part, eeg_name
from hypnostream.devices.formats.edf.reader import read_edf
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.sources import delayed
from hypnostream.streamer.stream import Chunk, Event, Notice, StreamInfo


def header_of(path: Path) -> EdfHeader | None:
    """None unless it is an EDF or BDF file that can be read."""
    with suppress(OSError, InputError), path.open("rb") as file:
        return read_header(file, path.name)
    return None


def part_of(path: Path) -> Part | None:
    header = header_of(path) if path.suffix.lower() in (".edf", ".bdf") else None
    return Part.of(header) if header and header.held_records else None


def numbered_after(first: Path) -> list[Path]:
    """The files that are named as this one's later parts would be, in order."""
    pattern = re.compile(rf"{re.escape(first.stem)}-(\d+)\.[be]df", re.IGNORECASE)
    paths = first.parent.glob(f"{glob.escape(first.stem)}-*")
    numbered = {path: int(found[1]) for path in paths if (found := pattern.fullmatch(path.name))}
    return sorted(numbered, key=numbered.__getitem__)


def later_parts(first: Path) -> list[Path]:
    """The files that continue this one, by their headers. Only a night's first file has any."""
    if not (own := part_of(first)) or own.number != 1:
        return []
    parts = {path: part for path in numbered_after(first) if (part := part_of(path))}
    return [path for path, part in parts.items() if part.night == own.night and part.number > 1]


def is_a_later_part(path: Path) -> bool:
    """Whether naming another file reads this one too."""
    stem = path.stem.rpartition("-")[0]
    firsts = (path.with_name(stem + suffix) for suffix in (".bdf", ".edf", ".BDF", ".EDF"))
    return bool(stem) and any(path in later_parts(first) for first in firsts)


def changes_its_eeg(first: Path) -> bool:
    """Whether a later part has other EEG channels, or another rate."""
    headers = filter(None, map(header_of, [first, *later_parts(first)]))
    layouts = {
        tuple(
            (it.label, it.samples / header.record_seconds) for it in header.signals if eeg_name(it)
        )
        for header in headers
    }
    return len(layouts) > 1


def read_night(
    path: Path, options: SourceOptions, *, with_padding: bool = False
) -> Iterator[Event]:
    """Read an EDF or BDF file, and then any later parts, on one clock."""
    paths = [path, *later_parts(path)]
    info = None
    t = 0.0
    unbroken = _up_to_a_missing_part(paths)
    for part in unbroken:
        events = read_edf(part, options, with_padding=with_padding or part != unbroken[-1])
        if not isinstance(described := next(events, None), StreamInfo):
            return
        if info and not described.has_the_eeg_of(info):
            t = math.ceil(t - 1e-6)  # as the pipeline does
        if not (info and described.has_the_eeg_of(info) and described.aux == info.aux):
            yield described
        info = described
        samples = 0
        for event in delayed(events, t) if t else events:
            samples += event.span if isinstance(event, Chunk) else 0
            yield event
        t += samples / info.rate
    if rest := paths[len(unbroken) :]:
        yield Notice(f"The part before {rest[0].name} is missing, so the night ends early.")


def _up_to_a_missing_part(paths: Sequence[Path]) -> Sequence[Path]:
    for count, path in enumerate(paths[1:], start=1):
        if not (part := part_of(path)) or part.number != count + 1:
            return paths[:count]
    return paths
