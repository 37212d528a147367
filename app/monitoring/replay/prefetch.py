"""Reads and stages a recording ahead of its replay."""

import dataclasses
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec.structs import replace

from hypnostream.devices.timing.cropping import cut
from hypnostream.monitoring.observers import SpectrogramObserver
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.pipeline import Model, ModelSet, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import (
    Chunk,
    Event,
    Marker,
    Source,
    StreamInfo,
    clipped,
    samples_before,
)

_MOST_BYTES = 2**31  # of samples kept on disk; beyond those, a jump reads the file again
_PIECE_S = 600
_WAIT_S = 0.02
_SAMPLE = np.dtype(np.float32)


class Prefetcher:
    """Stages a recording in a background thread and caches its samples, so that replay can seek.

    Attributes:
        messages, spectra: the `stage` and the PSD of each epoch so far.
    """

    def __init__(self, recording: Callable[[], Source], stager: Model, mains: int | None) -> None:
        self.messages: list[Stage] = []
        self.spectra: deque[Floats] = deque()
        self.is_done = False
        self._is_closed = False
        self._failure: Exception | None = None
        self._recording = recording
        self._markers: list[Marker] = []
        observers = [SpectrogramObserver(self.spectra)]
        self._pipeline = Pipeline("prefetch", ModelSet(stager), observers, mains=mains, bands=False)
        self._lock = threading.Lock()
        self._scanned = self._spooled = 0  # in samples
        self._thread = threading.Thread(target=self._run, name="prefetch", daemon=True)

    @property
    def stager_name(self) -> str:
        return self._pipeline.info().models[0]

    def start(self) -> None:
        """Begin, unless it has begun."""
        if self._thread.ident is None:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115
            self._thread.start()

    def signal(self, start: int, stop: int | None = None) -> Iterator[Event]:
        """Only the EEG and the markers between two whole seconds. It stays behind the thread."""
        info = self._pipeline.stream
        assert info
        yield info
        position = samples_before(start, info.rate)
        end = sys.maxsize if stop is None else samples_before(stop, info.rate)
        for chunk in self._chunks_from(position, info):
            chunk = chunk.between(0, end - position)
            span = position / info.rate, (position + chunk.span) / info.rate
            yield from (marker for marker in self._markers if clipped(marker, *span))
            yield chunk
            if (position := position + chunk.span) >= end:
                return
        if self._failure:
            raise self._failure

    def close(self) -> None:
        self._is_closed = True
        if self._thread.ident is not None:
            self._thread.join()
            self._spool.close()

    def _chunks_from(self, position: int, info: StreamInfo) -> Iterator[Chunk]:
        while self._has_reached(position + 1) and position < self._spooled:
            count = min(self._spooled - position, int(EPOCH_SECONDS * info.rate))
            yield Chunk(self._read(position, count, len(info.channels)))
            position += count
        if position < self._scanned:
            for event in cut(self._recording(), position / info.rate, None, list):
                if isinstance(event, Chunk):
                    self._has_reached(position := position + event.span)
                    yield event

    def _has_reached(self, samples: int) -> bool:
        while self._scanned < samples and not self.is_done:
            self._thread.join(_WAIT_S)
        return self._scanned >= samples

    def _run(self) -> None:
        try:
            with opened(self._recording()) as events:
                for event in events:
                    if isinstance(event, StreamInfo) and not self._pipeline.stream:
                        self._pipeline.configure(info := dataclasses.replace(event, aux=()))
                    elif isinstance(event, Marker):
                        self._markers.append(event)
                    elif isinstance(event, Chunk):
                        for piece in event.split(int(_PIECE_S * info.rate)):
                            self._take(piece)
                    if self._is_closed:
                        return
        except Exception as error:  # the replay raises it, if it gets that far
            self._failure = error
        finally:
            self.is_done = True

    def _take(self, chunk: Chunk) -> None:
        found = [message for message in self._pipeline.push(chunk) if isinstance(message, Stage)]
        self.messages += found
        rows = np.vstack([np.full((chunk.gap, len(chunk.samples)), np.nan), chunk.samples.T])
        place = self._spooled * rows.shape[1] * _SAMPLE.itemsize
        if self._spooled == self._scanned and place < _MOST_BYTES:
            with self._lock, suppress(OSError), np.errstate(over="ignore"):  # a full disk too
                self._spool.seek(place)
                self._spool.write(rows.astype(_SAMPLE).tobytes())
                self._spool.flush()
                self._spooled += len(rows)
        self._scanned += len(rows)

    def _read(self, first: int, count: int, channels: int) -> np.ndarray:
        with self._lock:
            self._spool.seek(first * channels * _SAMPLE.itemsize)
            stored = self._spool.read(count * channels * _SAMPLE.itemsize)
        return np.frombuffer(stored, _SAMPLE).reshape(count, channels).T


@dataclass(frozen=True)
class PrefetchedStager:
    """A model that sends the stages which the prefetcher has computed. It has no state."""

    prefetcher: Prefetcher

    @property
    def name(self) -> str:
        return self.prefetcher.stager_name

    def start(self, info: StreamInfo) -> Self:
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Stage]:
        numbers = seconds.epochs.numbers.tolist() if seconds.epochs else []
        return [replace(self.prefetcher.messages[epoch]) for epoch in numbers]
