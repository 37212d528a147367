"""The base classes of the feature selectors."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from hypnostream.models.evaluation.table import is_unlabelled_text
from hypnostream.streamer.arrays import Floats, Integers, Mask


class Supervised(BaseEstimator):
    """A step that is fitted on rows and their classes."""

    def _training_set(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Integers]:
        """The rows, and each one's class as its rank among the sorted labels."""
        rows, labels = validate_data(self, X, y, dtype=float)
        known = ~is_unlabelled_text(labels)
        rows = rows[known]
        labels = labels[known]
        check_classification_targets(labels)
        classes, numbers = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValueError("The rows hold 1 class; two are needed.")
        return rows, numbers

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


class Selector(SelectorMixin, Supervised):
    """Keeps `k` features, or all if there are fewer. `selected_` lists them, best first."""

    def __init__(self, k: int = 10) -> None:
        self.k = k

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y)
        if self.k < 1:
            raise ValueError(f"k is {self.k}; keep at least one feature.")
        self.selected_ = self._select(rows, numbers, min(self.k, rows.shape[1]))
        return self

    def _select(self, X: Floats, y: Integers, k: int) -> Integers:
        raise NotImplementedError

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.selected_)
