"""Writes EDF+ and BDF+ a record at a time, so that the file is whole after every write.

The libraries for this format write a whole recording at once, or only count its records on closing.
"""

import io
import math
import os
import re
import time
from collections import deque
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from hypnostream.devices.formats.edf.gaps import Span, held, spans_to_mark
from hypnostream.devices.formats.edf.header import SIGNAL_FIELDS, EdfHeader, read_header
from hypnostream.devices.formats.edf.own_header import (
    NOTE_BYTES,
    Part,
    aux_labels,
    compose,
    eeg_name,
)
from hypnostream.devices.formats.edf.reader import digital_values, record_onsets
from hypnostream.devices.formats.edf.scale import Scale, aux_reach, aux_steps
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.storage.private import create_private
from hypnostream.streamer.stream import AuxChunk, AuxStream, StreamInfo

_LONGEST_TEXT = 190  # bytes, which fit in a record beside their times
_MOST_NOTES_WAITING = 100_000
_OPEN_RECORDS = 1000  # the latest, which can still be annotated
_RECORD_COUNT_AT = 236  # in the header
_SYNC_S = 5.0
_UNSET_REACH = 1.0


class _Mark(NamedTuple):
    """The annotation of a loss, which may go on in the next record."""

    start: int
    stop: int
    position: int  # of its duration in the file


class EdfWriter:
    """Appends records to one of the monitor's own files. Times count from its first sample.

    Attributes:
        clipped: the names of the other signals that have gone beyond their range.
    """

    def __init__(self, file: io.FileIO, header: EdfHeader, origin: float) -> None:
        """`origin` is the fraction of a second from the header's start time to the first sample."""
        eeg = [signal for signal in header.signals if eeg_name(signal) is not None]
        low, high = np.array([signal.physical_range for signal in eeg]).T
        self.scale = Scale(low, high, header.width)
        self.clipped: set[str] = set()
        self._file = file
        self._header = header
        self._origin = origin
        self._length = eeg[0].samples
        self._aux = {it.label: row for row, it in enumerate(header.signals) if row >= len(eeg)}
        self._reaches = [signal.physical_range[1] for signal in header.signals]
        self._unwritten = b""  # the header, which goes in with the first record
        self._count = 0
        self._last = np.zeros(len(eeg), dtype=np.intp)
        self._notes: deque[bytes] = deque(maxlen=_OPEN_RECORDS)  # of the latest records
        self._marks: dict[tuple[str, ...], _Mark] = {}
        self._waiting: deque[bytes] = deque(maxlen=_MOST_NOTES_WAITING)
        self._synced = -math.inf

    @classmethod
    def create(cls, path: Path, info: StreamInfo, part: Part, first: Floats) -> Self:
        """Begin a new file, whose ranges suit the `first` (channels, samples)."""
        content = compose(info, part, Scale.fitted(first, width_of(path), info.rail))
        origin = round(part.start.microsecond / 1e6, 3) % 1 if part.start else 0
        writer = cls(create_private(path), read_header(io.BytesIO(content), path.name), origin)
        writer._unwritten = content
        return writer

    @classmethod
    def reopen(cls, path: Path) -> Self:
        """Go on with a file, after dropping whatever a crash left of its last records."""
        file = io.FileIO(path, "r+")
        header = read_header(file, path.name)
        first = np.frombuffer(file.read(header.record_bytes), np.uint8)[None]
        writer = cls(file, header, record_onsets(header, first)[0])
        writer._count = max(header.held_records - _OPEN_RECORDS, 0)
        file.seek(writer._size)
        for _ in range(writer._count, header.held_records):
            record = np.frombuffer(file.read(header.record_bytes), np.uint8)[None]
            # After a power cut, a file can have its length and not yet its content.
            if not abs(record_onsets(header, record)[0] - writer._origin - writer.seconds) < 1e-3:
                break
            writer._count += 1
            writer._notes.append(record[0, -NOTE_BYTES:].tobytes().rstrip(b"\0") + b"\0")
            first = record
        eeg = header.signals[: len(writer._last)]
        writer._last = np.array([digital_values(header, signal, first)[0, -1] for signal in eeg])
        if (writer._size, writer._count) != (path.stat().st_size, header.claimed_records):
            file.truncate(writer._size)
            writer._put(_RECORD_COUNT_AT, b"%-8d" % writer._count)
        return writer

    @property
    def seconds(self) -> float:
        """The length of the records so far."""
        return self._count * self._header.record_seconds

    @property
    def samples(self) -> int:
        return self._count * self._length

    def has_room_for(self, streams: Iterable[AuxStream]) -> bool:
        return all(label in self._aux for stream in streams for label in aux_labels(stream))

    def end_of_last(self, text: str) -> float:
        """When the latest annotation that begins with `text` ends, or 0 if none is recent."""
        pattern = rb"\+([\d.]+)\x15([\d.]+)\x14" + re.escape(text.encode())
        found = re.findall(pattern, b"".join(self._notes))
        ends = (float(onset) + float(duration) - self._origin for onset, duration in found)
        return max(
            ends, default=max(self.seconds - len(self._notes) * self._header.record_seconds, 0)
        )

    def write(self, samples: Floats, aux: Sequence[AuxChunk] = ()) -> None:
        """Append whole records of (channels, samples), which are NaN where they were lost.

        They get whatever part of `aux` falls within them.
        """
        records = self.scale.steps(samples).reshape(len(samples), -1, self._length).swapaxes(0, 1)
        for steps, others in zip(records, self._aux_bytes(aux, len(records)), strict=True):
            digital = held(steps, self._last)
            self._append(self._as_bytes(digital).tobytes() + others.tobytes(), np.isnan(steps))
            self._last = digital[:, -1]
        if time.monotonic() - self._synced > _SYNC_S:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def patch(self, chunk: AuxChunk) -> None:
        """Put the part of another signal that came late into the records already written."""
        for row, first, digital in self._placed(chunk, 0, self._count):
            signal = self._header.signals[row]
            while len(digital):
                record, skipped = divmod(first, signal.samples)
                piece = digital[: signal.samples - skipped]
                start = self._start_of(record) + signal.start + skipped * self.scale.width
                self._put(start, self._as_bytes(piece).tobytes())
                first += len(piece)
                digital = digital[len(piece) :]

    def annotate(self, onset: float, duration: float, text: str) -> None:
        """Put it in the record in which it ends, or in the first later one that has room."""
        printable = "".join(letter if letter.isprintable() else " " for letter in text)
        words = printable.encode(errors="replace")[:_LONGEST_TEXT].decode(errors="ignore").encode()
        lasting = b"\x15" + _number(duration) if duration else b""
        note = b"+%s%s\x14%s\x14\0" % (_number(onset + self._origin), lasting, words)
        ends_in = math.ceil((onset + duration) / self._header.record_seconds - 1e-3)
        if not self._fit_in(note, max(self._count - ends_in, 0) + 1):
            self._waiting.append(note)

    @property
    def backlog(self) -> int:
        """How many annotations wait for a record with room."""
        return len(self._waiting)

    def close(self) -> None:
        with suppress(OSError), self._file:
            for note in self._waiting:
                self._fit_in(note, len(self._notes))
            os.fsync(self._file.fileno())

    @property
    def _size(self) -> int:
        return self._start_of(self._count)

    def _start_of(self, record: int) -> int:
        return self._header.size + record * self._header.record_bytes

    def _fit_in(self, note: bytes, records_back: int) -> bool:
        for back in range(min(records_back, len(self._notes)), 0, -1):
            used = len(self._notes[-back])
            if used + len(note) <= NOTE_BYTES:
                self._put(self._start_of(self._count - back + 1) - NOTE_BYTES + used, note)
                self._notes[-back] += note
                return True
        return False

    def _aux_bytes(self, chunks: Sequence[AuxChunk], n_records: int) -> np.ndarray:
        """The other signals' part of the next records, as (records, bytes)."""
        others = self._header.signals[len(self._last) : -1]
        values = [np.zeros(n_records * signal.samples, np.intp) for signal in others]
        for chunk in chunks:
            for row, first, digital in self._placed(chunk, self._count, self._count + n_records):
                start = first - self._count * self._header.signals[row].samples
                values[row - len(self._last)][start : start + len(digital)] = digital
        columns = [each.reshape(n_records, -1) for each in values]
        return self._as_bytes(np.hstack([np.empty((n_records, 0), np.intp), *columns]))

    def _placed(self, chunk: AuxChunk, start: int, stop: int) -> list[tuple[int, int, Integers]]:
        """Each channel's signal, first sample and digital values, within those records."""
        rows = [self._aux[label] for label in aux_labels(chunk.stream)]
        per_record = self._header.signals[rows[0]].samples
        rate = per_record / self._header.record_seconds
        first = round(chunk.t * rate)
        count = round((chunk.end - chunk.t) * rate)
        places = np.arange(max(first, start * per_record), min(first + count, stop * per_record))
        if not len(places):
            return []
        # A signal whose rate gives a record no whole number of samples has some repeated.
        samples = chunk.samples[:, (places - first) * chunk.samples.shape[1] // count]
        reach = self._reach_for(chunk.stream, samples, rows)
        if np.any(np.abs(samples) > reach):
            self.clipped.add(chunk.stream.name)
        digital = aux_steps(samples, reach, self.scale.most)
        return [(row, int(places[0]), values) for row, values in zip(rows, digital, strict=True)]

    def _reach_for(self, stream: AuxStream, samples: Floats, rows: Sequence[int]) -> float:
        """A signal's first samples set its range, since it may begin long after the EEG."""
        if self._reaches[rows[0]] != _UNSET_REACH:
            return self._reaches[rows[0]]
        if (reach := aux_reach(stream, samples, self.scale.width)) is None:
            return _UNSET_REACH
        reach = 2 * reach if reach == _UNSET_REACH else reach
        for row in rows:
            self._reaches[row] = reach
            self._set_field("physical_min", row, -reach)
            self._set_field("physical_max", row, reach)
        return reach

    def _set_field(self, name: str, row: int, value: float) -> None:
        before = sum(list(SIGNAL_FIELDS.values())[: list(SIGNAL_FIELDS).index(name)])
        position = 256 + before * len(self._header.signals) + 8 * row
        text = _number(value).ljust(8)
        if header := self._unwritten:
            self._unwritten = header[:position] + text + header[position + 8 :]
        else:
            self._put(position, text)

    def _as_bytes(self, digital: Integers) -> np.ndarray:
        """The last axis becomes that of the bytes."""
        stored = digital.astype("<i4")[..., None].view(np.uint8)[..., : self.scale.width]
        return stored.reshape(*digital.shape[:-1], digital.shape[-1] * self.scale.width)

    def _append(self, signals: bytes, is_lost: Mask) -> None:
        notes = b"+%s\x14\x14\0" % _number(self._origin + self.seconds)
        position = self._size - len(self._unwritten)
        marks = dict(self._marks)
        try:
            for span, texts in spans_to_mark(is_lost) if is_lost.any() else ():
                notes += self._mark(span, texts, position=self._size + len(signals) + len(notes))
            while self._waiting and len(notes) + len(self._waiting[0]) <= NOTE_BYTES:
                notes += self._waiting.popleft()
            self._put(position, self._unwritten + signals + notes.ljust(NOTE_BYTES, b"\0"))
        except OSError:
            self._marks = marks
            self._file.truncate(position)
            raise
        self._unwritten = b""
        self._notes.append(notes)
        self._count += 1
        self._put(_RECORD_COUNT_AT, b"%-8d" % self._count)

    def _mark(self, span: Span, texts: tuple[str, ...], position: int) -> bytes:
        """Return a loss's annotation, to be written at `position`, or lengthen an earlier one."""
        start, stop = (self.samples + sample for sample in span)
        per_sample = self._header.record_seconds / self._length
        if (last := self._marks.get(texts)) and last.stop == start:
            self._marks[texts] = last._replace(stop=stop)
            self._put(last.position, _padded((stop - last.start) * per_sample))
            return b""
        onset = b"+%s\x15" % _number(self._origin + start * per_sample)
        self._marks[texts] = _Mark(start, stop, position + len(onset))
        parts = [_padded((stop - start) * per_sample), *(text.encode() for text in texts), b"\0"]
        return onset + b"\x14".join(parts)

    def _put(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        while data:
            data = data[self._file.write(data) :]


def width_of(path: Path) -> int:
    """The bytes of a sample."""
    return 3 if path.suffix.lower() == ".bdf" else 2


def _number(value: float) -> bytes:
    return (b"%.6f" % value).rstrip(b"0").rstrip(b".")


def _padded(value: float) -> bytes:
    """A number of fixed width, which can be rewritten in place."""
    return b"%015.6f" % value
