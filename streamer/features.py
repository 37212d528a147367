"""From samples in chunks of any size to checked, filtered seconds and their band features."""

import math
from dataclasses import dataclass

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.filters import EegFilter
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.signal_check import MAX_BRIDGED, Signal, SignalCheck
from hypnostream.streamer.smoothing import KalmanSmoother
from hypnostream.streamer.spectrum import BANDS, band_power, differential_entropy, psd
from hypnostream.streamer.stream import StreamInfo

_VALUES_PER_PASS = 2**19  # bounds the memory of one vectorised pass
_ABSURD_UV = 1e9  # beyond any amplifier, and its square would soon overflow


@dataclass(frozen=True, eq=False)
class Seconds:
    """Consecutive whole seconds of a stream. Features are NaN where the signal is not good."""

    start: int  # of the first one, in seconds on the sample clock
    filtered: Floats  # (channels, samples) in µV
    windows: Floats  # the same, as (seconds, channels, samples)
    signal: Integers  # (seconds, channels) of `Signal`
    lost: Mask  # (seconds, channels): nothing of the EEG is in `filtered`
    psd: Floats  # (seconds, channels, Hz) in µV²/Hz
    power: Floats  # (seconds, channels, bands) in µV²
    de: Floats  # likewise, in nats
    de_smooth: Floats  # likewise; holds its value through a bad second

    def __len__(self) -> int:
        return len(self.signal)


def samples_before(second: int, rate: float) -> int:
    """How many samples the first `second` seconds hold."""
    return math.floor(second * rate + 1e-6)


class FeatureExtractor:
    """Works on whole seconds only, so its results cannot depend on how the samples were cut up."""

    def __init__(self, info: StreamInfo, mains: int | None = None, start: int = 0) -> None:
        n_channels = len(info.channels)
        frequencies = (mains,) if mains else (50, 60)
        self.max_samples = _VALUES_PER_PASS // n_channels
        self._rate = info.rate
        self._ring = RingBuffer(n_channels, self.max_samples + math.ceil(info.rate))
        self._check = SignalCheck(n_channels, frequencies)
        self._filter = EegFilter(info.rate, n_channels, frequencies)
        self._smoother = KalmanSmoother((n_channels, len(BANDS)))
        self._second = start

    def push(self, samples: Floats) -> Seconds | None:
        """Take up to `max_samples` of (channels, samples) in µV; return the seconds now whole."""
        self._ring.write(samples)
        if len(self._ring) < int(self._rate):
            return None
        origin, start = samples_before(self._second, self._rate), self._second
        edges = [0]
        while (edge := samples_before(self._second + 1, self._rate) - origin) <= len(self._ring):
            edges.append(edge)
            self._second += 1
        return (
            self._process(self._ring.read(edges[-1]), np.array(edges), start) if edges[1:] else None
        )

    def _process(self, raw: Floats, edges: Integers, start: int) -> Seconds:
        bridged = _bridge(raw, edges)
        verdicts, lost = self._check.push(self._windows(raw, edges), bridged)
        if lost.any():
            raw[np.repeat(lost.T, np.diff(edges), axis=1)] = np.nan
        filtered = self._filter.push(raw)
        windows = self._windows(filtered, edges)
        density = psd(windows)
        density[verdicts != Signal.GOOD] = np.nan
        power = band_power(density)
        de = differential_entropy(power)
        smooth = self._smoother.push(de)
        return Seconds(start, filtered, windows, verdicts, lost, density, power, de, smooth)

    def _windows(self, samples: Floats, edges: Integers) -> Floats:
        """(seconds, channels, samples). At a fractional rate a longer second loses its first."""
        length = int(self._rate)
        if length == self._rate:
            windows = samples.reshape(len(samples), -1, length)
        else:
            windows = samples[:, edges[1:, None] + np.arange(-length, 0)]
        return np.ascontiguousarray(windows.swapaxes(0, 1))


def _bridge(raw: Floats, edges: Integers) -> Floats:
    """Fill holes in place, each from its own second; return their share (seconds, channels)."""
    holes = ~(np.abs(raw) < _ABSURD_UV)
    if not holes.any():
        return np.zeros((len(edges) - 1, len(raw)))
    share: Floats = (np.add.reduceat(holes, edges[:-1], axis=1) / np.diff(edges)).T
    raw[holes] = 0
    for second, channel in np.argwhere((share > 0) & (share <= MAX_BRIDGED)):
        span = channel, slice(edges[second], edges[second + 1])
        values, hole = raw[span], holes[span]
        values[hole] = np.interp(np.flatnonzero(hole), np.flatnonzero(~hole), values[~hole])
    return share
