"""Writes EDF+ and BDF+ a record at a time, so that the file is whole after every write.

The libraries for this format write a whole recording at once, or only count its records on closing.
"""

import math
import os
import time
from collections import deque
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypnostream.devices.formats.edf.gaps import Span, held, spans_to_mark
from hypnostream.devices.formats.edf.header import (
    NO_HIGH_PASS,
    OWN_EQUIPMENT,
    OWN_FORMAT,
    SIGNAL_FIELDS,
)
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.signal.check import MAX_SWING_UV
from hypnostream.streamer.storage.private import create_private
from hypnostream.streamer.stream import HighPass, StreamInfo

_BDF_REACHES = np.array([2**18, 2**20, 2**23])  # µV; a header's field has room for no more
_ROOM_TO_DRIFT = 1.3

_NOTE_BYTES = 258  # in each record; a whole number of samples of either width
_MOST_NOTES_WAITING = 1000
_OPEN_RECORDS = 1000  # the latest, which can still be annotated
_RECORD_COUNT_AT = 236  # in the header
_SYNC_S = 5.0
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


class Scale:
    """The physical range of each channel of a recording, and its quantisation."""

    def __init__(self, first: Floats, width: int, rail: float | None = None) -> None:
        """Fit the range to the `first` (channels, samples), for samples of `width` bytes."""
        self.most = 2 ** (8 * width - 1) - 1
        self.least = -self.most - 1
        usable = [row[np.abs(row) < _BDF_REACHES[-1]] for row in first]
        levels = np.array([round(np.median(row)) if len(row) else 0 for row in usable])
        if width == 3:
            needed = max(_ROOM_TO_DRIFT * np.abs(levels).max() + MAX_SWING_UV, rail or 0)
            centres = np.zeros(len(first))
            reach = _BDF_REACHES[np.searchsorted(_BDF_REACHES[:-1], needed)]
        else:
            # Sixteen bits cannot span an amplifier's offset, so centre them on it. A channel with
            # an offset is DC-coupled, and needs room to drift.
            centres = levels
            reach = np.where(np.abs(levels) > 1500, 16384, 3276)
        self.low = (centres - reach)[:, None]
        self.high = (centres + reach)[:, None]
        self._gain = (self.high - self.low) / (self.most - self.least)
        self._offset = self.low - self.least * self._gain

    def exceeded(self, samples: Floats) -> Mask:
        """For each channel, whether a sample lies outside its range."""
        return np.asarray(((samples < self.low) | (samples > self.high)).any(axis=1))

    def steps(self, samples: Floats) -> Floats:
        """Convert µV to digital values, not yet rounded. NaN where a sample is not finite."""
        steps = (np.clip(samples, self.low, self.high) - self._offset) / self._gain
        return np.where(np.isfinite(samples), np.clip(steps, self.least + 1, self.most - 1), np.nan)


class _Mark(NamedTuple):
    """The annotation of a loss, which may go on in the next record."""

    start: int
    stop: int
    position: int  # of its duration in the file


class EdfWriter:
    """Appends records of about a second each to a new file."""

    def __init__(self, path: Path, info: StreamInfo, first: Floats, *, overwrite: bool) -> None:
        self._width = 3 if path.suffix.lower() == ".bdf" else 2
        self.scale = Scale(first, self._width, info.rail)
        self._length = round(info.rate)
        self._seconds = float(f"{self._length / info.rate:.6f}")
        self._record_bytes = len(first) * self._length * self._width + _NOTE_BYTES
        self._header = self._describe(info)
        if overwrite:
            path.unlink(missing_ok=True)
        self._file = create_private(path)
        self._count = self._size = 0
        self._last = np.zeros(len(first), dtype=np.intp)
        self._notes: deque[bytes] = deque(maxlen=_OPEN_RECORDS)  # of the latest records
        self._marks: dict[tuple[str, ...], _Mark] = {}
        self._waiting: deque[bytes] = deque(maxlen=_MOST_NOTES_WAITING)
        self._synced = time.monotonic()

    def write(self, samples: Floats) -> None:
        """Append whole records of (channels, samples), which are NaN where they were lost."""
        records = self.scale.steps(samples).reshape(len(samples), -1, self._length)
        for steps in records.swapaxes(0, 1):
            digital = held(steps, self._last)
            self._last = digital[:, -1]
            stored = digital.astype("<i4").reshape(-1, 1).view(np.uint8)[:, : self._width]
            self._append(stored.tobytes(), np.isnan(steps))
        if time.monotonic() - self._synced > _SYNC_S:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()

    def annotate(self, onset: float, duration: float, text: str) -> None:
        """Put it in the record in which it ends, or in the first later one that has room."""
        note = b"+%s\x15%s\x14%s\x14\0" % (_number(onset), _number(duration), text.encode())
        records_after = self._count - math.ceil((onset + duration) / self._seconds - 1e-3)
        for back in range(min(max(records_after, 0) + 1, len(self._notes)), 0, -1):
            used = len(self._notes[-back])
            if used + len(note) <= _NOTE_BYTES:
                end = self._size - (back - 1) * self._record_bytes
                self._put(end - _NOTE_BYTES + used, note)
                self._notes[-back] += note
                return
        self._waiting.append(note)

    def close(self) -> None:
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def _append(self, signals: bytes, is_lost: Mask) -> None:
        record = signals if self._count else self._header + signals
        notes = b"+%s\x14\x14\0" % _number(self._count * self._seconds)
        for span, texts in spans_to_mark(is_lost) if is_lost.any() else ():
            notes += self._mark(span, texts, position=self._size + len(record) + len(notes))
        while self._waiting and len(notes) + len(self._waiting[0]) <= _NOTE_BYTES:
            notes += self._waiting.popleft()
        record += notes.ljust(_NOTE_BYTES, b"\0")
        try:
            self._put(self._size, record)
        except OSError:
            self._file.truncate(self._size)
            raise
        self._notes.append(notes)
        self._count += 1
        self._size += len(record)
        self._put(_RECORD_COUNT_AT, b"%-8d" % self._count)

    def _mark(self, span: Span, texts: tuple[str, ...], position: int) -> bytes:
        """Return a loss's annotation, to be written at `position`, or lengthen an earlier one."""
        start, stop = (self._count * self._length + sample for sample in span)
        per_sample = self._seconds / self._length
        if (last := self._marks.get(texts)) and last.stop == start:
            self._marks[texts] = last._replace(stop=stop)
            self._put(last.position, _padded((stop - last.start) * per_sample))
            return b""
        onset = b"+%s\x15" % _number(start * per_sample)
        self._marks[texts] = _Mark(start, stop, position + len(onset))
        parts = [_padded((stop - start) * per_sample), *(text.encode() for text in texts), b"\0"]
        return onset + b"\x14".join(parts)

    def _put(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        while data:
            data = data[self._file.write(data) :]

    def _describe(self, info: StreamInfo) -> bytes:
        kind = "BDF" if self._width == 3 else "EDF"
        scale = self.scale
        now = datetime.now()
        date = f"{now.day:02}-{_MONTHS.split()[now.month - 1]}-{now.year}"
        count = len(info.channels) + 1
        maker = f"{OWN_EQUIPMENT} format={OWN_FORMAT}"
        if info.simulated:
            maker += " simulated"
        fixed = [
            ("X X X X", 80),
            (f"Startdate {date} X X {maker}", 80),
            (f"{now:%d.%m.%y%H.%M.%S}", 16),
            (256 * (count + 1), 8),
            (f"{kind}+C", 44),
            (1, 8),
            (_number(self._seconds).decode(), 8),
            (count, 4),
        ]
        counts = {"digital_min": scale.least, "digital_max": scale.most}
        signals: list[dict[str, object]] = [
            {"label": name, "unit": "uV", "physical_min": int(low), "physical_max": int(high)}
            | {"samples": round(info.rate), "prefiltering": _prefiltering(info.highpass), **counts}
            for name, low, high in zip(info.channels, scale.low.flat, scale.high.flat, strict=True)
        ]
        signals.append(
            {"label": f"{kind} Annotations", "physical_min": -1, "physical_max": 1}
            | {"samples": _NOTE_BYTES // self._width, **counts}
        )
        fields = [
            (s.get(field, ""), size) for field, size in SIGNAL_FIELDS.items() for s in signals
        ]
        text = "".join(str(value).ljust(size)[:size] for value, size in [*fixed, *fields])
        return (b"\xffBIOSEMI" if kind == "BDF" else b"0       ") + text.encode("ascii", "replace")


def _prefiltering(highpass: HighPass | None) -> str:
    """The header's note of the high-pass, so that a replay undoes it as the monitor did."""
    if highpass is None:
        return ""
    order = f":{highpass.order}" if highpass.order else ""
    return f"HP:{highpass.hz:g}Hz{order}" if highpass.hz else NO_HIGH_PASS


def _number(value: float) -> bytes:
    return (b"%.6f" % value).rstrip(b"0").rstrip(b".")


def _padded(value: float) -> bytes:
    """A number of fixed width, which can be rewritten in place."""
    return b"%015.6f" % value
