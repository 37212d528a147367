"""Follows the signal's size, so that a new fit or a freak epoch cannot distort the night's memory.

Gains are in log power. Time is the first axis.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.models.features.epoch_features import LOG_POWER, VARIANCES
from hypnostream.streamer.arrays import Floats

# The weighted means of the log levels that vary least within a night of Sleep-EDF.
_BY_WAVELETS = np.array([0.08, -0.17, 0.3, 0.54, 0.09, 0.16])
_BY_BANDS = np.array([0, 0.38, 0.34, 0, 0.28])
_MEDIAN_EPOCHS = 15
_MOST_DEPARTURE = 1.0  # of one epoch's size from that median; any more is put down to the gain


class GainTracker:
    """The median size of the last few epochs. It takes up a new gain within four minutes."""

    def __init__(self) -> None:
        self._recent: Floats | None = None

    def push(self, features: Floats) -> Floats:
        """From (epochs, ..., 24) to (epochs, ..., 1)."""
        sizes = _sizes(features)
        if self._recent is None:
            self._recent = _unknown(_MEDIAN_EPOCHS - 1, sizes)
        known = np.concatenate([self._recent, sizes])
        self._recent = known[len(sizes) :]
        return _gains(sizes, known)


def centred_gains(features: Floats) -> Floats:
    """Likewise, from the epochs to either side."""
    sizes = _sizes(features)
    margin = _unknown(_MEDIAN_EPOCHS // 2, sizes)
    return _gains(sizes, np.concatenate([margin, sizes, margin]))


def _sizes(features: Floats) -> Floats:
    by_wavelets = np.vecdot(np.log(np.maximum(features[..., VARIANCES], 1e-12)), _BY_WAVELETS)
    by_bands = np.vecdot(features[..., LOG_POWER], _BY_BANDS)
    return np.expand_dims(np.where(np.isnan(by_bands), by_wavelets, by_bands), -1)


def _unknown(epochs: int, like: Floats) -> Floats:
    return np.full((epochs, *like.shape[1:]), np.nan)


def _gains(sizes: Floats, padded: Floats) -> Floats:
    ordered = np.sort(sliding_window_view(padded, _MEDIAN_EPOCHS, axis=0))
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    median = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    return sizes - np.clip(sizes - median, -_MOST_DEPARTURE, _MOST_DEPARTURE)
