"""From samples in chunks of any size to checked and filtered seconds."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.signal.check import MAX_BRIDGED, Signal, SignalCheck
from hypnostream.streamer.signal.epochs import EpochCutter, Epochs
from hypnostream.streamer.signal.filters import EegFilter, mains_frequencies
from hypnostream.streamer.signal.sensors import SensorSeconds
from hypnostream.streamer.signal.spectrum import psd
from hypnostream.streamer.stream import StreamInfo, samples_before

_VALUES_PER_PASS = 2**18  # bounds the memory of one vectorised pass
_ABSURD_UV = 1e9  # beyond any amplifier, and its square would soon overflow


@dataclass(eq=False)
class Seconds:
    """Consecutive whole seconds of a stream."""

    start: int  # of the first one, in seconds on the sample clock
    filtered: Floats  # (channels, samples) in µV
    windows: Floats  # the same, as (seconds, channels, samples)
    signal: Integers  # (seconds, channels) of `Signal`
    lost: Mask  # (seconds, channels): nothing of the EEG is in `filtered`
    epochs: Epochs | None = None  # those that end within these seconds
    sensors: SensorSeconds | None = None  # where the headset has any

    def __len__(self) -> int:
        return len(self.signal)

    @property
    def are_all_good(self) -> bool:
        return not np.count_nonzero(self.signal)

    @cached_property
    def psd(self) -> Floats:
        """(seconds, channels, 0 to 50 Hz) in µV²/Hz. NaN where the signal is not good."""
        density = psd(self.windows)
        if not self.are_all_good:
            density[self.signal != Signal.GOOD] = np.nan
        return density


class SecondCutter:
    """Checks and filters whole seconds, so that results do not depend on the chunk sizes."""

    def __init__(self, info: StreamInfo, mains: int | None = None, start: int = 0) -> None:
        n_channels = len(info.channels)
        frequencies = mains_frequencies(mains)
        self.max_samples = _VALUES_PER_PASS // n_channels
        self._rate = info.rate
        self._length = int(info.rate)
        self._ring = RingBuffer(n_channels, self.max_samples + math.ceil(info.rate))
        self._check = SignalCheck(self._length, n_channels, frequencies, info.highpass)
        self._filter = EegFilter(info.rate, n_channels, frequencies)
        self._epochs = EpochCutter(info.rate, start)
        self._second = start

    def push(self, samples: Floats) -> Seconds | None:
        """Take up to `max_samples` of (channels, samples) in µV; return the seconds now whole."""
        held = self._ring.write(samples)
        if held < self._length:
            return None
        start = self._second
        origin = samples_before(self._second, self._rate)
        stop = start + held // self._length
        while (count := samples_before(stop, self._rate) - origin) > held:
            stop -= 1  # at a fractional rate, some seconds have a sample more
        self._second = stop
        return self._process(self._ring.read(count), start) if count else None

    def _process(self, raw: Floats, start: int) -> Seconds:
        # `vdot` is quicker, but wakes the threads of BLAS, which then spin for a tenth of a second.
        is_whole = np.einsum("cs,cs", raw, raw) < _ABSURD_UV**2
        bridged = None if is_whole else _bridge(raw, self._edges(start))
        signal, lost = self._check.push(self._windows(raw, start), bridged)
        if np.count_nonzero(lost):
            raw[np.repeat(lost.T, np.diff(self._edges(start)), axis=1)] = np.nan
        filtered = self._filter.push(raw)
        epochs = self._epochs.push(filtered, signal, lost)
        return Seconds(start, filtered, self._windows(filtered, start), signal, lost, epochs)

    def _edges(self, start: int) -> Integers:
        """Where each of the seconds in hand begins, and where the last one ends."""
        edges = np.floor(np.arange(start, self._second + 1) * self._rate + 1e-6).astype(np.intp)
        return edges - edges[0]

    def _windows(self, samples: Floats, start: int) -> Floats:
        """(seconds, channels, samples). At a fractional rate a longer second loses its first."""
        if self._length == self._rate:
            windows = samples.reshape(len(samples), -1, self._length)
        else:
            windows = samples[:, self._edges(start)[1:, None] + np.arange(-self._length, 0)]
        return np.ascontiguousarray(windows.swapaxes(0, 1))


def _bridge(raw: Floats, edges: Integers) -> Floats:
    """Fill holes in place, each from its own second; return their share (seconds, channels)."""
    holes = ~(np.abs(raw) < _ABSURD_UV)
    share: Floats = (np.add.reduceat(holes, edges[:-1], axis=1) / np.diff(edges)).T
    raw[holes] = 0
    for second, channel in np.argwhere((share > 0) & (share <= MAX_BRIDGED)):
        span = channel, slice(edges[second], edges[second + 1])
        values = raw[span]
        hole = holes[span]
        values[hole] = np.interp(np.flatnonzero(hole), np.flatnonzero(~hole), values[~hole])
    return share
