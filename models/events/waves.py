"""The detectors' sampling rate and band-pass filters, which all delay by half a second."""

from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats

RATE = 100
DELAY = RATE // 2  # in samples


class Found(NamedTuple):
    """A detected event, in samples of the filtered signal, which lags by `DELAY`."""

    first: int
    stop: int
    known_at: int  # how many samples it takes to be sure
    amplitude: float  # from trough to peak, in µV
    peak: int  # a spindle's largest swing, or a slow wave's trough
    frequency: float  # in Hz
    slope: float | None = None  # from a slow wave's trough to its peak, in µV/s


def band(samples: Floats, low_hz: float, high_hz: float) -> Floats:
    """Band-pass with a causal linear-phase filter, so that a wave keeps its shape."""
    lags = np.arange(-DELAY, DELAY + 1) / RATE
    high, low = (2 * hz / RATE * np.sinc(2 * hz * lags) for hz in (high_hz, low_hz))
    return np.convolve(samples, (high - low) * np.hamming(len(lags)))[: len(samples)]
