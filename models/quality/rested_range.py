"""The distance of a recording from a person's enrolments, in units of rested variation."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats

# How one rested recording scatters about a person's own mean, in dB.
_BAND_SPREAD_DB = 0.9
_BAND_CORRELATION = 0.3
_PATTERN_SPREAD_DB = 1.0
_WHITENING = np.linalg.inv(
    np.linalg.cholesky(_BAND_SPREAD_DB**2 * np.where(np.eye(3), 1, _BAND_CORRELATION))
)
_USUAL_WEIGHT = 4  # the usual spread counts as so many of the person's own enrolments
_OWN_VARIANCE = 0.5, 2.0  # over the usual; neither one morning's enrolments nor a bad one set it


class Limits(NamedTuple):
    """Where the rested range ends, in standard deviations."""

    bands: float
    pattern: float
    towards_sleepless: float


LIMITS_BY_SHARE = {
    0.4: Limits(bands=2.9, pattern=2.8, towards_sleepless=0.25),
    0.3: Limits(bands=3.0, pattern=2.8, towards_sleepless=0.4),
    0.2: Limits(bands=3.3, pattern=2.8, towards_sleepless=0.6),
    0.1: Limits(bands=3.6, pattern=2.8, towards_sleepless=1.15),
}
"""By the share of rested people who may miss `good`, from `rested_days.choose_limits`."""
LIMITS = LIMITS_BY_SHARE[0.4]


@dataclass(frozen=True, eq=False)
class Change:
    bands: Floats  # of theta, alpha and beta, in dB
    size: float  # their Mahalanobis length
    pattern: float  # the RMS change in how they are spread over the channels, in SD

    def distance(self, limits: Limits = LIMITS) -> float:
        return max(self.size / limits.bands, self.pattern / limits.pattern)


class RestedRange:
    """Levels are (channels, bands) in dB, with NaN for a channel that was not usable."""

    def __init__(self, enrolled: Floats, *, is_cap: bool = False) -> None:
        """`enrolled` has the levels of each enrolment."""
        self._is_known = ~np.isnan(enrolled[..., 0]).all(axis=0)
        known = enrolled[:, self._is_known]
        self._enrolled = np.where(np.isnan(known), np.nanmean(known, axis=0), known)
        # A channel close to the reference, as a Muse's AF7 is, has little EEG and much else.
        power = 10 ** (self._enrolled[..., :2].mean(axis=(0, 2)) / 10)
        self._weights = np.ones(len(power)) if is_cap else np.minimum(power / np.median(power), 1)

    def change(self, levels: Floats) -> Change:
        levels = levels[self._is_known]
        shared = ~np.isnan(levels[:, 0])
        if not shared.any():
            return Change(np.full(3, np.nan), np.inf, np.inf)
        enrolled = self._enrolled[:, shared]
        weights = self._weights[shared]
        mean = enrolled.mean(axis=0)
        weights = weights / weights.sum()
        change = levels[shared] - mean
        scatter = enrolled - mean
        bands = weights @ change
        # The mean of few enrolments is itself uncertain.
        widening = (1 + 1 / len(enrolled)) ** 0.5
        size = _size(bands, weights @ scatter)
        pattern = _pattern(change, scatter)
        return Change(bands, size / widening, pattern / widening)


def _size(change: Floats, scatter: Floats) -> float:
    own = scatter @ _WHITENING.T
    squares, directions = np.linalg.eigh(own.T @ own)
    along = _WHITENING @ change @ directions
    return float(np.sqrt(np.sum(along**2 / _variance(squares, len(scatter)))))


def _pattern(change: Floats, scatter: Floats) -> float:
    def mean_square(levels: Floats) -> Floats:
        uneven = (levels - levels.mean(axis=-2, keepdims=True)) / _PATTERN_SPREAD_DB
        return np.sum(uneven**2) / max(change.size - change.shape[1], 1)

    return float(np.sqrt(mean_square(change) / _variance(mean_square(scatter), len(scatter))))


def _variance(squares: Floats, enrolments: int) -> Floats:
    """Between the usual one, which is 1, and the person's own."""
    return np.clip((_USUAL_WEIGHT + squares) / (_USUAL_WEIGHT + enrolments - 1), *_OWN_VARIANCE)
