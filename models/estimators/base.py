"""The base class of the classifiers: input checks, labels and prediction from scores."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from hypnostream.models.evaluation.table import UNLABELLED, is_unlabelled_text
from hypnostream.streamer.arrays import Floats, Integers


class ScoringClassifier(ClassifierMixin, BaseEstimator):
    """A classifier that gives each class a score, and predicts the highest."""

    def _scores(self, X: Floats) -> Floats:
        """(rows, classes)."""
        raise NotImplementedError

    def decision_function(self, X: ArrayLike) -> Floats:
        """As in scikit-learn: a score for each class, or their difference if there are two."""
        scores = self._scores(self._checked(X))
        return scores[:, 1] - scores[:, 0] if scores.shape[1] == 2 else scores

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        best = self._scores(self._checked(X)).argmax(axis=1)
        return self.classes_[best]

    def _checked(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return validate_data(self, X, reset=False, dtype=float)

    def _training_set(
        self, X: ArrayLike, y: ArrayLike, *, partly_labelled: bool = False
    ) -> tuple[Floats, Integers]:
        """The rows, and each one's index in `classes_` or else `UNLABELLED`.

        Among numbers, −1 is a class like any other unless the rows are `partly_labelled`.
        """
        rows, labels = validate_data(self, X, y, dtype=float)
        known = ~is_unlabelled_text(labels)
        if partly_labelled:
            known &= labels != UNLABELLED
        check_classification_targets(labels[known])
        numbers = np.full(len(labels), UNLABELLED)
        self.classes_, numbers[known] = np.unique(labels[known], return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError(f"The labelled rows hold {len(self.classes_)} class; two are needed.")
        return rows, numbers

    def _one_hot(self, numbers: Integers) -> Floats:
        """An unlabelled row is all zeros."""
        return (numbers[:, None] == np.arange(len(self.classes_))).astype(float)
