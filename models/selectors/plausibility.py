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
from sklearn.utils.validation import check_is_fitted, validate_data

from hypnostream.models.selectors.base import Selector, Supervised
from hypnostream.streamer.arrays import Floats, Integers

_RIDGE = 1e-6  # of each variance, for features that are copies of each other


def pair_covariances(X: Floats, y: Integers) -> tuple[Floats, Floats]:
    """Σ_U and Σ_D over all pairs, from the classes' scatter and so without forming the pairs."""

    def over_pairs(rows: Floats) -> Floats:
        centred = rows - rows.mean(axis=0)
        return 2 * len(rows) * centred.T @ centred

    sizes = np.bincount(y)
    alike = np.sum([over_pairs(X[y == label]) for label in range(len(sizes))], axis=0)
    unlike = over_pairs(X) - alike
    ridge = np.diag(_RIDGE * X.var(axis=0) + 1e-30)
    n_alike = max(sizes @ (sizes - 1), 1)
    return alike / n_alike + ridge, unlike / (len(y) ** 2 - sizes @ sizes) + ridge


class PlausibilityScore(Selector):
    """Chooses the subset whose eigenvalues λ of Σ_U⁻¹Σ_D give the highest score:

        variant 1: ½ Σ (λ − ln λ − 1) over λ ≥ 1        variant 2: ½ Σ (λ − ln(λ + 1))

    It tries the `n_subsets` subsets that would score best if the features were independent.

    Zhang et al., 2021, equations 11 to 16.
    """

    def __init__(self, k: int = 10, *, variant: int = 1, n_subsets: int = 2000) -> None:
        super().__init__(k)
        self.variant = variant
        self.n_subsets = n_subsets

    def _select(self, X: Floats, y: Integers, k: int) -> Integers:
        if self.variant not in (1, 2):
            raise ValueError(f"variant is {self.variant}; pass 1 or 2.")
        alike, unlike = pair_covariances(X, y)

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
    queue, seen = [(0.0, first)], {first}
    while queue:
        _, ranks = heapq.heappop(queue)
        yield order[list(ranks)]
        for place, rank in enumerate(ranks):
            worse = (*ranks[:place], rank + 1, *ranks[place + 1 :])
            if rank + 1 < len(order) and rank + 1 not in ranks and worse not in seen:
                seen.add(worse)
                heapq.heappush(queue, (-float(values[order[list(worse)]].sum()), worse))


class _Metric(TransformerMixin, Supervised):
    """Maps rows so that Euclidean distance is the metric, for a nearest-neighbour classifier."""

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        self.components_ = self._components(*pair_covariances(*self._training_set(X, y)))
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=float) @ self.components_.T

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        raise NotImplementedError


class KISS(_Metric):
    """d² = Δᵀ(Σ_U⁻¹ − Σ_D⁻¹)Δ, with negative eigenvalues set to zero. As in Zhang et al., 2021."""

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        values, vectors = eigh(np.linalg.inv(alike) - np.linalg.inv(unlike))
        return (vectors * np.sqrt(np.maximum(values, 0))).T


class XQDA(_Metric):
    """The `KISS` metric within the directions in which Σ_D exceeds Σ_U. Zhang et al., 2021."""

    def _components(self, alike: Floats, unlike: Floats) -> Floats:
        ratios, vectors = eigh(unlike, alike)
        return (vectors * np.sqrt(1 - 1 / np.maximum(ratios, 1))).T
