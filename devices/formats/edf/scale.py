"""The physical ranges of a recording's signals, and their quantisation."""

import math
from typing import Self

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.signal.check import MAX_SWING_UV
from hypnostream.streamer.stream import AuxStream

_BDF_REACHES = np.array([2**18, 2**20, 2**23])  # µV; a header's field has room for no more
_ROOM_TO_DRIFT = 1.3
_FULL_SCALE = {"g": 16, "deg/s": 4096, "%": 128}  # by unit


class Scale:
    """The range of each EEG channel in µV, for samples of `width` bytes."""

    def __init__(self, low: Floats, high: Floats, width: int) -> None:
        self.width = width
        self.most = 2 ** (8 * width - 1) - 1
        self.least = -self.most - 1
        self.low = low[:, None]
        self.high = high[:, None]
        self._gain = (self.high - self.low) / (self.most - self.least)
        self._offset = self.low - self.least * self._gain

    @classmethod
    def fitted(cls, first: Floats, width: int, rail: float | None = None) -> Self:
        """Fit the ranges to the `first` (channels, samples)."""
        usable = [row[np.abs(row) < _BDF_REACHES[-1]] for row in first]
        levels = np.array([round(np.median(row)) if len(row) else 0 for row in usable])
        if width == 3:
            needed = max(_ROOM_TO_DRIFT * np.abs(levels).max() + MAX_SWING_UV, rail or 0)
            centres = np.zeros(len(first))
            reach = _BDF_REACHES[np.searchsorted(_BDF_REACHES[:-1], needed)]
        else:
            # Sixteen bits cannot span an amplifier's offset, so centre them on it. A channel with
            # an offset is DC-coupled, and needs room to drift.
            centres = levels
            reach = np.where(np.abs(levels) > 1500, 16384, 3276)
        return cls(centres - reach, centres + reach, width)

    def exceeded(self, samples: Floats) -> Mask:
        """For each channel, whether a sample lies outside its range."""
        return np.asarray(((samples < self.low) | (samples > self.high)).any(axis=1))

    def steps(self, samples: Floats) -> Floats:
        """Convert µV to digital values, not yet rounded. NaN where a sample is not finite."""
        steps = (np.clip(samples, self.low, self.high) - self._offset) / self._gain
        return np.where(np.isfinite(samples), np.clip(steps, self.least + 1, self.most - 1), np.nan)


def aux_reach(stream: AuxStream, first: Floats, width: int) -> float | None:
    """How far either side of zero another signal's range goes. None until its samples can tell."""
    largest = np.abs(first[np.isfinite(first)]).max(initial=0)
    if stream.reach:
        needed = stream.reach
    elif not largest:
        return None
    elif stream.unit in _FULL_SCALE:
        needed = max(_FULL_SCALE[stream.unit], largest)
    elif stream.unit == "uV":
        needed = max(4 * largest, _BDF_REACHES[0] if width == 3 else 2048)
    else:
        needed = largest * (64 if width == 3 else 8)
    return float(min(max(2.0 ** math.ceil(math.log2(needed)), 2**-5), _BDF_REACHES[-1]))


def aux_steps(samples: Floats, reach: float, most: int) -> Integers:
    """Digital values, of which 0 stands for no sample. A real one is a step off it at least."""
    steps = np.clip(np.nan_to_num(samples), -reach, reach) * (most / reach)
    rounded = np.where(np.abs(steps) < 1, np.copysign(1, steps), np.round(steps))
    return np.where(np.isfinite(samples), rounded, 0).astype(np.intp)
