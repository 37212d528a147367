"""The causal filter between the raw signal and every feature."""

import math
from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.recursion import recursive_filter

HIGH_PASS_HZ = 0.3
NOTCH_WIDTH_HZ = 2.5
_LARGEST_STEP_UV = 2000

_Section: TypeAlias = tuple[list[float], list[float]]  # a numerator and a denominator


def mains_frequencies(mains: int | None) -> tuple[int, ...]:
    """The one that the user has named, or else both."""
    return (mains,) if mains else (50, 60)


class EegFilter:
    """A second-order Butterworth high-pass and a notch at each mains frequency.

    One zero of the high-pass is applied first, as the difference between neighbouring samples.
    Zeroing a difference then takes a jump out of the signal, so the filter does not ring on the
    offset at the start, nor on an electrode that comes back at another level.
    """

    def __init__(self, rate: float, n_channels: int, mains: Sequence[int]) -> None:
        notches = [_notch(hz, rate) for hz in mains if hz <= rate / 2]
        # In double precision, sections this gentle are safe to multiply out, and then run faster.
        self._numerator, self._denominator = (
            reduce(np.convolve, side, np.ones(1))
            for side in zip(_high_pass(rate), *notches, strict=True)
        )
        self._state = np.zeros((n_channels, max(len(self._numerator), len(self._denominator)) - 1))
        self._last = np.full(n_channels, np.nan)

    def push(self, samples: Floats) -> Floats:
        """Filter (channels, samples) in µV. A stretch of NaN comes out as fading silence."""
        steps = np.empty(samples.shape)
        flat = samples.ravel()
        np.subtract(flat[1:], flat[:-1], out=steps.ravel()[1:])
        np.subtract(samples[:, 0], self._last, out=steps[:, 0])
        self._last = samples[:, -1].copy()
        if not np.abs(steps).max() <= _LARGEST_STEP_UV:
            steps[~(np.abs(steps) <= _LARGEST_STEP_UV)] = 0
        filtered, self._state = recursive_filter(
            self._numerator, self._denominator, steps, -1, self._state
        )
        return filtered


def _high_pass(rate: float) -> _Section:
    """The high-pass by the bilinear transform, less the zero that differencing applies."""
    k = math.tan(math.pi * HIGH_PASS_HZ / rate)
    gain = 1 / (1 + math.sqrt(2) * k + k * k)
    return [gain, -gain], [1, 2 * (k * k - 1) * gain, (1 - math.sqrt(2) * k + k * k) * gain]


def _notch(hz: float, rate: float) -> _Section:
    # Near half the rate a notch reaches further down, and 40 Hz must stay within 3%.
    width = min(NOTCH_WIDTH_HZ, rate / 70)
    if hz < rate / 2:
        gain = 1 / (1 + math.tan(math.pi * width / rate))
        middle = -2 * gain * math.cos(2 * math.pi * hz / rate)
        return [gain, middle, gain], [1, middle, 2 * gain - 1]
    # At half the rate the two zeros meet, and a first-order section is what remains.
    pole = 1 - np.pi * width / rate
    return [(1 + pole) / 2, (1 + pole) / 2], [1, pole]
