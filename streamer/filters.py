"""The causal filter between the raw signal and every feature."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from hypnostream.streamer.arrays import Floats

HIGH_PASS_HZ = 0.3
NOTCH_WIDTH_HZ = 2.5
_LARGEST_STEP_UV = 2000


class EegFilter:
    """A second-order Butterworth high-pass and a notch at each mains frequency.

    One zero of the high-pass is applied first, as the difference between neighbouring samples.
    Zeroing a difference then takes a jump out of the signal, so the filter does not ring on the
    offset at the start, nor on an electrode that comes back at another level.
    """

    def __init__(self, rate: float, n_channels: int, mains: Sequence[int]) -> None:
        zeros, poles, gain = signal.butter(2, HIGH_PASS_HZ, "highpass", fs=rate, output="zpk")
        high_pass = [gain, -gain * zeros[0].real, 0.0, *np.poly(poles).real]
        notches = [_notch(hz, rate) for hz in mains if hz <= rate / 2]
        self._sections = np.array([high_pass, *notches])
        self._state = np.zeros((len(self._sections), n_channels, 2))
        self._last = np.full((n_channels, 1), np.nan)

    def push(self, samples: Floats) -> Floats:
        """Filter (channels, samples) in µV. A stretch of NaN comes out as fading silence."""
        steps = samples - np.concatenate([self._last, samples[:, :-1]], axis=1)
        self._last = samples[:, -1:].copy()
        is_small = np.abs(steps) <= _LARGEST_STEP_UV
        if np.count_nonzero(is_small) < steps.size:
            steps[~is_small] = 0
        filtered, self._state = signal.sosfilt(self._sections, steps, zi=self._state)
        return filtered


def _notch(hz: float, rate: float) -> list[float]:
    # Near half the rate a notch reaches further down, and 40 Hz must stay within 3%.
    width = min(NOTCH_WIDTH_HZ, rate / 70)
    if hz < rate / 2:
        return list(np.concatenate(signal.iirnotch(hz, hz / width, fs=rate)))
    # At half the rate the two zeros meet, and a first-order section is what remains.
    pole = 1 - np.pi * width / rate
    return [(1 + pole) / 2, (1 + pole) / 2, 0.0, 1.0, pole, 0.0]
