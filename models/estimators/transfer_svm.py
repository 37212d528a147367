"""A linear support vector machine, moved towards a few labelled windows of a new person."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import Bounds, minimize
from sklearn.svm import LinearSVC

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.streamer.arrays import Floats


class TransferSVM(ScoringClassifier):
    """For each class against the rest, with wₛ from an SVM on the other people's rows, minimises

        ½ ‖w‖² + C · Σ hinge loss of the new person's rows + mu · ‖w − wₛ‖².

    The paper leaves the bias free. Here it is one of the weights, or else a class that the few
    windows happen to lack could never be predicted.

    Parameters:
        C: the weight of the new person's rows.
        mu: the pull towards wₛ. The paper searches a grid that starts at 0.001.
        source_C: the `C` of the SVM on the other people's rows.

    Wen (2021). Sleep quality detection based on EEG signals using transfer support vector machine
    algorithm. Frontiers in Neuroscience 15, 670745. Equations 1 to 5.
    """

    def __init__(self, *, C: float = 1.0, mu: float = 10.0, source_C: float = 1.0) -> None:
        self.C = C
        self.mu = mu
        self.source_C = source_C

    def fit(self, X: ArrayLike, y: ArrayLike, is_target: ArrayLike | None = None) -> Self:
        """`is_target` marks the new person's rows."""
        rows, numbers = self._training_set(X, y)
        new = np.zeros(len(rows), bool) if is_target is None else np.asarray(is_target, bool)
        known = numbers >= 0
        rows = rows[known]
        new = new[known]
        numbers = numbers[known]
        extended = np.c_[rows, np.ones(len(rows))]
        weights = []
        for signs in 2 * self._one_hot(numbers).T - 1:
            svm = LinearSVC(C=self.source_C, fit_intercept=False, dual=False)
            source = svm.fit(extended[~new], signs[~new]).coef_[0]
            signed = signs[new, None] * extended[new]
            weights.append(_adapt(source, signed, self.C, self.mu) if new.any() else source)
        self.coef_ = np.array(weights)[:, :-1]
        self.intercept_ = np.array(weights)[:, -1]
        return self

    def _scores(self, X: Floats) -> Floats:
        return X @ self.coef_.T + self.intercept_


def _adapt(source: Floats, signed: Floats, C: float, mu: float) -> Floats:
    """Solve the dual problem. `signed` holds each row times its label of ±1."""

    def primal(multipliers: Floats) -> Floats:
        return (2 * mu * source + multipliers @ signed) / (2 * mu + 1)

    def dual(multipliers: Floats) -> tuple[float, Floats]:
        weights = primal(multipliers)
        return float((mu + 0.5) * weights @ weights - multipliers.sum()), signed @ weights - 1

    start = np.zeros(len(signed))
    found = minimize(dual, start, jac=True, method="L-BFGS-B", bounds=Bounds(0, C), tol=1e-12)
    return primal(found.x)
