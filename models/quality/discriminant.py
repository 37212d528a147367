"""Linear discriminant analysis of rested against sleep-deprived."""

from dataclasses import dataclass
from functools import cached_property
from statistics import NormalDist

import numpy as np

from hypnostream.models.logistic import expit
from hypnostream.streamer.arrays import Floats

FALSE_ALARM_RATE = 0.10
_SHRINKAGE = 0.5  # of the correlations, which thirty people pin down poorly


@dataclass(frozen=True, eq=False)
class Discriminant:
    rested: Floats  # the mean of the rested class
    effect: Floats  # how far a sleepless night moves it
    covariance: Floats

    @classmethod
    def personal(cls, rested: Floats, deprived: Floats) -> "Discriminant":
        """Fit to changes from baseline, from each person's two recordings as (people, features).

        None of these people was recorded rested twice. So a rested change is taken to centre on
        zero and to scatter as the deprived ones do. Measured in other people, it scatters less.
        """
        changes = deprived - rested
        return cls(np.zeros(changes.shape[1]), changes.mean(axis=0), np.cov(changes.T))

    @classmethod
    def population(cls, rested: Floats, deprived: Floats) -> "Discriminant":
        """Fit to absolute levels, for a person without a baseline."""
        pooled = (np.cov(rested.T) + np.cov(deprived.T)) / 2
        return cls(rested.mean(axis=0), (deprived - rested).mean(axis=0), pooled)

    def on_another_headset(self, spread_db: float) -> "Discriminant":
        """Allow for an unknown offset in each band, three quarters of whose variance is shared."""
        offsets = spread_db**2 * (0.75 + 0.25 * np.eye(len(self.effect)))
        return Discriminant(self.rested, self.effect, self.covariance + offsets)

    @cached_property
    def separation(self) -> float:
        """d′: the distance between the classes, in standard deviations."""
        return float(self._direction @ self.effect)

    def score(self, features: Floats) -> float:
        """Standard deviations from the rested mean, towards the deprived one."""
        return float(self._direction @ (features - self.rested))

    def distance_from_deprived(self, features: Floats) -> float:
        """The Mahalanobis distance from the deprived class."""
        offset = features - self.rested - self.effect
        return float(np.sqrt(offset @ np.linalg.solve(self.covariance, offset)))

    def p_poor(self, score: float) -> float:
        """The probability of a sleepless night, had it been as likely as not beforehand."""
        return float(expit(self.separation * (score - self.separation / 2)))

    @cached_property
    def poor_from(self) -> float:
        """The `p_poor` that rested people exceed at the false-alarm rate."""
        return max(self.p_poor(NormalDist().inv_cdf(1 - FALSE_ALARM_RATE)), 0.5)

    @cached_property
    def _direction(self) -> Floats:
        diagonal = np.diag(np.diag(self.covariance))
        shrunk = self.covariance + _SHRINKAGE * (diagonal - self.covariance)
        weights = np.linalg.solve(shrunk, self.effect)
        return weights / np.sqrt(weights @ self.covariance @ weights)
