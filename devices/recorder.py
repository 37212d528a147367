"""Records a source's raw signal on its way to the pipeline."""

import math
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf_writer import EdfWriter
from hypnostream.devices.timing.gaps import split_at_holes
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.hypnogram import EPOCH_SECONDS, annotation_text
from hypnostream.streamer.messages import Stage
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.signal.check import FLAT_UV, MAX_SWING_UV
from hypnostream.streamer.stream import Chunk, Event, Notice, Source, StreamInfo


class Recorder:
    """The pipeline gets the samples as they were stored, so a replay gives the very same stages."""

    def __init__(self, path: Path, *, overwrite: bool = False) -> None:
        if path.suffix.lower() not in (".edf", ".bdf"):
            raise InputError(f"--record is {path.name}. End the name in .bdf or .edf.")
        if os.path.lexists(path) and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(
                f"Cannot write {path}. Choose a file in a folder that you may write to."
            )
        self._first_path = self._path = path
        self._overwrite = overwrite
        self._writer: EdfWriter | None = None
        self._info: StreamInfo | None = None
        self._ring = RingBuffer(0, 1)
        self._failure: OSError | None = None
        self._told_of_failure = False
        self._t = self._origin = 0.0  # of the next record, and of the current file
        self._gap_began: float | None = None

    def tap(self, source: Source) -> Iterator[Event]:
        """The source's events, with its samples held back until their second is on disk."""
        for event in source:
            if isinstance(event, StreamInfo):
                yield from self._describe(event)
            elif isinstance(event, Chunk) and event.span and self._info:
                yield from self._take(event, self._info)
            else:
                yield event
            if self._failure and not self._told_of_failure:
                self._told_of_failure = True
                yield Notice(
                    f"Recording to {self._path} has stopped: {self._failure.strerror}. What was "
                    "written is safe, and the monitor goes on. Make room, and start it again."
                )
        yield from self._finish()

    def annotate(self, result: Stage) -> None:
        if (onset := result.t - EPOCH_SECONDS - self._origin) >= 0:
            self._note(onset, EPOCH_SECONDS, annotation_text(result.stage))

    def close(self) -> None:
        self._finish()
        self._close_file()

    def _describe(self, info: StreamInfo) -> Iterator[Event]:
        yield from self._finish()
        yield info
        if self._writer:
            yield self._continue_in(self._path.suffix, "The channels or the rate changed")
        self._info, self._t = info, math.ceil(self._t)
        self._ring = RingBuffer(len(info.channels), 2 * round(info.rate))

    def _take(self, chunk: Chunk, info: StreamInfo) -> Iterator[Event]:
        length = round(info.rate)
        for piece in chunk.split(length):
            self._ring.write(np.full((len(info.channels), piece.gap), np.nan))
            self._ring.write(piece.samples)
            if len(self._ring) >= length:
                yield from self._store(self._ring.read(length), info)

    def _finish(self) -> list[Event]:
        """Store a last part of a second, filled up with lost samples."""
        if not (self._info and (held := len(self._ring))):
            return []
        samples = np.full((len(self._info.channels), round(self._info.rate)), np.nan)
        samples[:, :held] = self._ring.read(held)
        return self._store(samples, self._info, held)

    def _store(self, samples: Floats, info: StreamInfo, real: int | None = None) -> list[Event]:
        events: list[Event] = []
        if self._writer and _loses_eeg(self._writer, samples) and self._path.suffix != ".bdf":
            events.append(self._continue_in(".bdf", "The signal drifted beyond what EDF holds"))
        if not self._failure:
            try:
                if self._writer is None:
                    self._writer = EdfWriter(self._path, info, samples, overwrite=self._overwrite)
                    self._origin = self._t
                samples = self._writer.write(samples)
            except OSError as error:
                self._failure = error
        self._follow_gaps(samples, info.rate)
        return [*events, *split_at_holes(samples[:, :real])]

    def _follow_gaps(self, samples: Floats, rate: float) -> None:
        lost = np.asarray(np.isnan(samples).all(axis=0))
        for edge in np.flatnonzero(np.diff(lost, prepend=self._gap_began is not None)):
            if lost[edge]:
                self._gap_began = self._t + edge / rate
            else:
                self._end_gap(self._t + edge / rate)
        self._t += samples.shape[1] / rate

    def _end_gap(self, t: float) -> None:
        if self._gap_began is not None:
            # MNE leaves out whatever an annotation that begins with BAD covers.
            self._note(self._gap_began - self._origin, t - self._gap_began, "BAD_gap")
            self._gap_began = None

    def _note(self, onset: float, duration: float, text: str) -> None:
        if self._writer and not self._failure:
            try:
                self._writer.annotate(onset, duration, text)
            except OSError as error:
                self._failure = error

    def _continue_in(self, suffix: str, cause: str) -> Notice:
        self._close_file()
        first = self._first_path
        names = (first.with_name(f"{first.stem}-{number}{suffix}") for number in count(2))
        self._path = next(name for name in names if not os.path.lexists(name))
        self._overwrite = False
        return Notice(f"{cause}, so the recording continues in {self._path}.")

    def _close_file(self) -> None:
        self._end_gap(self._t)
        if self._writer:
            self._writer.close()
            self._writer = None


def _loses_eeg(writer: EdfWriter, samples: Floats) -> bool:
    """Whether clipping would hit a usable second. A rail or a violent artefact may be clipped."""
    beyond = samples[writer.scale.exceeded(samples)]
    swings = np.fmax.reduce(beyond, axis=1) - np.fmin.reduce(beyond, axis=1)
    return bool(np.any((swings >= FLAT_UV) & (swings <= MAX_SWING_UV)))
