"""Transfer learning with deep autoencoders."""

from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import minimize
from scipy.special import expit, log_softmax
from sklearn.preprocessing import MinMaxScaler
from sklearn.utils import check_random_state

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.streamer.arrays import Floats, Mask

_LINEAR_WEIGHT = 0.1  # of the distance before the sigmoid, within Γ


class TLDA(ScoringClassifier):
    """An autoencoder x → ξ → z → ξ̂ → x̂ whose z are the classes. Target rows are labelled −1.

    It minimises, by L-BFGS,

        mean ‖x − x̂‖² + alpha · Γ + beta · cross-entropy of the source + gamma · ‖weights‖²,

    where Γ is the symmetrised Kullback-Leibler divergence between the two people's normalised mean
    ξ. The paper sums the first term; a mean keeps the weights apart from the number of rows.

    Unlike the paper's, our Γ also has the squared distance between those means before the sigmoid.
    Without it, a unit can pass a shift on and still have equal means after the sigmoid, and whether
    a fit ends in such a minimum depends on `random_state`.

    Parameters:
        n_hidden: the width of ξ. The paper has 10.
        alpha: the weight of Γ. The paper has 5; here even 100 leaves much of a shift.
        beta: the weight of the labels. The paper has 1.
        gamma: the weight decay. The paper has 1e-7.
        max_iter: the most steps of L-BFGS.
        random_state: the seed of the first weights. The paper starts from stacked autoencoders.

    Zhang, Zheng and Lu (2017). EEG-based sleep quality evaluation with deep transfer learning.
    International Conference on Neural Information Processing. Equations 2 and 3.
    """

    def __init__(
        self,
        n_hidden: int = 30,
        *,
        alpha: float = 3000.0,
        beta: float = 10.0,
        gamma: float = 1e-4,
        max_iter: int = 300,
        random_state: int | None = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.alpha = alpha
        self.beta = beta
        self.gamma = gamma
        self.max_iter = max_iter
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y, partly_labelled=True)
        self.scaler_ = MinMaxScaler().fit(rows)  # the last layer is a sigmoid too
        count = sum(inputs * outputs for inputs, outputs in self._shapes())
        start = check_random_state(self.random_state).normal(0, 0.3, count)
        data = self.scaler_.transform(rows), self._one_hot(numbers)
        found = minimize(
            self._objective, start, data, "L-BFGS-B", jac=True, options={"maxiter": self.max_iter}
        )
        self.weights_ = found.x
        self.n_iter_ = found.nit
        return self

    @property
    def layers_(self) -> list[Floats]:
        """The weights of each layer, whose last row is its bias."""
        return self._layers(self.weights_)

    def _shapes(self) -> list[tuple[int, int]]:
        half = [self.n_features_in_, self.n_hidden]
        return [(a + 1, b) for a, b in pairwise([*half, len(self.classes_), *half[::-1]])]

    def _layers(self, weights: Floats) -> list[Floats]:
        shapes = self._shapes()
        parts = np.split(weights, np.cumsum([a * b for a, b in shapes])[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    def _objective(self, weights: Floats, X: Floats, targets: Floats) -> tuple[float, Floats]:
        layers = self._layers(weights)
        outputs = [X]
        sums = []
        for layer in layers:
            sums.append(outputs[-1] @ layer[:-1] + layer[-1])
            outputs.append(expit(sums[-1]))
        is_source = np.asarray(targets.any(axis=1))
        log_p = log_softmax(sums[1], axis=1)
        divergence, by_hidden = _divergence(outputs[1], is_source)
        distance, by_first_sum = _mean_distance(sums[0], is_source)
        divergence += _LINEAR_WEIGHT * distance
        value = np.sum((outputs[4] - X) ** 2) / len(X) + self.alpha * divergence
        value += (
            self.gamma * weights @ weights - self.beta * np.sum(targets * log_p) / is_source.sum()
        )

        by_output = 2 * (outputs[4] - X) / len(X)
        gradients = []
        for index in (3, 2, 1, 0):
            if index == 0:
                by_output += self.alpha * by_hidden
            by_sum = by_output * outputs[index + 1] * (1 - outputs[index + 1])
            if index == 0:
                by_sum += self.alpha * _LINEAR_WEIGHT * by_first_sum
            if index == 1:
                by_sum += (
                    self.beta * (np.exp(log_p) * is_source[:, None] - targets) / is_source.sum()
                )
            gradients.append(np.vstack([outputs[index].T @ by_sum, by_sum.sum(axis=0)]).ravel())
            by_output = by_sum @ layers[index][:-1].T
        return float(value), np.concatenate(gradients[::-1]) + 2 * self.gamma * weights

    def _scores(self, X: Floats) -> Floats:
        first, second, *_ = self.layers_
        return expit(self.scaler_.transform(X) @ first[:-1] + first[-1]) @ second[:-1] + second[-1]


def _mean_distance(values: Floats, is_source: Mask) -> tuple[float, Floats]:
    """The squared distance between the two people's mean rows, and its gradient by each value."""
    if is_source.all():
        return 0.0, np.zeros_like(values)
    contrast = np.where(is_source, 1 / is_source.sum(), -1 / (~is_source).sum())
    difference = contrast @ values
    return float(difference @ difference), 2 * np.outer(contrast, difference)


def _divergence(hidden: Floats, is_source: Mask) -> tuple[float, Floats]:
    """The Kullback-Leibler part of Γ, and its gradient by each hidden value."""
    gradient = np.zeros_like(hidden)
    if is_source.all():
        return 0.0, gradient
    totals = [hidden[rows].sum(axis=0) + 1e-12 for rows in (is_source, ~is_source)]
    p, q = (total / total.sum() for total in totals)
    for rows, total, own, other in ((is_source, totals[0], p, q), (~is_source, totals[1], q, p)):
        by_share = np.log(own / other) + 1 - other / own
        gradient[rows] = (by_share - by_share @ own) / total.sum()
    return float((p - q) @ np.log(p / q)), gradient
