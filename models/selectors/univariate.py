"""Selectors that give each feature a score, in `scores_`, and keep the highest."""

import numpy as np
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import minmax_scale
from sklearn.utils import check_random_state

from hypnostream.models.selectors.base import Selector
from hypnostream.streamer.arrays import Floats, Integers


class _Ranking(Selector):
    def _score(self, X: Floats, y: Integers) -> Floats:
        raise NotImplementedError

    def _select(self, X: Floats, y: Integers, k: int) -> Integers:
        self.scores_ = self._score(X, y)
        return np.argsort(-self.scores_, kind="stable")[:k]


class FisherScore(_Ranking):
    """Σ nᶜ(μᶜ − μ)² over Σ nᶜσᶜ², across the classes c.

    Parameters:
        k: how many features to keep.

    A baseline in Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility
    score: a novel feature selection method based on metric learning. IEEE Journal of Biomedical and
    Health Informatics.
    """

    def _score(self, X: Floats, y: Integers) -> Floats:
        means = _class_means(X, y)[y]
        within = np.sum((X - means) ** 2, axis=0)
        return np.sum((means - X.mean(axis=0)) ** 2, axis=0) / np.maximum(within, 1e-300)


class EnergyChange(_Ranking):
    """The product of the steps in mean energy from each class to the next: (E₄ − E₆)(E₆ − E₈).

    It is high where energy moves one way with the hours slept, so the labels must sort in that
    order. With two classes it is the squared step. Give it the energies as they are: on
    standardised logarithms it ranks as `FisherScore` does.

    Parameters:
        k: how many features to keep.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def _score(self, X: Floats, y: Integers) -> Floats:
        steps = np.diff(_class_means(X, y), axis=0)
        return steps[0] ** 2 if len(steps) == 1 else np.sum(steps[:-1] * steps[1:], axis=0)


class ReliefF(_Ranking):
    """How much further a feature puts a row from its neighbours in other classes than in its own.

    Each other class counts by its share of the rows.

    Parameters:
        k: how many features to keep.
        n_neighbors: of each probe, in each class.
        n_probes, random_state: how many rows are probed, and their seed.

    A baseline in Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility
    score: a novel feature selection method based on metric learning. IEEE Journal of Biomedical and
    Health Informatics.
    """

    def __init__(
        self,
        k: int = 10,
        *,
        n_neighbors: int = 10,
        n_probes: int = 1000,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(k)
        self.n_neighbors = n_neighbors
        self.n_probes = n_probes
        self.random_state = random_state

    def _score(self, X: Floats, y: Integers) -> Floats:
        X = minmax_scale(X)
        shares = np.bincount(y) / len(y)
        probes = check_random_state(self.random_state).permutation(len(X))[: self.n_probes]
        scores = np.zeros(X.shape[1])
        for label, share in enumerate(shares):
            members = X[y == label]
            is_own = y[probes] == label
            count = min(self.n_neighbors + 1, len(members))
            search = NearestNeighbors(n_neighbors=count, metric="manhattan").fit(members)
            distances = np.abs(members[search.kneighbors(X[probes])[1]] - X[probes, None])
            # In its own class, a probe's nearest row is itself.
            scores -= distances[is_own].sum(axis=(0, 1)) / max(count - 1, 1)
            misses = distances[~is_own, : self.n_neighbors].mean(axis=1)
            scores += share / (1 - shares[y[probes][~is_own]]) @ misses
        return scores / len(probes)


def _class_means(X: Floats, y: Integers) -> Floats:
    return np.array([X[y == label].mean(axis=0) for label in range(y.max() + 1)])
