"""Follows derivations sample by sample: their slow activity, and whether it can be trusted.

Every filter here is recursive or direct, so that not one bit depends on the chunks.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.signal import butter

from hypnostream.models.features.derivations import Derivation
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.signal.filters import EegFilter
from hypnostream.streamer.signal.recursion import recursive_filter

RATE = 50
_SLOW_HZ = 15
_FAST_HZ = 20  # above the spindles, which ride on up-states
_BURST_S = 0.1
_BASELINE_S = 60
_BURST_RATIO = 3.5  # of the fast activity's RMS to its baseline
_LEAST_BURST_UV = 4.0
_MOST_UV = 400.0  # anything larger is a movement
_MOST_STEP_UV = 150.0  # from one sample to the next
_FLAT_S = 0.06


class Filter:
    """A linear filter along the rows of (rows, samples), which keeps its state."""

    def __init__(self, numerator: Floats, denominator: Floats, n_rows: int) -> None:
        self._coefficients = numerator, denominator
        self._state = np.zeros((n_rows, max(len(numerator), len(denominator)) - 1))

    @classmethod
    def fading_mean(cls, n_samples: float, n_rows: int) -> "Filter":
        return cls(np.array([1 / n_samples]), np.array([1, 1 / n_samples - 1]), n_rows)

    def push(self, values: Floats) -> Floats:
        filtered, self._state = recursive_filter(*self._coefficients, values, -1, self._state)
        return filtered


class Tracked(NamedTuple):
    """The points at `RATE` that a chunk has completed."""

    numbers: Integers  # from the stream's first sample
    known_at: Integers  # how many of the stream's samples each one took
    slow: Floats  # (derivations, points) in µV
    is_disturbed: Mask  # of the same shape: by lost, flat or huge samples, or by fast activity


class Tracker:
    def __init__(
        self, rate: float, derivations: Sequence[Derivation], mains: Sequence[int]
    ) -> None:
        self._rate = rate
        self._channels = sorted({row for each in derivations for row in each.channels})
        self._rows = [[*map(self._channels.index, each.channels)] for each in derivations]
        count = len(derivations)
        self._filter = EegFilter(rate, len(self._channels), mains)
        self._low_pass = Filter(*butter(2, _SLOW_HZ, fs=rate), count)
        self._high_pass = Filter(*butter(4, _FAST_HZ, "highpass", fs=rate), count)
        self._burst = Filter.fading_mean(_BURST_S * rate, count)
        self._baseline = Filter.fading_mean(_BASELINE_S * rate, 2 * count)
        self._last_raw = np.full((len(self._channels), 1), np.nan)
        self._last_change = np.zeros((len(self._channels), 1), np.intp)
        self._last_slow = np.zeros((count, 1))
        self._last_disturbed = np.zeros((count, 1), np.intp)

    def push(self, samples: Floats, position: int) -> Tracked:
        """Take raw (channels, samples) in µV, of which the first is the stream's `position`."""
        indices = position + np.arange(samples.shape[1])
        raw = samples[self._channels]
        raw[~(np.abs(raw) < 1e9)] = np.nan
        filtered = self._filter.push(raw)
        is_faulty = self._is_faulty(raw, indices)
        derived = np.array([filtered[first] - sum(filtered[rest]) for first, *rest in self._rows])
        is_disturbed = np.array([is_faulty[rows].any(axis=0) for rows in self._rows])
        is_disturbed |= np.abs(derived) > _MOST_UV
        is_disturbed |= self._is_a_burst(derived, ~is_disturbed)
        last_disturbed = latest(is_disturbed, indices, self._last_disturbed)
        self._last_disturbed = last_disturbed[:, -1:]
        slow = np.hstack([self._last_slow, self._low_pass.push(derived)])
        self._last_slow = slow[:, -1:]

        step = self._rate / RATE
        numbers = np.arange(max(int(position / step) - 1, 0), int(indices[-1] / step) + 2)
        following = np.ceil(numbers * step - 1e-6).astype(np.intp)
        is_new = (position <= following) & (following <= indices[-1])
        numbers = numbers[is_new]
        following = following[is_new]
        share = following - numbers * step
        places = following - position
        points = share * slow[:, places] + (1 - share) * slow[:, places + 1]
        is_recent = following - last_disturbed[:, places] < math.ceil(step)
        return Tracked(numbers, following + 1, points, is_recent)

    def _is_faulty(self, raw: Floats, indices: Integers) -> Mask:
        steps = np.abs(np.diff(raw, prepend=self._last_raw))
        self._last_raw = raw[:, -1:]
        last_change = latest(steps != 0, indices, self._last_change)
        self._last_change = last_change[:, -1:]
        return ~(steps < _MOST_STEP_UV) | (indices - last_change >= _FLAT_S * self._rate)

    def _is_a_burst(self, derived: Floats, is_sound: Mask) -> Mask:
        """The baseline is a geometric mean, which the bursts themselves hardly raise."""
        power = self._burst.push(np.square(self._high_pass.push(derived)))
        terms = np.vstack([np.log(power + 1e-6) * is_sound, is_sound])
        total, weight = np.split(self._baseline.push(terms), 2)
        baseline = np.exp(total / np.maximum(weight, 1e-9))
        return power > np.maximum(_BURST_RATIO**2 * baseline, _LEAST_BURST_UV**2)


def latest(is_so: Mask, indices: Integers, before: Integers) -> Integers:
    """For each row and column, the index at which it was last so. `before` is that so far."""
    return np.maximum.accumulate(np.where(is_so, indices, before), axis=1)
