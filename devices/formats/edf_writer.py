"""Writes EDF+ and BDF+ a record at a time, so that the file is whole after every write.

The libraries for this format write a whole recording at once, or only count its records on closing.
"""

import os
import time
from collections import deque
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf_header import OWN_EQUIPMENT, SIGNAL_FIELDS
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.stream import StreamInfo

_NOTE_BYTES = 180  # in each record; a whole number of samples of either width
_MOST_NOTES_WAITING = 1000
_SYNC_S = 5.0
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"


class Scale:
    """The range of each channel. Its lowest value is kept to mark a lost sample."""

    def __init__(self, first: Floats, width: int) -> None:
        """Suit it to the `first` (channels, samples), for samples of `width` bytes."""
        self.most = 2 ** (8 * width - 1) - 1
        self.least = -self.most - 1
        if width == 3:
            centres, reach = np.zeros(len(first)), np.full(len(first), 2**18)
        else:
            # Sixteen bits cannot span an amplifier's offset, so centre them on it. A channel with
            # an offset is DC-coupled, and needs room to drift.
            usable = [row[np.abs(row) < 1e6] for row in first]
            centres = np.array([round(np.median(row)) if len(row) else 0 for row in usable])
            reach = np.where(np.abs(centres) > 1500, 16384, 3276)
        self.low, self.high = (centres - reach)[:, None], (centres + reach)[:, None]
        self._gain = (self.high - self.low) / (self.most - self.least)
        self._offset = self.low - self.least * self._gain

    def exceeded(self, samples: Floats) -> Mask:
        """For each channel, whether a sample lies outside its range."""
        return np.asarray(((samples < self.low) | (samples > self.high)).any(axis=1))

    def digital(self, samples: Floats) -> Floats:
        within = np.clip(samples, self.low, self.high)
        counts = np.maximum(np.round((within - self._offset) / self._gain), self.least + 1)
        return np.where(np.isfinite(samples), counts, self.least)

    def physical(self, digital: Floats) -> Floats:
        return np.where(digital == self.least, np.nan, digital * self._gain + self._offset)


class EdfWriter:
    """Each record holds about a second. The file is created with the first one."""

    def __init__(self, path: Path, info: StreamInfo, first: Floats, *, overwrite: bool) -> None:
        self._width = 3 if path.suffix.lower() == ".bdf" else 2
        self.scale = Scale(first, self._width)
        self._seconds = float(f"{round(info.rate) / info.rate:.6f}")
        self._header = self._describe(info)
        self._file = path.open("wb" if overwrite else "xb", buffering=0)
        self._count = self._size = 0
        self._notes = b""  # of the last record
        self._waiting: deque[bytes] = deque(maxlen=_MOST_NOTES_WAITING)
        self._synced = time.monotonic()

    def write(self, samples: Floats) -> Floats:
        """Append one record, and return its samples as they will be read back."""
        digital = self.scale.digital(samples)
        stored = digital.astype("<i4").reshape(-1, 1).view(np.uint8)[:, : self._width]
        self._notes = b"+%s\x14\x14\0" % _number(self._count * self._seconds)
        record = (b"" if self._count else self._header) + stored.tobytes() + self._take_notes()
        try:
            self._put(self._size, record)
        except OSError:
            self._file.truncate(self._size)
            raise
        self._count, self._size = self._count + 1, self._size + len(record)
        self._put(236, b"%-8d" % self._count)
        if time.monotonic() - self._synced > _SYNC_S:
            os.fsync(self._file.fileno())
            self._synced = time.monotonic()
        return self.scale.physical(digital)

    def annotate(self, onset: float, duration: float, text: str) -> None:
        """Add it to the last record if there is room, or else to the next."""
        self._waiting.append(
            b"+%s\x15%s\x14%s\x14\0" % (_number(onset), _number(duration), text.encode())
        )
        if self._count:
            self._put(self._size - _NOTE_BYTES, self._take_notes())

    def close(self) -> None:
        with suppress(OSError), self._file:
            os.fsync(self._file.fileno())

    def _take_notes(self) -> bytes:
        while self._waiting and len(self._notes) + len(self._waiting[0]) <= _NOTE_BYTES:
            self._notes += self._waiting.popleft()
        return self._notes.ljust(_NOTE_BYTES, b"\0")

    def _put(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        while data:
            data = data[self._file.write(data) :]

    def _describe(self, info: StreamInfo) -> bytes:
        kind, scale, now = "BDF" if self._width == 3 else "EDF", self.scale, datetime.now()
        date = f"{now.day:02}-{_MONTHS.split()[now.month - 1]}-{now.year}"
        count = len(info.channels) + 1
        fixed = [
            ("X X X X", 80),
            (f"Startdate {date} X X {OWN_EQUIPMENT}" + " simulated" * info.simulated, 80),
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
            | {"samples": round(info.rate), **counts}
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


def _number(value: float) -> bytes:
    return (b"%.6f" % value).rstrip(b"0").rstrip(b".")
