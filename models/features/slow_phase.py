"""The phase of slow waves, as a filter without delay gives it in hindsight."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy.signal import butter, hilbert, sosfilt, sosfiltfilt

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.filters import HIGH_PASS_HZ

_BAND_HZ = (0.5, 2)


def analytic_signal(samples: Floats, rate: float) -> np.ndarray:
    """Of the slow band, without delay. Its angle is 0 at a positive peak."""
    return hilbert(sosfiltfilt(_butterworth(_BAND_HZ, "bandpass", rate), samples))


def without_phase_shift(filtered: Floats, rate: float) -> Floats:
    """Undo the phase lead of the pipeline's high-pass, by applying that backwards as well."""
    return sosfilt(_butterworth(HIGH_PASS_HZ, "highpass", rate), filtered[::-1])[::-1]


def value_at(values: np.ndarray, rate: float, times: Floats) -> np.ndarray:
    return np.interp(times * rate, np.arange(len(values)), values)


@lru_cache
def _butterworth(
    hz: float | tuple[float, float], kind: Literal["bandpass", "highpass"], rate: float
) -> Floats:
    return butter(2, hz, kind, fs=rate, output="sos")
