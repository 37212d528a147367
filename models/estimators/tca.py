"""Projections in which a new person's features look like those of the people trained on."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import TransformerMixin
from sklearn.linear_model import LogisticRegression

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.models.estimators.geometry import feature_map, mean_gaps
from hypnostream.models.evaluation.table import UNLABELLED
from hypnostream.streamer.arrays import Floats


class TCA(TransformerMixin, ScoringClassifier):
    """Transfer component analysis, then logistic regression. The new person's rows are labelled −1.

    With Φ the kernel's features, C their covariance and g the gap between the two means, it finds

        min ‖gA‖² + mu · ‖A‖²  subject to  AᵀCA = I.

    Working on Φ, through `n_landmarks` rows, takes the place of the kernel matrix of all rows.

    Parameters:
        n_components: the most directions to keep. Zhang has 30, and Wen searches 10 to 100. The
            direction that holds most of the gap is dropped even where there are fewer features.
        mu: the ridge. Zhang has 1, and Wen searches 0.01 to 100.
        kernel: "linear", or any kernel of scikit-learn's `Nystroem`. A model file can hold "linear"
            and "rbf".
        n_landmarks, random_state: the number of rows that stand for another kernel, and their seed.

    Zhang, Zheng and Lu (2017). EEG-based sleep quality evaluation with deep transfer learning.
    International Conference on Neural Information Processing.

    Wen (2021). Sleep quality detection based on EEG signals using transfer support vector machine
    algorithm. Frontiers in Neuroscience 15, 670745.
    """

    def __init__(
        self,
        n_components: int = 30,
        *,
        mu: float = 0.01,
        kernel: str = "linear",
        n_landmarks: int = 500,
        random_state: int | None = 0,
    ) -> None:
        self.n_components = n_components
        self.mu = mu
        self.kernel = kernel
        self.n_landmarks = n_landmarks
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y, partly_labelled=True)
        self.map_ = feature_map(rows, self.kernel, self.n_landmarks, self.random_state)
        features = self.map_.transform(rows)
        is_target = numbers == UNLABELLED
        self.mean_ = features.mean(axis=0)
        features = features - self.mean_
        covariance = features.T @ features / len(features)
        gaps = mean_gaps(features, is_target)
        for _ in range(1 + self._refinements() * is_target.any()):
            self.components_ = _components(covariance, gaps, self.mu, self.n_components)
            projected = features @ self.components_.T
            classifier = LogisticRegression(max_iter=1000)
            self.classifier_ = classifier.fit(projected[~is_target], numbers[~is_target])
            guesses = np.where(is_target, classifier.predict(projected), numbers)
            gaps = mean_gaps(features, is_target, guesses)
        return self

    def transform(self, X: ArrayLike) -> Floats:
        return self._project(self._checked(X))

    def _refinements(self) -> int:
        return 0

    def _project(self, X: Floats) -> Floats:
        return (self.map_.transform(X) - self.mean_) @ self.components_.T

    def _scores(self, X: Floats) -> Floats:
        scores: Any = self.classifier_.decision_function(self._project(X))
        return np.c_[np.zeros(len(scores)), scores] if scores.ndim == 1 else scores


class JDA(TCA):
    """Joint distribution adaptation: `TCA` that also closes the gap within each class.

    The new person's pseudo-labels come from the round before.

    Parameters:
        n_rounds: how often the pseudo-labels are renewed. Wen tries 1, 3 and 5.
        n_components, mu, kernel, n_landmarks, random_state: as for `TCA`.

    Wen (2021). Sleep quality detection based on EEG signals using transfer support vector machine
    algorithm. Frontiers in Neuroscience 15, 670745.
    """

    def __init__(
        self,
        n_components: int = 30,
        *,
        n_rounds: int = 5,
        mu: float = 0.01,
        kernel: str = "linear",
        n_landmarks: int = 500,
        random_state: int | None = 0,
    ) -> None:
        super().__init__(
            n_components, mu=mu, kernel=kernel, n_landmarks=n_landmarks, random_state=random_state
        )
        self.n_rounds = n_rounds

    def _refinements(self) -> int:
        return self.n_rounds


def _components(covariance: Floats, gaps: Floats, mu: float, most: int) -> Floats:
    cost = gaps.T @ gaps + mu * np.eye(len(covariance))
    variances, directions = eigh(covariance, cost)
    # Keeping every direction would keep the gap too. Dropping one for each class's gap as well
    # would drop those that tell the classes apart, since wrong guesses move means along them.
    count = min(most, max(len(covariance) - min(len(gaps), 1), 1))
    variances = variances[::-1][:count]
    directions = directions[:, ::-1][:, :count]
    return (directions / np.sqrt(np.maximum(variances, 1e-12))).T
