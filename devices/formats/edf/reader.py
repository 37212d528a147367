"""Reads EDF, EDF+, BDF and BDF+, a few records at a time.

The libraries for this format refuse gaps or close them up, or load a BDF file whole.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypnostream.devices.channels.auxiliary import OTHER, AuxColumn, aux_type, grouped
from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.channels.names import standard_name
from hypnostream.devices.formats.edf.gaps import GAP, PART_LOST, LossFinder, Span
from hypnostream.devices.formats.edf.header import (
    OWN_FORMAT,
    EdfHeader,
    EdfSignal,
    as_text,
    read_header,
)
from hypnostream.devices.formats.edf.own_header import eeg_name, recorded_type
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import split_at_gaps, split_at_holes
from hypnostream.devices.timing.markers import onsets_in
from hypnostream.devices.timing.rates import settled_rate
from hypnostream.streamer.errors import InputError, NoSignalError
from hypnostream.streamer.stream import (
    AuxChunk,
    AuxStream,
    Chunk,
    Event,
    HighPass,
    Marker,
    Notice,
    StreamInfo,
)

_BYTES_PER_READ = 2**18
_SECONDS = rb"\d{1,12}(?:\.\d{0,30})?"
_RECORD_ONSET = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
_ANNOTATION = re.compile(rb"([+-]%s)(?:\x15(%s))?\x14+([^\0\x14][^\0]*)" % (_SECONDS, _SECONDS))


def read_edf(path: Path, options: SourceOptions, *, with_padding: bool = False) -> Iterator[Event]:
    """The monitor fills up its last second with lost samples, which only `with_padding` keeps."""
    with path.open("rb") as file:
        header = read_header(file, path.name)
        if (header.own_format or 0) > OWN_FORMAT:
            raise InputError(
                f"{path.name} is in recording format {header.own_format}, from a newer release. "
                "Upgrade Hypnostream to read it."
            )
        n_records, notices = _length(header, path.name)
        decoder = _Decoder(header, options, path.name)
        # Whole seconds of our own recordings, so that the padding lies within one read.
        together = max(round(1 / header.record_seconds), 1) if header.own_format else 1
        per_read = max(_BYTES_PER_READ // header.record_bytes // together, 1) * together
        for first in range(0, n_records, per_read):
            data = file.read(min(per_read, n_records - first) * header.record_bytes)
            records = np.frombuffer(data, np.uint8).reshape(-1, header.record_bytes)
            if not first:
                yield from (*decoder.describe(records), *notices)
            is_last = first + per_read >= n_records
            yield from decoder.push(records, drops_padding=is_last and not with_padding)


class _Decoder:
    """Turns a file's records into events."""

    def __init__(self, header: EdfHeader, options: SourceOptions, name: str) -> None:
        ordinary = [signal for signal in header.signals if not signal.is_annotations]
        if not ordinary or not header.record_seconds:
            raise NoSignalError(f"{name} holds annotations and no signal. Name the recording.")
        is_typed = header.own_format == OWN_FORMAT
        names = [eeg_name(signal) if is_typed else signal.label for signal in ordinary]
        pairs = zip(names, ordinary, strict=True)
        columns = [Column(name or signal.label, signal.unit) for name, signal in pairs]
        chosen = options
        if header.own_format and not options.channels:  # they were chosen when it was recorded
            chosen = replace(options, channels=[name for name in names if name is not None])
            columns = columns[: len(chosen.channels)]  # the EEG comes first
        layout = choose_layout(columns, chosen, name)
        kept = _of_one_rate([ordinary[row] for row in layout.rows], name)

        self._header = header
        self._layout = layout
        self._names = tuple(layout.names[index] for index in kept)
        self._eeg = [ordinary[layout.rows[index]] for index in kept]
        self._gains = layout.gains[kept]
        self._per_record = self._eeg[0].samples
        self._file_rate = round(self._per_record / header.record_seconds, 6)
        self._rate = options.rate or settled_rate(self._file_rate)
        self._record_seconds = self._per_record / self._rate  # on the clock of `t`
        others = [it for it in ordinary if it not in self._eeg and math.isfinite(it.offset)]
        if options.channels:  # which leaves out the rest of the EEG
            others = [it for it in others if not standard_name(it.label)]
        self._aux = self._aux_streams([signal for signal in others if signal.samples])
        is_biosemi = header.width == 3 and not header.own_format
        self._status = next((it for it in ordinary if is_biosemi and it.label == "Status"), None)
        self._last_trigger = 0
        self._losses = LossFinder(len(self._eeg))
        self._origin = 0.0
        self._position = 0

    def describe(self, records: NDArray[np.uint8]) -> Iterator[Event]:
        header = self._header
        self._origin = float(np.nan_to_num(record_onsets(header, records[:1])[0]))
        is_dated = header.start and abs(self._origin) < 1e7
        yield StreamInfo(
            self._rate,
            self._names,
            header.format,
            simulated=bool(header.own_format) and header.recording.endswith("simulated"),
            onset=0 if header.own_format else self._origin,
            start=header.start + timedelta(seconds=self._origin)
            if header.start and is_dated
            else None,
            notes=self._layout.notes,
            highpass=_common_highpass(self._eeg),
            aux=tuple(self._aux),
        )
        yield from self._layout.notices
        if left_out := [name for name in self._layout.names if name not in self._names]:
            yield Notice(f"Left out, for another rate or no scale: {', '.join(left_out)}.")

    def push(self, records: NDArray[np.uint8], *, drops_padding: bool) -> Iterator[Event]:
        header = self._header
        skipped = self._gaps_before(records)
        starts = self._position + np.cumsum(skipped + self._per_record) - self._per_record
        self._position = int(starts[-1]) + self._per_record
        spans: list[Span] = []
        for onset, duration, text in _annotations(header, records):
            first, last = ((onset - self._origin + it) * self._file_rate for it in (0, duration))
            if not (header.own_format and text in (*GAP, *PART_LOST)):
                yield Marker(first / self._rate, text, (last - first) / self._rate)
            elif text != GAP[1]:
                spans.append((round(first), round(last)))
        if self._status and self._status.samples:
            yield from self._triggers(self._status, records, starts)
        edges = [0, *np.flatnonzero(skipped[1:]) + 1, len(records)]
        for first, last in pairwise(edges) if self._aux else ():
            yield from self._aux_chunks(records[first:last], int(starts[first]) / self._rate)

        digital = np.array([digital_values(header, it, records).ravel() for it in self._eeg])
        samples = digital * np.array([[signal.gain] for signal in self._eeg])
        samples += [[signal.offset] for signal in self._eeg]
        samples *= self._gains
        if not header.own_format:
            yield from split_at_gaps(samples, skipped, self._per_record)
            return
        if header.own_format == 1:
            samples[digital == self._eeg[0].digital_min] = np.nan
        else:
            samples[self._losses.push(digital, spans)] = np.nan
        *chunks, last_chunk = split_at_holes(samples)
        if drops_padding and not last_chunk.samples.size:
            second = round(self._file_rate)
            last_chunk = Chunk.empty(len(samples), last_chunk.gap // second * second)
        yield from (*chunks, last_chunk)

    def _gaps_before(self, records: NDArray[np.uint8]) -> NDArray[np.intp]:
        skipped = np.zeros(len(records), dtype=np.intp)
        position = self._position
        if self._header.format.endswith("+D"):
            for index, onset in enumerate(record_onsets(self._header, records)):
                late = (onset - self._origin) * self._file_rate - position
                skipped[index] = gap = round(late) if late >= 1 - 1e-3 else 0
                position += gap + self._per_record
        return skipped

    def _aux_streams(self, signals: Sequence[EdfSignal]) -> dict[AuxStream, list[EdfSignal]]:
        columns = []
        is_head_aligned = False
        for row, signal in enumerate(signals):
            kind = aux_type(signal.label) or OTHER
            if self._header.own_format == OWN_FORMAT and eeg_name(signal) is None:
                kind, is_aligned = recorded_type(signal)
                is_head_aligned |= is_aligned
            rate = round(signal.samples / self._record_seconds, 6)
            reach = max(map(abs, signal.physical_range))
            columns.append(AuxColumn(row, signal.label, kind, signal.unit, rate, reach))
        streams = grouped(columns, self._rate, is_head_aligned=is_head_aligned)
        return {stream: [signals[row] for row in rows] for stream, rows in streams.items()}

    def _triggers(
        self, status: EdfSignal, records: NDArray[np.uint8], starts: NDArray[np.intp]
    ) -> Iterator[Marker]:
        """BioSemi's triggers are the lower 16 bits of its status channel."""
        codes = digital_values(self._header, status, records).ravel() & 0xFFFF
        for sample in onsets_in(codes, self._last_trigger):
            record, within = divmod(sample, status.samples)
            position = starts[record] + within * self._per_record / status.samples
            yield Marker(float(position / self._rate), str(codes[sample]))
        self._last_trigger = codes[-1]

    def _aux_chunks(self, records: NDArray[np.uint8], t: float) -> Iterator[AuxChunk]:
        for stream, signals in self._aux.items():
            digital = np.array(
                [digital_values(self._header, it, records).ravel() for it in signals]
            )
            samples = digital * [[it.gain] for it in signals] + [[it.offset] for it in signals]
            if self._header.own_format == OWN_FORMAT and eeg_name(signals[0]) is None:
                samples[digital == 0] = np.nan
            yield AuxChunk(stream, t, samples)


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256)
    # A table of numbers can begin with a zero and spaces too, but it has line ends.
    has_magic = start[:8] in (b"0       ", b"\xffBIOSEMI") and b"\n" not in start
    return has_magic or path.suffix.lower() in (".edf", ".bdf")


def read_annotations(path: Path) -> Iterator[tuple[float, float, str]]:
    """Yield each annotation's onset, duration (0 if it has none) and text.

    Onsets count from the header's start time, and in our own recordings from the first sample.
    """
    with path.open("rb") as file:
        header = read_header(file, path.name)
        has_notes = any(signal.is_annotations for signal in header.signals)
        origin = 0.0
        for index in range(header.held_records if has_notes else 0):
            record = np.frombuffer(file.read(header.record_bytes), np.uint8)[None]
            if header.own_format and not index:
                origin = float(np.nan_to_num(record_onsets(header, record)[0]))
            for onset, duration, text in _annotations(header, record):
                yield round(onset - origin, 6) if origin else onset, duration, text


def _annotations(
    header: EdfHeader, records: NDArray[np.uint8]
) -> Iterator[tuple[float, float, str]]:
    signals = [signal for signal in header.signals if signal.is_annotations]
    notes = b"\0".join(_signal_bytes(header, signal, records).tobytes() for signal in signals)
    for found in _ANNOTATION.finditer(notes):
        onset, duration, texts = found.groups()
        for text in filter(None, texts.split(b"\x14")):
            yield float(onset), float(duration or 0), as_text(text)


def _of_one_rate(signals: Sequence[EdfSignal], name: str) -> list[int]:
    """Which of the signals are calibrated and share the commonest rate."""
    usable = [signal for signal in signals if signal.samples and math.isfinite(signal.offset)]
    if not usable:
        raise InputError(f"The header of {name} gives no scale for its EEG. Export it again.")
    counts = Counter(signal.samples for signal in usable)
    commonest = max(counts, key=lambda samples: (counts[samples], samples))
    return [
        index
        for index, signal in enumerate(signals)
        if signal.samples == commonest and math.isfinite(signal.offset)
    ]


def _common_highpass(signals: Sequence[EdfSignal]) -> HighPass | None:
    """The high-pass that all signals state, or None if they differ."""
    [first, *others] = {signal.highpass for signal in signals}
    return None if others else first


def _length(header: EdfHeader, name: str) -> tuple[int, list[Notice]]:
    held = header.held_records
    claimed = header.claimed_records
    if claimed in (held, -1):
        return held, []
    sizes = f"{held * header.record_seconds:g} s, not the {claimed * header.record_seconds:g} s"
    fault = "is cut short" if held < claimed else "runs on"
    return held, [Notice(f"{name} {fault}: it holds {sizes} that its header gives.")]


def digital_values(
    header: EdfHeader, signal: EdfSignal, records: NDArray[np.uint8]
) -> NDArray[np.integer]:
    """One signal's stored values, as (records, samples)."""
    stored = np.ascontiguousarray(_signal_bytes(header, signal, records)).reshape(-1, header.width)
    if header.width == 2:
        return stored.view("<i2").reshape(len(records), -1)
    return np.pad(stored, ((0, 0), (1, 0))).view("<i4").reshape(len(records), -1) >> 8


def _signal_bytes(
    header: EdfHeader, signal: EdfSignal, records: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """One signal's part of (records, bytes)."""
    return records[:, signal.start : signal.start + signal.samples * header.width]


def record_onsets(header: EdfHeader, records: NDArray[np.uint8]) -> list[float]:
    """When each record starts, by its first annotation. NaN where it does not say."""
    notes = next((signal for signal in header.signals if signal.is_annotations), None)
    if notes is None:
        return [math.nan] * len(records)
    found = (_RECORD_ONSET.match(row.tobytes()) for row in _signal_bytes(header, notes, records))
    return [float(onset[0]) if onset else math.nan for onset in found]
