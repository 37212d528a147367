"""Causal smoothers: the linear dynamical system (LDS) and a running mean."""

import numpy as np
from scipy.signal import lfilter

from hypnostream.streamer.arrays import Floats

LDS_RATIO = 0.001


class KalmanSmoother:
    """The LDS: a random walk seen through noise, filtered separately for each feature.

    `ratio` is Q/R, the walk's variance per step over that of the noise. The time constant settles
    at about 1/√ratio steps.
    """

    def __init__(self, shape: tuple[int, ...], ratio: float | Floats = LDS_RATIO) -> None:
        self._ratio = ratio
        self._estimate = np.zeros(shape)
        # In units of R. Being infinite at first, it makes the first observation the estimate.
        self._variance = np.full(shape, np.inf)

    def push(self, observations: Floats) -> Floats:
        """Take (steps, *shape) and return the estimate after each step.

        A NaN only predicts. The estimate is NaN until its feature has been observed.
        """
        estimates, variances = self.push_with_variance(observations)
        estimates[np.isinf(variances)] = np.nan
        return estimates

    def push_with_variance(self, observations: Floats) -> tuple[Floats, Floats]:
        """The estimates, which are 0 until then, and their variances in units of R."""
        seen = ~np.isnan(observations)
        values = np.where(seen, observations, 0)
        estimates, variances = np.empty_like(values), np.empty_like(values)
        for step, value in enumerate(values):
            predicted = self._variance + self._ratio
            gain = seen[step] / (1 + 1 / predicted)
            estimates[step] = self._estimate = self._estimate + gain * (value - self._estimate)
            variances[step] = self._variance = np.where(seen[step], gain, predicted)
        return estimates, variances


class RunningMean:
    """The mean of all steps so far, in which a step's weight fades over `memory` steps."""

    def __init__(self, shape: tuple[int, ...], memory: float) -> None:
        self._decay = 1 - 1 / memory
        self._state = np.zeros((1, *shape))
        self._steps = 0

    def push(self, values: Floats) -> tuple[Floats, Floats]:
        """Take (steps, *shape); return the mean and the total weight after each step."""
        sums, self._state = lfilter([1.0], [1.0, -self._decay], values, axis=0, zi=self._state)
        counts = self._steps + np.arange(1, len(values) + 1)
        self._steps += len(values)
        weights = (1 - self._decay**counts) / (1 - self._decay)
        return (sums.T / weights).T, weights
