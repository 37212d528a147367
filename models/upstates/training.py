"""Fits the predictor's filter on stretches of N3. `benchmarks/upstates.py --fit` stores it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.models.features.derivations import Derivation
from hypnostream.models.features.slow_phase import analytic_signal, value_at
from hypnostream.models.upstates.predictor import HINDSIGHT, HISTORY, HORIZON_S, PeakFinder
from hypnostream.models.upstates.tracking import RATE, Tracked, Tracker
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.filters import mains_frequencies

_RIDGE = 1.0  # µV²
_EDGE = 4 * RATE  # points at either end, where the zero-phase filter has not settled


class Stretch(NamedTuple):
    points: Tracked
    analytic: np.ndarray
    rate: float

    @classmethod
    def of(cls, samples: Floats, rate: float) -> "Stretch":
        """From one derivation's raw samples in µV."""
        tracker = Tracker(rate, [Derivation("", (0,), 0)], mains_frequencies(None))
        return cls(tracker.push(samples[None], 0), analytic_signal(samples, rate), rate)

    def phases(self, weights: Floats) -> Floats:
        """The true phase in radians at each peak that these weights foretell."""
        times = np.array([peak.at for peak in PeakFinder(weights, 1).push(self.points)])
        return np.angle(value_at(self.analytic, self.rate, times))


def fit(stretches: Sequence[Stretch]) -> Floats:
    """The filters, as `shipped_weights` gives them. The one ahead is turned to no mean error."""
    ahead = _ridge(stretches, HORIZON_S)
    # A crossing is seen half a point late on average.
    in_hindsight = _ridge(stretches, HORIZON_S - (HINDSIGHT + 0.5) / RATE)
    uncorrected = _parts(ahead, 0 * in_hindsight)
    phases = np.concatenate([each.phases(uncorrected) for each in stretches])
    return _parts(ahead * np.exp(1j * np.angle(np.exp(1j * phases).mean())), in_hindsight)


def _ridge(stretches: Sequence[Stretch], lead_s: float) -> np.ndarray:
    """Regress the analytic signal so far ahead on the past, with equal weight for each person."""
    covariance = _RIDGE * np.eye(HISTORY)
    cross = np.zeros(HISTORY, complex)
    for points, analytic, rate in stretches:
        inputs = sliding_window_view(points.slow[0], HISTORY)[_EDGE:-_EDGE, ::-1]
        times = points.numbers[HISTORY - 1 :][_EDGE:-_EDGE] / RATE + lead_s
        share = 1 / len(inputs) / len(stretches)
        covariance += share * inputs.T @ inputs
        cross += share * inputs.T @ value_at(analytic, rate, times)
    return np.linalg.solve(covariance, cross)


def _parts(ahead: np.ndarray, in_hindsight: np.ndarray) -> Floats:
    return np.array([ahead.real, ahead.imag, in_hindsight.real, in_hindsight.imag])
