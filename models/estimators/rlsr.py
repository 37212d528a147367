"""Semi-supervised regression that learns how much each feature matters."""

from collections.abc import Hashable, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.models.estimators.geometry import neighbour_laplacian
from hypnostream.models.evaluation.table import UNLABELLED
from hypnostream.streamer.arrays import Floats

_SMOOTHING = 1e-12  # keeps the norm of a zero row differentiable


class RLSR(ScoringClassifier):
    """Rescaled linear square regression. Rows labelled −1 are unlabelled. It minimises

        ‖XW + b − Y‖² + gamma · (Σⱼ ‖Wⱼ‖)²

    over W, b and the unlabelled rows of Y, each of which lies on the simplex. A feature's share
    of Σⱼ ‖Wⱼ‖ is its weight θ, in `feature_importances_`.

    Parameters:
        gamma: the higher, the fewer features get weight. The paper searches 0.001 to 1,000.
        max_iter, tol: it stops after so many rounds, or when one gains less than this share.

    Peng, Li, Kong, Zhang, Lu and Cichocki (2020). Joint semi-supervised feature auto-weighting and
    classification model for EEG-based cross-subject sleep quality evaluation. IEEE International
    Conference on Acoustics, Speech and Signal Processing. Equations 5 and 10.
    """

    def __init__(self, gamma: float = 1.0, *, max_iter: int = 100, tol: float = 1e-5) -> None:
        self.gamma = gamma
        self.max_iter = max_iter
        self.tol = tol

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y, partly_labelled=True)
        unknown = numbers == UNLABELLED
        targets = self._one_hot(numbers)
        targets[unknown] = 1 / len(self.classes_)
        mean = rows.mean(axis=0)
        centred = rows - mean
        penalty = self._graph_penalty(rows)
        gram = centred.T @ centred + penalty
        theta = np.full(rows.shape[1], 1 / rows.shape[1])
        self.objective_: list[float] = []
        while len(self.objective_) < self.max_iter and not self._has_converged():
            weights = np.linalg.solve(gram + np.diag(self.gamma / theta), centred.T @ targets)
            self.coef_ = weights.T
            self.intercept_ = targets.mean(axis=0) - mean @ weights
            scores = self._scores(rows)
            targets[unknown] = onto_simplex(scores[unknown])
            norms = np.sqrt((weights**2).sum(axis=1) + _SMOOTHING)
            theta = norms / norms.sum()
            misfit = np.sum((scores - targets) ** 2) + np.sum(weights * (penalty @ weights))
            self.objective_.append(float(misfit + self.gamma * norms.sum() ** 2))
        self.feature_importances_, self.n_iter_ = theta, len(self.objective_)
        return self

    def importance_by(self, groups: Sequence[Hashable]) -> dict[Hashable, float]:
        """θ summed by each feature's group, such as its band or its channel. Largest first."""
        check_is_fitted(self)
        sums = dict.fromkeys(groups, 0.0)
        for group, weight in zip(groups, self.feature_importances_, strict=True):
            sums[group] += float(weight)
        return dict(sorted(sums.items(), key=lambda item: -item[1]))

    def _has_converged(self) -> bool:
        history = self.objective_
        return len(history) > 1 and history[-2] - history[-1] <= self.tol * history[-1]

    def _graph_penalty(self, X: Floats) -> Floats:
        return np.zeros((X.shape[1], X.shape[1]))

    def _scores(self, X: Floats) -> Floats:
        return X @ self.coef_.T + self.intercept_


class GRLSR(RLSR):
    """`RLSR` plus alpha · tr(WᵀXᵀLXW), where L is the Laplacian of a sparse graph of neighbours.

    Parameters:
        gamma, max_iter, tol: as for `RLSR`.
        alpha: the weight of the graph. The paper searches 0.001 to 1,000.
        n_neighbors: of each row in the graph.

    Peng, Li, Kong, Zhang, Lu and Cichocki (2020). Joint semi-supervised feature auto-weighting and
    classification model for EEG-based cross-subject sleep quality evaluation. IEEE International
    Conference on Acoustics, Speech and Signal Processing.
    """

    def __init__(
        self,
        gamma: float = 1.0,
        *,
        alpha: float = 0.1,
        n_neighbors: int = 10,
        max_iter: int = 100,
        tol: float = 1e-5,
    ) -> None:
        super().__init__(gamma, max_iter=max_iter, tol=tol)
        self.alpha = alpha
        self.n_neighbors = n_neighbors

    def _graph_penalty(self, X: Floats) -> Floats:
        return self.alpha * X.T @ (neighbour_laplacian(X, self.n_neighbors) @ X)


def onto_simplex(points: Floats) -> Floats:
    """The nearest rows that are non-negative and sum to one."""
    descending = -np.sort(-points, axis=1)
    shifts = (descending.cumsum(axis=1) - 1) / np.arange(1, points.shape[1] + 1)
    return np.maximum(points - shifts.max(axis=1, keepdims=True), 0)
