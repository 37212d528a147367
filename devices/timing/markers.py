"""Places markers on the sample clock, by their sample or by their timestamp."""

from collections.abc import Iterable, Iterator

import numpy as np

from hypnostream.devices.timing.gaps import Packet, PacketMarker
from hypnostream.streamer.stream import Chunk, Event, Marker

_MEMORY_S = 30  # by which a marker may come late and still find its own sample
_FEW = 10


def onsets_in(codes: np.ndarray, before: float) -> list[int]:
    """Where a channel of codes changes to one other than 0. `before` is its previous value.

    A channel that changes all the time is a signal or an open input, and has none.
    """
    codes = np.nan_to_num(codes, posinf=0, neginf=0)
    changes = np.diff(codes, prepend=np.nan_to_num(before, posinf=0, neginf=0))
    onsets = np.flatnonzero((changes != 0) & (codes != 0))
    return onsets.tolist() if len(onsets) <= max(len(codes) / 4, _FEW) else []


class MarkerPlacer:
    """Holds each marker until the EEG of its time has been placed, gaps included.

    Tell it of each packet with `arrive`, and pass the chunks made of them through `place`.
    """

    def __init__(self, rate: float, t: float = 0) -> None:
        self._rate = rate
        self._origin = t
        self._position = 0
        self._received = self._placed = 0  # in samples, without gaps
        self._unplaced = np.empty(0)  # timestamps
        self._timestamps = self._times = np.empty(0)  # of the latest placed samples
        self._waiting: list[PacketMarker] = []

    def arrive(self, packet: Packet) -> None:
        self._waiting += [
            it if it.sample is None else it._replace(sample=self._received + it.sample)
            for it in packet.markers
        ]
        self._received += len(packet.timestamps)
        self._unplaced = np.concatenate([self._unplaced, packet.timestamps])

    def place(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yield the events, with each marker before the chunk that covers it."""
        for event in events:
            if isinstance(event, Chunk):
                self._advance(event)
                if self._waiting:
                    yield from self._release(everything=False)
            yield event

    def flush(self) -> Iterator[Marker]:
        """Yield those that lie beyond the last sample."""
        return self._release(everything=True)

    def _advance(self, chunk: Chunk) -> None:
        count = chunk.samples.shape[1]
        self._position += chunk.span
        self._placed += count
        times = self._origin + np.arange(self._position - count, self._position) / self._rate
        kept = slice(-round(_MEMORY_S * self._rate), None)
        self._times = np.concatenate([self._times[kept], times])
        self._timestamps = np.concatenate([self._timestamps[kept], self._unplaced[:count]])
        self._unplaced = self._unplaced[count:]

    def _release(self, *, everything: bool) -> Iterator[Marker]:
        waiting = self._waiting
        self._waiting = []
        last = np.fmax.reduce(self._timestamps, initial=-np.inf)
        for marker in waiting:
            if marker.sample is not None and marker.sample < self._placed:
                t = self._times[marker.sample - self._placed]
            elif (
                marker.sample is None
                and last > -np.inf
                and (everything or marker.timestamp <= last)
            ):
                nearest = np.nanargmin(np.abs(self._timestamps - marker.timestamp))
                t = self._times[nearest] + marker.timestamp - self._timestamps[nearest]
            else:
                self._waiting.append(marker)
                continue
            yield Marker(round(float(t), 6), marker.label, origin=marker.origin)
