"""The LDS's backward (RTS) pass, its fit by EM, and a moving average."""

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.smoothing import LDS_RATIO, KalmanSmoother


class TrailingMean:
    """The mean of the last `steps` steps, leaving out NaN. NaN if all of them are."""

    def __init__(self, width: int, steps: int) -> None:
        self._earlier = np.full((steps - 1, width), np.nan)

    def push(self, values: Floats) -> Floats:
        """Take (steps, width)."""
        joined = np.concatenate([self._earlier, values])
        self._earlier = joined[len(values) :]
        seen = ~np.isnan(joined)
        known = np.nan_to_num(joined)
        sums, counts = np.zeros((2, *values.shape))
        for start in range(len(self._earlier) + 1):
            sums += known[start : start + len(values)]
            counts += seen[start : start + len(values)]
        return sums / np.where(counts > 0, counts, np.nan)


def smooth_both_ways(observations: Floats, ratio: float | Floats = LDS_RATIO) -> Floats:
    """The LDS given all of (steps, features), by Rauch, Tung and Striebel's backward pass."""
    means, variances, _ = _posterior(observations, ratio)
    return np.where(np.isinf(variances), np.nan, means)


def fit_noise(observations: Floats, rounds: int) -> tuple[Floats, Floats]:
    """Each feature's Q and R by expectation-maximisation, for (steps, features) with NaN holes."""
    noise = np.maximum(np.nanvar(observations, axis=0), 1e-30)
    walk = noise / 10
    for _ in range(rounds):
        means, variances, gains = _posterior(observations, walk / noise)
        step_variances = variances[:-1] + (1 - 2 * gains[:-1]) * variances[1:]
        walk = np.mean(np.diff(means, axis=0) ** 2 + noise * step_variances, axis=0)
        noise = np.nanmean((observations - means) ** 2 + noise * variances, axis=0)
    return walk, noise


def _posterior(observations: Floats, ratio: float | Floats) -> tuple[Floats, Floats, Floats]:
    """Means, variances in units of R, and how much each step follows the next."""
    forward = KalmanSmoother(observations.shape[1:], ratio)
    estimates, weights = zip(
        *[(forward.step(row), forward.weight) for row in observations], strict=True
    )
    with np.errstate(divide="ignore"):  # before the first observation, the variance is infinite
        means = np.nan_to_num(estimates)
        variances = 1 / np.array(weights)
    gains = 1 / (1 + ratio / variances)
    for step in reversed(range(len(means) - 1)):
        means[step] += gains[step] * (means[step + 1] - means[step])
        variances[step] = gains[step] * (ratio + gains[step] * variances[step + 1])
    return means, variances, gains
