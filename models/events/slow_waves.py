"""Slow waves between zero crossings: Massimini et al., J Neurosci 24, 2004.

The sizes are the smaller ones of Carrier et al., Eur J Neurosci 33, 2011, which suit older people
too, and match the 75 µV of the scorers' rule.
"""

from collections.abc import Iterator

import numpy as np

from hypnostream.models.events.waves import RATE, Found, band
from hypnostream.streamer.arrays import Floats, Mask

_TROUGH_UV, _LEAST_UV, _MOST_UV = -40, 75, 500  # anything larger is a movement
_TROUGH_S = (0.25, 1.5)
_LONGEST_PEAK_S = 1.5


def slow_waves(samples: Floats, is_good: Mask) -> Iterator[Found]:
    """Find each trough with its following peak, in samples in µV at 100 Hz."""
    slow = band(samples, 0, 4)
    crossings = np.flatnonzero(np.diff(slow < 0)) + 1
    troughs = np.minimum.reduceat(slow, crossings)[:-2] if len(crossings) > 2 else slow[:0]
    for place in np.flatnonzero(troughs <= _TROUGH_UV):
        falls, rises, ends = crossings[place : place + 3].tolist()
        size = float(np.ptp(slow[falls:ends]))
        is_slow = _TROUGH_S[0] <= (rises - falls) / RATE <= _TROUGH_S[1]
        if is_slow and (ends - rises) / RATE <= _LONGEST_PEAK_S and _LEAST_UV <= size <= _MOST_UV:
            trough = falls + int(slow[falls:rises].argmin())
            peak = rises + int(slow[rises:ends].argmax())
            slope = size * RATE / (peak - trough)
            yield Found(falls, ends, ends + 1, size, trough, RATE / (ends - falls), slope)
