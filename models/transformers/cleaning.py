"""Cleaning. Rows are samples in µV, and columns are channels."""

from collections.abc import Sequence

import numpy as np

from hypnostream.models.features.cleaning.blinks import blink_removal
from hypnostream.models.features.cleaning.electrodes import average_reference, interpolation
from hypnostream.models.transformers.base import RowTransformer
from hypnostream.streamer.arrays import Floats


class _Mixing(RowTransformer):
    matrix_: Floats

    def _transform(self, X: Floats) -> Floats:
        return X @ self.matrix_.T


class AverageReference(_Mixing):
    """Re-references (samples, channels) to the mean of all channels. Units are kept."""

    def _fit(self, X: Floats) -> None:
        self.matrix_ = average_reference(X.shape[1])


class NeighbourInterpolation(_Mixing):
    """Replaces each `bad` column of (samples, channels) by the mean of its good neighbours.

    Parameters:
        channels: the 10-20 name of each column.
        bad: the names of those to replace.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def __init__(self, channels: Sequence[str], bad: Sequence[str]) -> None:
        self.channels = channels
        self.bad = bad

    def _fit(self, X: Floats) -> None:
        if len(self.channels) != X.shape[1] or not set(self.bad) <= set(self.channels):
            raise ValueError("channels must name each column, and bad must be some of them.")
        self.matrix_, good = interpolation(self.channels, ~np.isin(self.channels, self.bad))
        if not good.all():
            raise ValueError(f"{self.channels[int(good.argmin())]} has under two good neighbours.")


class BlinkRemoval(_Mixing):
    """Subtracts the independent components that are blinks from (samples, channels) in µV.

    Parameters:
        channels: the 10-20 name of each column.
        rate: of the samples, in Hz.

    Zhang, Zheng and Lu (2017). EEG-based sleep quality evaluation with deep transfer learning.
    International Conference on Neural Information Processing.
    """

    def __init__(self, channels: Sequence[str], rate: float) -> None:
        self.channels = channels
        self.rate = rate

    def _fit(self, X: Floats) -> None:
        if len(self.channels) != X.shape[1]:
            raise ValueError("channels must name each column.")
        self.matrix_ = blink_removal(X.T, self.channels, self.rate)
