"""Smoothing. Rows are the consecutive steps of one recording, with NaN where one is missing."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hypnostream.models.features.smoothers import TrailingMean, fit_noise, smooth_both_ways
from hypnostream.models.hmm import StageFilter, StageHmm
from hypnostream.models.transformers.base import RowTransformer
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.smoothing import LDS_RATIO, KalmanSmoother


class _OfSteps(RowTransformer):
    _takes_nan = True


class LDS(_OfSteps):
    """Each feature as a random walk seen through noise, with `ratio` as Q/R.

    With `backward` it minimises Σ (x − z)² + Σ (Δz)² / ratio over the whole recording. With
    `em_rounds`, `fit` learns each feature's Q and R, as `walk_` and `noise_`.

    Parameters:
        ratio: the higher, the faster it follows.
        backward: whether later rows count too.
        em_rounds: of expectation-maximisation; 0 keeps `ratio`.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def __init__(
        self, ratio: float = LDS_RATIO, *, backward: bool = False, em_rounds: int = 0
    ) -> None:
        self.ratio = ratio
        self.backward = backward
        self.em_rounds = em_rounds

    def _fit(self, X: Floats) -> None:
        self.ratio_ = np.full(X.shape[1], self.ratio)
        if self.em_rounds:
            self.walk_, self.noise_ = fit_noise(X, self.em_rounds)
            self.ratio_ = self.walk_ / self.noise_

    def _transform(self, X: Floats) -> Floats:
        if self.backward:
            return smooth_both_ways(X, self.ratio_)
        return KalmanSmoother(X.shape[1:], self.ratio_).push(X)


class MovingAverage(_OfSteps):
    """The mean of the last `steps` rows: the LDS's rival in Wang et al., 2016.

    Parameters:
        steps: how many rows are averaged.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def __init__(self, steps: int = 20) -> None:
        self.steps = steps

    def _transform(self, X: Floats) -> Floats:
        return TrailingMean(X.shape[1], self.steps).push(X)


class StageCorrection(_OfSteps):
    """Corrects a classifier's (epochs, stages) probabilities by how stages follow one another.

    Wen, 2021, names this step and gives no rule. Here it is a hidden Markov model, whose
    transitions are counted in `y`: column numbers, with −1 for unscored epochs and between nights.

    Parameters:
        backward: whether later epochs count too.

    Wen (2021). Sleep quality detection based on EEG signals using transfer support vector machine
    algorithm. Frontiers in Neuroscience 15, 670745.
    """

    def __init__(self, *, backward: bool = False) -> None:
        self.backward = backward

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        count = self._checked(X, reset=True).shape[1]
        stages = np.asarray(y)
        if stages.dtype.kind != "i" or stages.max() >= count:
            raise ValueError("y must hold each epoch's stage as a column number of X, or -1.")
        self.chain_ = StageHmm.counted(stages[:-1], stages[1:], count)
        return self

    def _transform(self, X: Floats) -> Floats:
        forward = StageFilter(self.chain_).push(X)
        return self.chain_.look_back(forward) if self.backward else forward
