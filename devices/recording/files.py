"""The files that a night is recorded to, one after another."""

import math
import os
import secrets
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import count
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf.own_header import Part
from hypnostream.devices.formats.edf.writer import EdfWriter
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.stream import AuxChunk, Marker, StreamInfo

_MOST_GAP_AT_ONCE_S = 600


class NightFiles:
    """Writes to the latest file of a night. Times count from the night's first sample.

    Attributes:
        path: the latest file, which is made when its first second comes.
        start: when the night's first sample was taken, if that is known.
    """

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self.path = self._first_path = path
        self.start: datetime | None = None
        self.writer: EdfWriter | None = None
        self._overwrite = overwrite
        self._night = secrets.token_hex(3)
        self._number = 1
        self._origin = 0.0  # of the latest file
        self._rate = 1.0

    @classmethod
    def reopened(
        cls, paths: Sequence[Path], part: Part, origin: float, rate: float
    ) -> "NightFiles":
        """Go on with the last of these, which is that `part` and begins at `origin`."""
        files = cls(paths[0], overwrite=False)
        files.path = paths[-1]
        files.writer = EdfWriter.reopen(paths[-1])
        files._night = part.night
        files._number = part.number
        files._origin = origin
        files._rate = rate
        return files

    @property
    def stored(self) -> float:
        """The seconds of the night that are on disk."""
        return self._origin + (self.writer.samples / self._rate if self.writer else 0)

    def write(self, t: float, samples: Floats, aux: Sequence[AuxChunk], info: StreamInfo) -> None:
        """Store whole seconds that begin at `t`. What a failure lost before them becomes a gap."""
        writer = self.writer or self._create(samples, info)
        second = round(info.rate)
        while (owed := round((t - self.stored) * info.rate)) > 0:
            writer.write(np.full((len(samples), min(owed, _MOST_GAP_AT_ONCE_S * second)), np.nan))
        writer.write(samples, [replace(chunk, t=chunk.t - self._origin) for chunk in aux])

    def patch(self, chunk: AuxChunk) -> None:
        if self.writer and chunk.t < self.stored and self.writer.has_room_for([chunk.stream]):
            self.writer.patch(replace(chunk, t=chunk.t - self._origin))

    def annotate(self, marker: Marker) -> None:
        """What began in an earlier file is left out."""
        if self.writer and (onset := marker.t - self._origin) > -1e-6:
            self.writer.annotate(max(onset, 0), marker.duration, str(marker.label))

    def end_of_last(self, text: str) -> float:
        return self._origin + (self.writer.end_of_last(text) if self.writer else 0)

    def begin_another(self, suffix: str, *, on_a_whole_second: bool) -> None:
        origin = math.ceil(self.stored - 1e-6) if on_a_whole_second else self.stored
        self.close()
        first = self._first_path
        names = (first.with_name(f"{first.stem}-{number}{suffix}") for number in count(2))
        self.path = next(name for name in names if not os.path.lexists(name))
        self._number += 1
        self._origin = origin

    def drop_if_empty(self) -> None:
        if self.writer and not self.writer.samples:
            self.close()
            with suppress(OSError):
                self.path.unlink()

    def close(self) -> None:
        if self.writer:
            self._origin = self.stored
            self.writer.close()
            self.writer = None

    def _create(self, first: Floats, info: StreamInfo) -> EdfWriter:
        if self._overwrite:
            self.path.unlink(missing_ok=True)
            self._overwrite = False
        start = self.start and self.start + timedelta(seconds=self._origin)
        self.writer = EdfWriter.create(
            self.path, info, Part(self._night, self._number, start), first
        )
        self._rate = info.rate
        return self.writer
