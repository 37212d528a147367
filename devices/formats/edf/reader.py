"""Reads EDF, EDF+, BDF and BDF+, a few records at a time.

The libraries for this format refuse gaps or close them up, or load a BDF file whole.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.formats.edf.gaps import GAP, PART_LOST, LossFinder, Span
from hypnostream.devices.formats.edf.header import (
    OWN_FORMAT,
    EdfHeader,
    EdfSignal,
    as_text,
    read_header,
)
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import split_at_gaps, split_at_holes
from hypnostream.devices.timing.rates import settled_rate
from hypnostream.streamer.errors import InputError, NoSignalError
from hypnostream.streamer.stream import Chunk, Event, HighPass, Notice, StreamInfo

_BYTES_PER_READ = 2**18
_SECONDS = rb"\d{1,12}(?:\.\d{0,30})?"
_RECORD_ONSET = re.compile(rb"[+-]%s(?=[\x14\x15])" % _SECONDS)
_ANNOTATION = re.compile(rb"([+-]%s)(?:\x15(%s))?\x14([^\0]*)" % (_SECONDS, _SECONDS))


def read_edf(path: Path, options: SourceOptions) -> Iterator[Event]:
    with path.open("rb") as file:
        header = read_header(file, path.name)
        ordinary = [signal for signal in header.signals if not signal.is_annotations]
        if not ordinary or not header.record_seconds:
            raise NoSignalError(f"{path.name} holds annotations and no signal. Name the recording.")
        columns = [Column(signal.label, signal.unit) for signal in ordinary]
        is_own = header.own_format is not None
        if (header.own_format or 0) > OWN_FORMAT:
            raise InputError(
                f"{path.name} is in recording format {header.own_format}, from a newer release. "
                "Upgrade Hypnostream to read it."
            )
        if is_own and not options.channels:  # they were chosen when it was recorded
            options = replace(options, channels=[column.label for column in columns])
        layout = choose_layout(columns, options, path.name)
        signals = [ordinary[row] for row in layout.rows]
        kept = _of_one_rate(signals, path.name)
        names = tuple(layout.names[index] for index in kept)
        signals = [signals[index] for index in kept]
        gains = layout.gains[kept]
        steps, offsets = np.array([[[s.gain], [s.offset]] for s in signals]).swapaxes(0, 1)
        per_record = signals[0].samples
        file_rate = round(per_record / header.record_seconds, 6)

        n_records, notices = _length(header, path.name)
        if left_out := [name for name in layout.names if name not in names]:
            notices.append(
                Notice(f"Left out, for another rate or no scale: {', '.join(left_out)}.")
            )
        per_read = max(_BYTES_PER_READ // header.record_bytes, 1)
        origin = 0.0
        position = 0
        losses = LossFinder(len(names))
        for first in range(0, n_records, per_read):
            data = file.read(min(per_read, n_records - first) * header.record_bytes)
            records = np.frombuffer(data, np.uint8).reshape(-1, header.record_bytes)
            if not first:
                origin = float(np.nan_to_num(_onsets(header, records[:1])[0]))
                simulated = is_own and header.recording.endswith("simulated")
                rate = options.rate or settled_rate(file_rate)
                start = (
                    header.start + timedelta(seconds=origin)
                    if header.start and abs(origin) < 1e7
                    else None
                )
                yield StreamInfo(
                    rate,
                    names,
                    header.format,
                    simulated,
                    onset=origin,
                    start=start,
                    notes=layout.notes,
                    highpass=_common_highpass(signals),
                )
                yield from [*layout.notices, *notices]
            skipped = np.zeros(len(records), dtype=np.intp)
            if header.format.endswith("+D"):
                for index, onset in enumerate(_onsets(header, records)):
                    late = (onset - origin) * file_rate - position
                    skipped[index] = gap = round(late) if late >= 1 - 1e-3 else 0
                    position += gap + per_record
            digital = np.array([_digital(header, signal, records) for signal in signals])
            samples = digital * steps
            samples += offsets
            samples *= gains
            if not is_own:
                yield from split_at_gaps(samples, skipped, per_record)
                continue
            if header.own_format == 1:
                samples[digital == signals[0].digital_min] = np.nan
            else:
                spans = _marked_spans(header, records, origin, per_record)
                samples[losses.push(digital, spans)] = np.nan
            chunks = list(split_at_holes(samples))
            if first + per_read >= n_records and not chunks[-1].samples.size:
                # The last record was filled up, and that is no part of the recording.
                chunks[-1] = Chunk.empty(len(names), chunks[-1].gap // per_record * per_record)
            yield from chunks


def is_edf(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(256)
    # A table of numbers can begin with a zero and spaces too, but it has line ends.
    has_magic = start[:8] in (b"0       ", b"\xffBIOSEMI") and b"\n" not in start
    return has_magic or path.suffix.lower() in (".edf", ".bdf")


def read_annotations(path: Path) -> Iterator[tuple[float, float, str]]:
    """Yield each annotation's onset, duration (0 if it has none) and text."""
    with path.open("rb") as file:
        header = read_header(file, path.name)
        has_notes = any(signal.is_annotations for signal in header.signals)
        for _ in range(header.held_records if has_notes else 0):
            record = np.frombuffer(file.read(header.record_bytes), np.uint8)[None]
            yield from _annotations(header, record)


def _annotations(
    header: EdfHeader, records: NDArray[np.uint8]
) -> Iterator[tuple[float, float, str]]:
    signals = [signal for signal in header.signals if signal.is_annotations]
    notes = b"\0".join(_signal_bytes(header, signal, records).tobytes() for signal in signals)
    for onset, duration, texts in _ANNOTATION.findall(notes):
        for text in filter(None, texts.split(b"\x14")):
            yield float(onset), float(duration or 0), as_text(text)


def _marked_spans(
    header: EdfHeader, records: NDArray[np.uint8], origin: float, per_record: int
) -> list[Span]:
    rate = per_record / header.record_seconds
    return [
        (round((onset - origin) * rate), round((onset - origin + duration) * rate))
        for onset, duration, text in _annotations(header, records)
        if text in (GAP[0], PART_LOST[0])
    ]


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


def _digital(
    header: EdfHeader, signal: EdfSignal, records: NDArray[np.uint8]
) -> NDArray[np.integer]:
    stored = np.ascontiguousarray(_signal_bytes(header, signal, records)).reshape(-1, header.width)
    if header.width == 2:
        return stored.view("<i2")[:, 0]
    return np.pad(stored, ((0, 0), (1, 0))).view("<i4")[:, 0] >> 8


def _signal_bytes(
    header: EdfHeader, signal: EdfSignal, records: NDArray[np.uint8]
) -> NDArray[np.uint8]:
    """One signal's part of (records, bytes)."""
    return records[:, signal.start : signal.start + signal.samples * header.width]


def _onsets(header: EdfHeader, records: NDArray[np.uint8]) -> list[float]:
    """When each record starts, by its first annotation. NaN where it does not say."""
    notes = next((signal for signal in header.signals if signal.is_annotations), None)
    if notes is None:
        return [math.nan] * len(records)
    found = (_RECORD_ONSET.match(row.tobytes()) for row in _signal_bytes(header, notes, records))
    return [float(onset[0]) if onset else math.nan for onset in found]
