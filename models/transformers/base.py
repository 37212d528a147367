"""The base classes of the transformers."""

from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from hypnostream.streamer.arrays import Floats


class RowTransformer(TransformerMixin, BaseEstimator):
    """Checks its input, and needs no labels."""

    _takes_nan = False

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        self._fit(self._checked(X, reset=True))
        return self

    def transform(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        return self._transform(self._checked(X, reset=False))

    def _fit(self, X: Floats) -> None:
        """Most have nothing to learn."""

    def _transform(self, X: Floats) -> Floats:
        raise NotImplementedError

    def _checked(self, X: ArrayLike, *, reset: bool) -> Floats:
        finite = "allow-nan" if self._takes_nan else True
        return validate_data(self, X, reset=reset, dtype=float, ensure_all_finite=finite)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self._takes_nan
        return tags
