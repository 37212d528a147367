"""Places a headset's separately sent signals on the EEG's clock, by their timestamps."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.stream import AuxChunk, AuxStream, Chunk

_ANCHORS = 20  # chunks, among which the least delayed ties the two clocks
_MOST_WAITING = 5000  # packets
_SLEW_S = 0.1  # of error, from which a sample is repeated or overwritten to make up for drift
_LOSS_S = 0.5
_OTHER_CLOCK_S = 30.0


class AuxPacket(NamedTuple):
    stream: AuxStream
    samples: Floats  # (channels, samples)
    timestamps: Floats  # in seconds, on the EEG's sender's clock


class AuxAligner:
    """Holds each packet until the EEG of its time has been placed."""

    def __init__(self) -> None:
        self._timestamps = np.empty(0)  # of the EEG that is not placed yet
        self._offsets: deque[float] = deque(maxlen=_ANCHORS)  # from a timestamp to `t`
        self._waiting: deque[AuxPacket] = deque(maxlen=_MOST_WAITING)
        self._ends: dict[str, float] = {}  # by stream
        self._t = 0.0

    def arrive(self, eeg_timestamps: Floats, packets: Iterable[AuxPacket]) -> None:
        self._timestamps = np.concatenate([self._timestamps, eeg_timestamps])
        self._waiting.extend(packets)

    def before(self, chunk: Chunk, end: float) -> Iterator[AuxChunk]:
        """The packets that begin by the end of a chunk of EEG, which is at `end` seconds."""
        if not (count := chunk.samples.shape[1]):
            return
        if chunk.gap:
            self._offsets.clear()
        if np.isfinite(last := self._timestamps[count - 1]):
            self._offsets.append(end - last)
        self._timestamps = self._timestamps[count:]
        self._t = end
        yield from self._release(everything=False)

    def flush(self) -> Iterator[AuxChunk]:
        return self._release(everything=True)

    def _release(self, *, everything: bool) -> Iterator[AuxChunk]:
        if not self._offsets:
            return
        offset = max(self._offsets)
        for _ in range(len(self._waiting)):
            packet = self._waiting.popleft()
            first = packet.timestamps[0] + offset
            if self._t < first < self._t + _OTHER_CLOCK_S and not everything:
                self._waiting.append(packet)
            elif abs(first - self._t) < _OTHER_CLOCK_S + self._silence(packet.stream):
                yield from self._placed(packet, packet.timestamps + offset)
            else:  # its sender stamps it by another clock, so its arrival must do
                ages = np.arange(len(packet.timestamps), 0, -1) / packet.stream.rate
                yield from self._placed(packet, self._t - ages)

    def _silence(self, stream: AuxStream) -> float:
        return max(self._t - self._ends.get(stream.name, self._t), 0)

    def _placed(self, packet: AuxPacket, times: Floats) -> Iterator[AuxChunk]:
        """Samples follow on from the last ones, unless their times say that some were lost."""
        stream = packet.stream
        step = 1 / stream.rate
        losses = np.flatnonzero(np.diff(times) > step + _LOSS_S) + 1
        for run in np.split(np.arange(len(times)), losses):
            stated = float(np.min(times[run] - step * np.arange(len(run))))
            t = self._ends.get(stream.name, stated)
            samples = packet.samples[:, run]
            error = stated - t
            if abs(error) > max(_LOSS_S, step / 2):
                t = stated
            elif error > max(_SLEW_S, step):
                samples = np.hstack([samples[:, :1], samples])
            elif error < -max(_SLEW_S, step):
                t -= step
            chunk = AuxChunk(stream, t, samples)
            self._ends[stream.name] = chunk.end
            yield chunk
