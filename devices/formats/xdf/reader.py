"""The EEG stream of an XDF file, as LabRecorder writes it, a few seconds at a time."""

import struct
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from hypnostream.devices.channels.auxiliary import AuxSplitter
from hypnostream.devices.channels.layout import Layout
from hypnostream.devices.channels.units import refuse_volts
from hypnostream.devices.formats.csv.shape import MAX_COLUMNS
from hypnostream.devices.formats.xdf.chunks import (
    CLOCK_OFFSET,
    DAMAGE,
    SAMPLES,
    STREAM_HEADER,
    TYPES,
    chunks_of,
    samples_in,
    texts_in,
)
from hypnostream.devices.lsl.columns import stream_layout, stream_sender
from hypnostream.devices.lsl.senders import highpass_of, serial_of
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.parsing.xml import parse_xml
from hypnostream.devices.timing.gaps import GapFinder, Packet, PacketMarker
from hypnostream.devices.timing.markers import MarkerPlacer
from hypnostream.devices.timing.muselsl_gaps import without_excess
from hypnostream.devices.timing.rate_inference import Timing, find_timing
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, Notice, StreamInfo

_RESET_S = 5.0  # drift never moves the offset so far from one measurement to the next
_MEASURED_EVERY_S = 10.0

_OF_MARKERS = ("markers", "marker", "events", "event", "triggers", "trigger")
_BLOCK = 20_000  # samples


@dataclass
class _Era:
    """A period without a reset of the sender's clock. `shift` joins it to the earlier ones."""

    first: float
    last: float
    offset: float  # from the recorder's clock, as last measured
    shift: float


class SenderClock:
    """Joins timestamps across clock resets.

    Note every offset first, then push the timestamps. They are not smoothed, which would hide gaps.
    """

    def __init__(self) -> None:
        self._eras: deque[_Era] = deque()
        self._last = np.nan
        self._joined: list[float] = []  # each measurement's time, as `push` would give it
        self._recorded: list[float] = []  # and on the recorder's clock

    def note_offset(self, time: float, offset: float) -> None:
        if not abs(time) + abs(offset) < 1e12:
            return
        era = self._eras[-1] if self._eras else None
        if era and abs(offset - era.offset) < _RESET_S:
            era.last = time
            era.offset = offset
        else:
            self._eras.append(
                _Era(time, time, offset, era.shift + offset - era.offset if era else 0)
            )
        self._joined.append(time + self._eras[-1].shift)
        self._recorded.append(time + offset)

    def to_recorder(self, joined: Floats) -> Floats:
        """From the timestamps that `push` gives to the recorder's clock."""
        return joined + self._offset_at(joined, self._joined)

    def from_recorder(self, recorded: Floats) -> Floats:
        return recorded - self._offset_at(recorded, self._recorded)

    def _offset_at(self, times: Floats, measured_at: list[float]) -> Floats | float:
        if not measured_at:
            return 0
        return np.interp(times, measured_at, np.subtract(self._recorded, self._joined))

    def push(self, given: Floats, rate: float) -> Floats:
        """A timestamp that was left out, and is NaN here, follows from the one before."""
        timestamps = np.r_[self._last, np.where(np.abs(given) < 1e12, given, np.nan)]
        places = np.arange(len(timestamps))
        latest = np.maximum.accumulate(np.where(np.isnan(timestamps), 0, places))
        timestamps = timestamps[latest] + (places - latest) / (rate or np.inf)
        self._last, eras = timestamps[-1], self._eras
        joined = timestamps[1:] + (eras[0].shift if eras else 0)
        for index in np.flatnonzero(np.abs(np.diff(timestamps)) > _RESET_S):
            before, after = timestamps[index : index + 2]
            has_ended = len(eras) > 1 and not before < after <= eras[0].last + _MEASURED_EVERY_S
            if has_ended and abs(after - eras[1].first) <= abs(after - eras[0].last):
                eras.popleft()
                joined[index:] = timestamps[index + 1 :] + eras[0].shift
        return joined


@dataclass
class _Stream:
    number: int
    header: Element
    n_channels: int
    rate: float
    clock: SenderClock = field(default_factory=SenderClock)
    n_samples: int = 0  # as its chunks state

    def __getitem__(self, tag: str) -> str:
        return self.header.findtext(tag, "").strip()


def is_xdf(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(4) == b"XDF:" or path.suffix.lower() == ".xdf"


def read_xdf(path: Path, options: SourceOptions) -> Iterator[Event]:
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError(f"{path.name} does not begin as XDF does. Record or export it again.")
        streams = _streams(file)
        numeric = [each for each in streams if each["channel_format"] in TYPES]
        stream = _choose(numeric, options.stream, path.name)
        markers = _markers(file, streams, stream)
        layout = stream_layout(stream.header, options, path.name)
        sender = stream_sender(stream.header)
        damage: list[int] = []
        blocks = _blocks(file, stream, damage)
        if (first := next(blocks, None)) is None:
            return
        if not layout.unit_is_known:
            refuse_volts(layout.apply(first[0].T), path.name)
        timing = find_timing(first[1], None, "s", stream.rate, options, path.name)
        note = f"Its EEG is the stream {stream.number}, {stream['name'][:40]!r}."
        notes = (note, *layout.notes, timing.note)
        serial = serial_of(sender, stream["name"], stream["source_id"])
        yield StreamInfo(
            timing.rate,
            layout.names,
            "XDF",
            rail=sender.rail,
            notes=notes,
            serial=serial,
            highpass=highpass_of(stream["name"]),
            aux=(aux := layout.aux_streams(timing.rate)),
        )
        yield from [*layout.notices, *timing.notices]
        placer = MarkerPlacer(timing.rate)
        placer.arrive(Packet(np.empty((0, 0)), np.empty(0), markers=markers))
        chunks = _chunks(chain([first], blocks), layout, timing, placer)
        chunks = without_excess(chunks) if sender.title == "muselsl" else chunks
        yield from AuxSplitter(aux, timing.rate).split(placer.place(chunks))
        yield from placer.flush()
    if damage:
        yield Notice(
            f"{path.name} is damaged or cut short in {len(damage)} places. The rest is read."
        )


def _streams(file: BinaryIO) -> list[_Stream]:
    """The streams whose headers can be read."""
    streams: dict[int, _Stream] = {}
    for chunk in chunks_of(file):
        if chunk.tag == STREAM_HEADER:
            try:
                header = parse_xml(chunk.content(file).decode(errors="replace"))
                count = int(header.findtext("channel_count", ""))
                rate = float(header.findtext("nominal_srate", ""))
            except (ParseError, ValueError):
                continue
            stream = _Stream(chunk.stream, header, count, rate if 0 < rate < 1e9 else 0)
            if stream["channel_format"] in (*TYPES, "string") and 0 < count <= MAX_COLUMNS:
                streams[chunk.stream] = stream
        elif chunk.tag == CLOCK_OFFSET and chunk.stream in streams and chunk.size == 16:
            streams[chunk.stream].clock.note_offset(*struct.unpack("<dd", chunk.content(file)))
        elif chunk.tag == SAMPLES and chunk.stream in streams:
            streams[chunk.stream].n_samples += chunk.n_samples(file)
    return list(streams.values())


def _choose(streams: list[_Stream], wanted: str | None, name: str) -> _Stream:
    named = [each for each in streams if wanted in (None, each["name"], str(each.number))]
    eeg = [stream for stream in named if _is_eeg(stream)]
    candidates = eeg or (named if wanted else [])
    # LabRecorder also stores the header of an outlet that had closed, or was restarted.
    candidates = [each for each in candidates if each.n_samples] or candidates[:1]
    if len(candidates) == 1:
        return candidates[0]
    listed = ", ".join(
        f"{each.number} ({each['name'][:40]}, {each['type'][:20]}, {each.n_samples} samples)"
        for each in candidates or streams
    )
    if not listed:
        raise InputError(f"{name} holds no stream of numbers. Record it again with the EEG ticked.")
    found = (
        "several EEG streams" if eeg else "no such stream" if wanted else "no stream of type EEG"
    )
    raise InputError(f"{name} has {found}. Choose one with --stream: {listed}.")


def _is_eeg(stream: _Stream) -> bool:
    return stream["type"].lower() in ("eeg", "exg") or stream_sender(stream.header).is_eeg


def _markers(file: BinaryIO, streams: list[_Stream], eeg: _Stream) -> list[PacketMarker]:
    """The samples of each stream of markers, on the clock of the EEG's timestamps."""
    wanted = {
        each.number: each
        for each in streams
        if each is not eeg
        and not each.rate
        and (each["channel_format"] == "string" or each["type"].lower() in _OF_MARKERS)
    }
    found = []
    for chunk in chunks_of(file) if wanted else ():
        if chunk.tag == SAMPLES and (stream := wanted.get(chunk.stream)):
            texts, given = texts_in(
                chunk.content(file), stream.n_channels, stream["channel_format"]
            )
            recorded = stream.clock.to_recorder(stream.clock.push(given, 0))
            found += [
                PacketMarker(text, "file", timestamp=timestamp)
                for text, timestamp in zip(texts, eeg.clock.from_recorder(recorded), strict=True)
                if np.isfinite(timestamp)
            ]
    return found


def _blocks(file: BinaryIO, stream: _Stream, damage: list[int]) -> Iterator[tuple[Floats, Floats]]:
    """(samples, channels) and their timestamps. The place of any damage is added to `damage`."""
    values: list[Floats] = []
    timestamps: list[Floats] = []
    clock = stream.clock
    count = 0
    for chunk in chunks_of(file):
        if chunk.tag == DAMAGE:
            damage.append(chunk.start)
        elif (chunk.tag, chunk.stream) == (SAMPLES, stream.number):
            content = chunk.content(file)
            found = samples_in(content, stream.n_channels, stream["channel_format"])
            if found is None:
                damage.append(chunk.start)
                continue
            values.append(found[0])
            timestamps.append(found[1])
            if (count := count + len(found[1])) >= _BLOCK:
                yield np.concatenate(values), clock.push(np.concatenate(timestamps), stream.rate)
                values = []
                timestamps = []
                count = 0
    if count:
        yield np.concatenate(values), clock.push(np.concatenate(timestamps), stream.rate)


def _chunks(
    blocks: Iterator[tuple[Floats, Floats]], layout: Layout, timing: Timing, placer: MarkerPlacer
) -> Iterator[Event]:
    finder = GapFinder(timing.rate, len(layout.all_rows))
    for values, timestamps in blocks:
        samples = layout.scale_all(values.T[layout.all_rows])
        placer.arrive(packet := Packet(samples, timestamps * timing.seconds_per_unit))
        yield from finder.push(packet)
    yield from finder.flush()
