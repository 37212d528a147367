"""The wavelet features of Wen, 2021.

The paper has windows of 25 s and means over 80, 140 and 200 s. These follow the scorer's epochs
instead: 30 s, and means over the last 3, 5 and 7 of them.
"""

import numpy as np
import pywt

from hypnostream.models.features.epoch_features import EpochDescriber
from hypnostream.models.features.smoothers import TrailingMean
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS

RATE = 128  # at which A4, D4, D3 and D2 are delta, theta, alpha and beta
_SPANS = (1, 3, 5, 7)
_OF_AN_EPOCH = [f"{level}_{each}" for level in ("a4", "d4", "d3", "d2") for each in ("mean", "sd")]
NAMES = tuple(f"{name}_{span * EPOCH_SECONDS}s" for span in _SPANS for name in _OF_AN_EPOCH)


def wavelet_moments(epochs: Floats) -> Floats:
    """From (epochs, samples) to the mean and deviation of the size of four db4 levels."""
    sizes = map(np.abs, pywt.wavedec(epochs, "db4", level=4, axis=-1)[:4])
    return np.column_stack([each for size in sizes for each in (size.mean(-1), size.std(-1))])


class SlidingMeans:
    def __init__(self) -> None:
        self._means = [TrailingMean(len(_OF_AN_EPOCH), span) for span in _SPANS]

    def push(self, moments: Floats) -> Floats:
        """From consecutive epochs' moments to (epochs, 32), in the order of `NAMES`."""
        return np.hstack([mean.push(moments) for mean in self._means])


MOMENTS = EpochDescriber(tuple(_OF_AN_EPOCH), RATE, wavelet_moments)
