"""Selection and metrics from pairs of rows, after Zhang et al., 2021.

Σ_U is the covariance of the differences between rows of one class, and Σ_D between rows of two.
"""

import heapq
from collections.abc import Iterator
from itertools import islice
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import TransformerMixin
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import StandardScaler
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from hypnostream.models.selectors.base import Selector, Supervised
from hypnostream.streamer.arrays import Floats, Integers

_RIDGE = 1e-6  # of each variance, for features that are copies of each other
_PROBES = 1000


def near_pair_covariances(
    X: Floats, y: Integers, n_neighbors: int, seed: int | None
) -> tuple[Floats, Floats]:
    """Σ_U and Σ_D from random rows, each paired with its nearest in its class and outside it."""
    probes = check_random_state(seed).permutation(len(X))[:_PROBES]
    standardised = StandardScaler().fit_transform(X)
    sums = np.zeros((2, X.shape[1], X.shape[1]))
    n_pairs = 0
    for label in np.unique(y[probes]):
        own = probes[y[probes] == label]
        is_alike = y == label
        count = min(n_neighbors, int(is_alike.sum()) - 1, int((~is_alike).sum()))
        if not count:
            continue
        n_pairs += count * len(own)
        # In its own class, a probe's nearest row is itself, which adds nothing.
        for total, rows, wanted in (sums[0], is_alike, count + 1), (sums[1], ~is_alike, count):
            search = NearestNeighbors(n_neighbors=wanted).fit(standardised[rows])
            near = X[rows][search.kneighbors(standardised[own], return_distance=False)]
            differences = (near - X[own, None]).reshape(-1, X.shape[1])
            total += differences.T @ differences
    alike, unlike = sums / max(n_pairs, 1) + _ridge(X)
    return alike, unlike


def _ridge(X: Floats) -> Floats:
    return np.diag(_RIDGE * X.var(axis=0) + 1e-30)


def pair_covariances(X: Floats, y: Integers) -> tuple[Floats, Floats]:
    """Σ_U and Σ_D over all pairs, from the classes' scatter and so without forming the pairs."""

    def over_pairs(rows: Floats) -> Floats:
        centred = rows - rows.mean(axis=0)
        return 2 * len(rows) * centred.T @ centred

    sizes = np.bincount(y)
    alike = np.sum([over_pairs(X[y == label]) for label in range(len(sizes))], axis=0)
    unlike = over_pairs(X) - alike
    ridge = _ridge(X)
    n_alike = max(sizes @ (sizes - 1), 1)
    return alike / n_alike + ridge, unlike / (len(y) ** 2 - sizes @ sizes) + ridge


class _OnPairs(Supervised):
    # An estimator that was pickled without these used all pairs.
    n_neighbors: int | None = None
    random_state: int | None = 0

    def _covariances(self, X: Floats, y: Integers) -> tuple[Floats, Floats]:
        if self.n_neighbors is None:
            return pair_covariances(X, y)
        if self.n_neighbors < 1:
            raise ValueError(f"n_neighbors is {self.n_neighbors}; pass 1 or more.")
        return near_pair_covariances(X, y, self.n_neighbors, self.random_state)


class PlausibilityScore(Selector, _OnPairs):
    """Chooses the subset whose eigenvalues λ of Σ_U⁻¹Σ_D give the highest score:

        variant 1: ½ Σ (λ − ln λ − 1) over λ ≥ 1        variant 2: ½ Σ (λ − ln(λ + 1))

    Parameters:
        k: how many features to keep.
        variant: 1 or 2.
        n_subsets: how many subsets it tries, of those that would score best if the features were
            independent.
        n_neighbors: the pairs of each kind for each of 1,000 rows. The paper tries 20, 50 and 100.
            None takes all pairs of all rows.
        random_state: the seed of those rows.

    Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility score: a novel
    feature selection method based on metric learning. IEEE Journal of Biomedical and Health
    Informatics. Equations 11 to 16.
    """

    def __init__(
        self,
        k: int = 10,
        *,
        variant: int = 1,
        n_subsets: int = 2000,
        n_neighbors: int | None = 50,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(k)
        self.variant = variant
        self.n_subsets = n_subsets
        self.n_neighbors = n_neighbors
        self.random_state = random_state

    def _select(self, X: Floats, y: Integers, k: int) -> Integers:
        if self.variant not in (1, 2):
            raise ValueError(f"variant is {self.variant}; pass 1 or 2.")
        alike, unlike = self._covariances(X, y)

        def score(subset: Integers) -> float:
            block = np.ix_(subset, subset)
            return float(self._terms(eigh(unlike[block], alike[block], eigvals_only=True)).sum())

        singly = self._terms(np.diag(unlike) / np.diag(alike))
        best = max(islice(subsets_by_sum(singly, k), self.n_subsets), key=score)
        self.plausibility_ = score(best)
        return best

    def _terms(self, ratios: Floats) -> Floats:
        if self.variant == 2:
            return (ratios - np.log1p(ratios)) / 2
        ratios = np.maximum(ratios, 1)
        return (ratios - np.log(ratios) - 1) / 2


def subsets_by_sum(values: Floats, k: int) -> Iterator[Integers]:
    """Every subset of `k` indices, in falling order of the sum of their values."""
    order = np.argsort(-values, kind="stable")
    first = tuple(range(k))
    queue = [(0.0, first)]
    seen = {first}
    while queue:
        _, ranks = heapq.heappop(queue)
        yield order[list(ranks)]
        for place, rank in enumerate(ranks):
            worse = (*ranks[:place], rank + 1, *ranks[place + 1 :])
            if rank + 1 < len(order) and rank + 1 not in ranks and worse not in seen:
                seen.add(worse)
                heapq.heappush(queue, (-float(values[order[list(worse)]].sum()), worse))


class _Metric(TransformerMixin, _OnPairs):
    """Maps rows so that Euclidean distance is the metric. Any classifier can follow."""

    def __init__(self, *, n_neighbors: int | None = 50, random_state: int | None = 0) -> None:
        self.n_neighbors = n_neighbors
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self.components_ = self._components(*self._covariances(*self._training_set(X, y)))
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=float) @ self.components_.T

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        raise NotImplementedError


class KISS(_Metric):
    """d² = Δᵀ(Σ_U⁻¹ − Σ_D⁻¹)Δ, with negative eigenvalues set to zero.

    Parameters:
        n_neighbors: the pairs of each kind for each of 1,000 rows. The paper tries 20, 50 and 100.
            None takes all pairs of all rows.
        random_state: the seed of those rows.

    Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility score: a novel
    feature selection method based on metric learning. IEEE Journal of Biomedical and Health
    Informatics.
    """

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        values, vectors = eigh(np.linalg.inv(alike) - np.linalg.inv(unlike))
        return (vectors * np.sqrt(np.maximum(values, 0))).T


class XQDA(_Metric):
    """The `KISS` metric within the directions in which Σ_D exceeds Σ_U.

    Parameters:
        n_neighbors: the pairs of each kind for each of 1,000 rows. The paper tries 20, 50 and 100.
            None takes all pairs of all rows.
        random_state: the seed of those rows.

    Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility score: a novel
    feature selection method based on metric learning. IEEE Journal of Biomedical and Health
    Informatics.
    """

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        ratios, vectors = eigh(unlike, alike)
        return (vectors * np.sqrt(1 - 1 / np.maximum(ratios, 1))).T
