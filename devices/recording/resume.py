"""Continues a night whose recording was cut off: its signal so far, the downtime, and the rest."""

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf.header import OWN_EQUIPMENT, OWN_FORMAT, EdfHeader
from hypnostream.devices.formats.edf.own_header import Part, headset_of, recorded_headset
from hypnostream.devices.formats.edf.parts import header_of, later_parts, read_night
from hypnostream.devices.formats.edf.reader import read_edf
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.recording.files import NightFiles
from hypnostream.devices.timing.cropping import cut
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.sources import delayed, first_info, opened
from hypnostream.streamer.stream import (
    Chunk,
    Event,
    Impedances,
    Notice,
    Source,
    Started,
    StreamInfo,
)

LONGEST_DOWNTIME = timedelta(hours=6)
_LEAST_GAP_S = 1.0
_CLOCK_SLACK_S = 60.0
_LARGEST_HEADER = 2**20
_ALIKE_UV = 1.0  # more than a step of storage
_NEW_NAME = "Record to a new name."


class CannotResume(InputError):
    """The file is not this night's, or not this headset's."""


def holds_no_signal(path: Path) -> bool:
    """Whether a monitor was killed before it had stored its first second there."""
    if not path.is_file():
        return False
    if header := header_of(path):
        return bool(header.own_format) and not header.held_records
    with path.open("rb") as file:
        start = file.read(_LARGEST_HEADER)
    return not start or (len(start) < _LARGEST_HEADER and _is_a_cut_header(start))


def _is_a_cut_header(content: bytes) -> bool:
    stated_size = content[184:192].strip()
    is_ours = OWN_EQUIPMENT.encode() in content[88:168]
    return is_ours and stated_size.isdigit() and len(content) < int(stated_size)


class EarlierRecording:
    """The night so far, with its last file open for writing.

    Attributes:
        files, info: for the recorder to go on with.
    """

    def __init__(self, path: Path, longest_downtime: timedelta | None) -> None:
        """`longest_downtime` is None for a source that waits for the monitor, as a file does."""
        self._path = path
        paths = [path, *later_parts(path)]
        header = header_of(paths[-1])
        first, last = (_own_part(each) for each in (path, paths[-1]))
        if first.number != 1 or last.number != len(paths):
            raise CannotResume(f"{path} is not all of a night, from its first part. {_NEW_NAME}")
        assert header
        self._headset = recorded_headset(header)
        self._written = datetime.fromtimestamp(paths[-1].stat().st_mtime, UTC)
        infos = [first_info(read_edf(each, SourceOptions())) for each in paths]
        self.info = infos[-1]
        zone = first.start.tzinfo if first.start else None
        start = infos[0].start and infos[0].start.replace(tzinfo=zone)
        origin = _origin_of_last(paths, infos)
        if longest_downtime:
            self._refuse_another_day(start, origin + _seconds(header), longest_downtime)
        try:
            self.files = NightFiles.reopened(paths, last, origin, self.info.rate)
        except OSError as error:
            raise InputError(f"Cannot write {paths[-1]}: {error.strerror}. {_NEW_NAME}") from None
        self.files.start = start
        self.seconds = self.files.stored

    def signal(self, *, is_live: bool) -> Iterator[Event]:
        """The night so far. Only a headset's clock goes on from the recording's."""
        for event in read_night(self._path, SourceOptions(), with_padding=True):
            if isinstance(event, StreamInfo):
                start = self.files.start if is_live else None if event.simulated else event.start
                yield replace(event, start=start)
            elif not isinstance(event, Notice):
                yield event

    def continued_live(self, headset: Source) -> Iterator[Event]:
        """The headset's events on the night's clock, after a gap from the last stored sample."""
        info = None
        with opened(headset) as events:
            for event in events:
                if isinstance(event, StreamInfo):
                    self._require_the_same_source(info := event)
                elif isinstance(event, Notice | Impedances):
                    yield event
                elif isinstance(event, Chunk) and not event.span:
                    yield Chunk.empty(0)
                elif info:
                    began = event.time if isinstance(event, Started) else datetime.now(UTC)
                    gap, warnings = self._downtime(began, info)
                    rest = events if isinstance(event, Started) else chain([event], events)
                    yield from self._after_a_gap(gap, info, chain(map(Notice, warnings), rest))
                    return

    def gap_of_a_simulator(self) -> float:
        """It sleeps on while the monitor is down."""
        return float(max(math.ceil((datetime.now(UTC) - self._written).total_seconds()), 1))

    def rest_of(self, replay: Source, gap: float) -> Source:
        """What a replayed source has beyond the night so far, if it began as the recording does."""
        return cut(self._verified(replay), self.seconds + gap, None, list, may_be_empty=True)

    def continued_replay(self, rest: Source, gap: float) -> Iterator[Event]:
        with opened(rest) as events:
            info = next(event for event in events if isinstance(event, StreamInfo))
            yield from self._after_a_gap(gap, info, events)

    def _after_a_gap(self, seconds: float, info: StreamInfo, events: Source) -> Iterator[Event]:
        yield Notice(f"The night continues from t = {self.seconds:.0f}.", code="continued")
        samples = round(seconds * self.info.rate)
        if samples:
            yield Chunk.empty(len(self.info.channels), samples)
        yield info
        t = self.seconds + samples / self.info.rate
        yield from delayed(events, t if info.has_the_eeg_of(self.info) else math.ceil(t - 1e-6))

    def _downtime(self, began: datetime, info: StreamInfo) -> tuple[float, list[str]]:
        """By the night's start and length. If that is too little, by when the file was written."""
        warnings = []
        if not (info.serial or info.source_id or info.simulated):
            warnings.append(
                "Nothing shows that this is the headset that the night began with. "
                "If another was in reach, do not trust the night from here on."
            )
        since_written = (began - self._written).total_seconds()
        if since_written < -_CLOCK_SLACK_S:
            warnings.append("The computer's clock has gone back, so the gap's length is unknown.")
        start = self.files.start
        by_length = (began - start.astimezone()).total_seconds() - self.seconds if start else 0
        return by_length if by_length > 0 else max(since_written, _LEAST_GAP_S), warnings

    def _refuse_another_day(
        self, start: datetime | None, seconds: float, longest: timedelta
    ) -> None:
        now = datetime.now(UTC)
        ends = [self._written]
        if start and start.tzinfo:  # so it was recorded on this computer's clock
            ends.append(start + timedelta(seconds=seconds))
        if now - min(ends) > longest or self._written - now > longest:
            raise CannotResume(
                f"{self._path} ended on {min(ends).astimezone():%Y-%m-%d at %H:%M}, over "
                f"{longest / timedelta(hours=1):g} hours from now, so it is another day's. "
                f"{_NEW_NAME}"
            )

    def _require_the_same_source(self, info: StreamInfo) -> None:
        if (headset := headset_of(info)) != self._headset:
            raise CannotResume(
                f"{self._path} is from another headset ({self._headset}), and this is {headset}. "
                f"{_NEW_NAME}"
            )
        if info.channels != self.info.channels:
            raise CannotResume(
                f"{self._path} has other channels ({', '.join(self.info.channels[:8])}). "
                "Give the flags that it was recorded with, or record to a new name."
            )

    def _verified(self, replay: Source) -> Iterator[Event]:
        """All files go by one name, so the first samples must tell them apart."""
        with opened(read_edf(self._path, SourceOptions())) as stored:
            ours = next((it for it in stored if isinstance(it, Chunk) and it.samples.size), None)
        with opened(replay) as events:
            held: list[Event] = []
            for event in events:
                held.append(event)
                if isinstance(event, StreamInfo):
                    self._require_the_same_source(event)
                elif isinstance(event, Chunk) and event.samples.size:
                    if ours and not _begin_alike(ours, event):
                        raise CannotResume(f"{self._path} is of another signal. {_NEW_NAME}")
                    break
            yield from chain(held, events)


def _own_part(path: Path) -> Part:
    header = header_of(path)
    if header and (part := Part.of(header)):
        return part
    if header and header.own_format and header.own_format < OWN_FORMAT:
        raise CannotResume(
            f"{path} is from an earlier release, which did not note the headset. "
            "Record to a new name, and use `score --join` in the morning."
        )
    raise CannotResume(f"{path} is not a recording that this monitor made. {_NEW_NAME}")


def _seconds(header: EdfHeader) -> float:
    return header.held_records * header.record_seconds


def _origin_of_last(paths: list[Path], infos: list[StreamInfo]) -> float:
    t = 0.0
    for path, info, following in zip(paths, infos, infos[1:], strict=False):
        header = header_of(path)
        assert header
        t += header.held_records * header.signals[0].samples / info.rate
        t = t if following.has_the_eeg_of(info) else math.ceil(t - 1e-6)
    return t


def _begin_alike(one: Chunk, other: Chunk) -> bool:
    """The median passes over whatever the recording clipped."""
    count = min(one.samples.shape[1], other.samples.shape[1], 100)
    differences = np.abs(one.samples[:, :count] - other.samples[:, :count])
    return bool(np.median(np.nan_to_num(differences)) < _ALIKE_UV)
