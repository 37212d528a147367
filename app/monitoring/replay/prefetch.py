"""Goes through a recording ahead of its replay, so that a jump finds its stages and samples."""

import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress

import numpy as np
from msgspec.structs import replace

from hypnostream.dashboards.live.scope import Scope
from hypnostream.devices.timing.cropping import cut
from hypnostream.monitoring.watcher import WaveformObserver
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.session import limited
from hypnostream.streamer.signal.seconds import Seconds, samples_before
from hypnostream.streamer.stream import Chunk, Source, StreamInfo

_MOST_BYTES = 2**31  # of samples kept on disk; beyond those, a jump reads the file again
_PIECE_S, _WAIT_S = 600, 0.02
_SAMPLE = np.dtype(np.float32)


class Prefetcher:
    """It is also a model, which gives the stages that it has found."""

    name: str

    def __init__(self, recording: Callable[[], Source], stager: Model, mains: int | None) -> None:
        self.stages: list[Stage] = []
        self.scope = Scope()
        self.scope.spectra = deque()
        self.failure: Exception | None = None
        self.is_done = self._is_closed = False
        self._recording = recording
        self._pipeline = Pipeline(
            "scan", [stager, WaveformObserver(self.scope)], mains, bands=False
        )
        self._spool, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
        self._scanned = self._spooled = 0  # in samples
        self._thread = threading.Thread(target=self._run, name="scan", daemon=True)
        self._thread.start()

    def signal_from(self, second: int) -> Iterator[StreamInfo | Chunk]:
        """It never runs ahead of the scan."""
        info = self._pipeline.stream
        assert info
        yield info
        position, longest = samples_before(second, info.rate), int(EPOCH_SECONDS * info.rate)
        while self._has_reached(position + 1) and position < self._spooled:
            count = min(self._spooled - position, longest)
            yield Chunk(self._read(position, count, len(info.channels)))
            position += count
        if position < self._scanned:
            for event in cut(self._recording(), position / info.rate, None, list):
                if isinstance(event, Chunk):
                    self._has_reached(position := position + event.span)
                    yield event
        if self.failure:
            raise self.failure

    def start(self, info: StreamInfo) -> "Prefetcher":
        self.name = self._pipeline.info().models[0]
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Stage]:
        first, stop = (t // EPOCH_SECONDS for t in (seconds.start, seconds.start + len(seconds)))
        return [replace(stage) for stage in self.stages[first:stop]]

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()
        self._spool.close()

    def _has_reached(self, samples: int) -> bool:
        while self._scanned < samples and not self.is_done:
            self._thread.join(_WAIT_S)
        return self._scanned >= samples

    def _run(self) -> None:
        try:
            with closing(limited(self._recording(), None)) as events:
                for event in events:
                    if isinstance(event, StreamInfo):
                        self._pipeline.configure(info := event)
                    elif isinstance(event, Chunk):
                        for piece in event.split(int(_PIECE_S * info.rate)):
                            self._take(piece)
                    if self._is_closed:
                        return
        except Exception as error:  # the replay raises it, if it gets that far
            self.failure = error
        finally:
            self.is_done = True

    def _take(self, chunk: Chunk) -> None:
        found = [message for message in self._pipeline.push(chunk) if isinstance(message, Stage)]
        self.stages += found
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
