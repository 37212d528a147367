"""Causal smoothers: the linear dynamical system (LDS) and an exponentially weighted sum."""

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.recursion import recursive_filter

LDS_RATIO = 0.001
_WIDE = 500  # values in a step


class KalmanSmoother:
    """The LDS: a random walk seen through noise, filtered separately for each feature.

    `ratio` is Q/R, the walk's variance per step over that of the noise. The time constant settles
    at about 1/√ratio steps.
    """

    def __init__(self, shape: tuple[int, ...], ratio: float | Floats = LDS_RATIO) -> None:
        self._inverse_ratio = np.full(shape, 1 / ratio)
        self._estimate = np.zeros(shape)
        self._unknown = np.full(shape, np.nan)
        self.weight = np.zeros(shape)
        """How many observations the estimate is worth: R over its variance."""

    def step(self, observation: Floats) -> Floats:
        """Update with one observation and return the estimate.

        A NaN only predicts. A feature that was never observed is NaN.
        """
        seen = np.isfinite(observation)
        self.weight = self.weight * self._inverse_ratio / (self.weight + self._inverse_ratio) + seen
        correction = (observation - self._estimate) / self.weight
        np.add(self._estimate, correction, out=self._estimate, where=seen)
        return np.where(self.weight, self._estimate, self._unknown)

    def push(self, observations: Floats) -> Floats:
        """Take (steps, *shape) and return the estimate after each step."""
        return np.array([self.step(observation) for observation in observations])


class FadingSum:
    """An exponentially weighted running sum, with a time constant of `memory` steps."""

    def __init__(self, shape: tuple[int, ...], memory: float) -> None:
        self.decay = 1 - 1 / memory
        self._faded = np.zeros((1, *shape))

    def push(self, values: Floats) -> Floats:
        """Take (steps, *shape) and return the sum after each step."""
        if len(values) > 1 and self._faded.size < _WIDE:
            feedback = np.array([1, -self.decay])
            sums, self._faded = recursive_filter(np.ones(1), feedback, values, 0, self._faded)
            return sums
        # The same arithmetic. The filter is slow to start, and takes one column at a time.
        sums = values.astype(float)
        for step in sums:
            step += self._faded[0]
            self._faded = self.decay * step[None]
        return sums

    def fade(self, steps: int) -> None:
        """Advance by steps that add nothing."""
        self._faded = self._faded * self.decay**steps
