"""Adaptation regularisation with regularised least squares."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.models.estimators.geometry import feature_map, mean_gaps, neighbour_laplacian
from hypnostream.models.evaluation.table import UNLABELLED
from hypnostream.streamer.arrays import Floats


class ARRLS(ScoringClassifier):
    """Kernel regression that adapts to a new person, whose rows are labelled −1. It minimises

        mean over labelled rows of ‖f(x) − y‖² + sigma · ‖f‖² + lam · D(f) + delta · tr(fᵀLf) / n,

    where D is the squared gap between the mean outputs for source and target, overall and within
    each class, and L is the normalised Laplacian of a sparse graph of neighbours. The target's
    pseudo-labels come from the same model without D.

    Parameters:
        sigma: the ridge. The paper has 0.1, against a loss that is summed over the rows.
        lam: the weight of the gaps. The paper has 10.
        delta: the weight of the graph. The paper has 1.
        n_neighbors: of each row in the graph. The paper has 10.
        kernel: "linear", as in the paper, or any kernel of scikit-learn's `Nystroem`.
        n_landmarks, random_state: the number of rows that stand for another kernel, and their seed.

    Zhang, Zheng and Lu (2017). EEG-based sleep quality evaluation with deep transfer learning.
    International Conference on Neural Information Processing. Equation 1.
    """

    def __init__(
        self,
        *,
        sigma: float = 1e-4,
        lam: float = 1.0,
        delta: float = 1.0,
        n_neighbors: int = 10,
        kernel: str = "linear",
        n_landmarks: int = 500,
        random_state: int | None = 0,
    ) -> None:
        self.sigma = sigma
        self.lam = lam
        self.delta = delta
        self.n_neighbors = n_neighbors
        self.kernel = kernel
        self.n_landmarks = n_landmarks
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y, partly_labelled=True)
        self.map_ = feature_map(rows, self.kernel, self.n_landmarks, self.random_state)
        features = self.map_.transform(rows)
        is_target = numbers == UNLABELLED
        source = features[~is_target]
        targets = self._one_hot(numbers[~is_target])
        laplacian = neighbour_laplacian(rows, self.n_neighbors, normed=True)
        system = source.T @ source / len(source) + self.sigma * np.eye(source.shape[1])
        system += self.delta / len(rows) * features.T @ (laplacian @ features)
        fit = source.T @ targets / len(source)

        guesses = (features @ np.linalg.solve(system, fit)).argmax(axis=1)
        gaps = mean_gaps(features, is_target, np.where(is_target, guesses, numbers))
        self.weights_ = np.linalg.solve(system + self.lam * gaps.T @ gaps, fit)
        return self

    def _scores(self, X: Floats) -> Floats:
        return self.map_.transform(X) @ self.weights_
