"""Records a source's raw signal on its way to the pipeline."""

import math
import os
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf.writer import EdfWriter, Scale
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, annotation_text
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.signal.check import FLAT_UV, MAX_SWING_UV
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import Chunk, Event, Notice, Source, StreamInfo

_MOST_RECORDS_AT_ONCE = 600
_CLIPPED = "The signal lies beyond 8 V, and the recording clips it. Check --unit and --scale."


class Recorder:
    """Records the source that it taps, and as a sink annotates the recording with the stages.

    The pipeline gets the samples as they came, so recording changes no result.
    """

    activity = "Annotating the recording"

    def __init__(self, path: Path, *, overwrite: bool = False) -> None:
        if path.suffix.lower() not in (".edf", ".bdf"):
            raise InputError(f"--record is {path.name}. End the name in .bdf or .edf.")
        self._first_path = self._path = path
        self._overwrite = overwrite
        self._writer: EdfWriter | None = None
        self._info: StreamInfo | None = None
        self._ring = RingBuffer(0, 1)
        self._news: list[Notice] = []
        self._has_failed = self._has_clipped = False
        self._t = self._origin = 0.0  # of the next record, and of the current file

    def tap(self, source: Source) -> Iterator[Event]:
        """Pass on a source's events. Each second is on disk before its last sample is passed on."""
        with opened(source) as events:
            for event in events:
                if isinstance(event, Chunk) and event.span and self._info:
                    yield from self._take(event, self._info)
                    continue
                if isinstance(event, StreamInfo):
                    self._describe(event)
                yield event
                yield from self._take_news()

    def send(self, message: Message) -> None:
        if not (isinstance(message, Stage) and self._writer) or self._has_failed:
            return
        if (onset := message.t - EPOCH_SECONDS - self._origin) >= 0:
            try:
                self._writer.annotate(onset, EPOCH_SECONDS, annotation_text(message.stage))
            except OSError as error:
                self._fail(error)

    def close(self) -> None:
        self._store_the_rest()
        self._close_file()

    def _describe(self, info: StreamInfo) -> None:
        self._store_the_rest()
        if self._writer:
            self._continue_in(self._path.suffix, "The channels or the rate changed")
        self._info, self._t = info, math.ceil(self._t)
        self._ring = RingBuffer(len(info.channels), round(info.rate))

    def _take(self, chunk: Chunk, info: StreamInfo) -> Iterator[Chunk | Notice]:
        """Many records are stored at once, unless a new file might have to begin among them."""
        length = round(info.rate)
        start = single_until = 0
        while start < chunk.span:
            records = min((chunk.span - start) // length, _MOST_RECORDS_AT_ONCE)
            if records > 1 and not len(self._ring) and self._writer and start >= single_until:
                piece = chunk.between(start, start + records * length)
                if self._writer.scale.exceeded(samples := _with_gap(piece, info)).any():
                    single_until = start + piece.span
                    continue
                self._store(samples, info)
            else:
                piece = chunk.between(start, start + length - len(self._ring))
                if self._ring.write(_with_gap(piece, info)) == length:
                    self._store(self._ring.read(length), info)
            start += piece.span
            yield piece
            yield from self._take_news()

    def _take_news(self) -> list[Notice]:
        news = self._news
        self._news = []
        return news

    def _store_the_rest(self) -> None:
        """Store the last part of a second, padded with lost samples."""
        if self._info and (held := len(self._ring)):
            samples = np.full((len(self._info.channels), round(self._info.rate)), np.nan)
            samples[:, :held] = self._ring.read(held)
            self._store(samples, self._info)

    def _store(self, samples: Floats, info: StreamInfo) -> None:
        if self._has_failed:
            return
        if self._writer and _loses_eeg(self._writer.scale, samples):
            if not _loses_eeg(Scale(samples, 3, info.rail), samples):
                self._continue_in(".bdf", "The signal drifted beyond the file's range")
            elif not self._has_clipped:
                self._has_clipped = True
                self._news.append(Notice(_CLIPPED))
        try:
            if self._writer is None:
                self._writer = EdfWriter(self._path, info, samples, overwrite=self._overwrite)
                self._origin = self._t
            self._writer.write(samples)
        except OSError as error:
            self._fail(error)
        self._t += samples.shape[1] / info.rate

    def _fail(self, error: OSError) -> None:
        self._has_failed = True
        self._news.append(
            Notice(
                f"Recording to {self._path} has stopped: {error.strerror}. What was written is "
                "safe, and the monitor goes on. Make room, and start it again."
            )
        )

    def _continue_in(self, suffix: str, cause: str) -> None:
        self._close_file()
        first = self._first_path
        names = (first.with_name(f"{first.stem}-{number}{suffix}") for number in count(2))
        self._path = next(name for name in names if not os.path.lexists(name))
        self._overwrite = False
        self._news.append(Notice(f"{cause}, so the recording continues in {self._path}."))

    def _close_file(self) -> None:
        if self._writer:
            self._writer.close()
            self._writer = None


def _with_gap(chunk: Chunk, info: StreamInfo) -> Floats:
    """(channels, samples), with NaN for the gap."""
    gap = np.full((len(info.channels), chunk.gap), np.nan)
    return np.hstack([gap, chunk.samples]) if chunk.samples.size else gap


def _loses_eeg(scale: Scale, samples: Floats) -> bool:
    """Whether clipping would hit a usable second. A rail or a violent artefact may be clipped."""
    beyond = samples[scale.exceeded(samples)]
    with np.errstate(invalid="ignore", over="ignore"):
        swings = np.fmax.reduce(beyond, axis=1) - np.fmin.reduce(beyond, axis=1)
    return bool(np.any((swings >= FLAT_UV) & (swings <= MAX_SWING_UV)))
