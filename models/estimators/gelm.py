"""The discriminative graph-regularised extreme learning machine."""

from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit
from sklearn.utils import check_random_state

from hypnostream.models.estimators.base import ScoringClassifier
from hypnostream.streamer.arrays import Floats


class GELM(ScoringClassifier):
    """A random sigmoid layer H, and output weights B that minimise

        ‖HB − Y‖² + graph · tr(BᵀHᵀLHB) + ridge · ‖B‖²,

    where the graph of L joins all rows of a class, each edge weighing one over the class's size.

    Parameters:
        n_hidden: the width of the random layer.
        graph, ridge: the weights of the two penalties.
        random_state: the seed of the random layer.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def __init__(
        self,
        n_hidden: int = 500,
        *,
        graph: float = 1.0,
        ridge: float = 1.0,
        random_state: int | None = 0,
    ) -> None:
        self.n_hidden = n_hidden
        self.graph = graph
        self.ridge = ridge
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rows, numbers = self._training_set(X, y)
        rows = rows[numbers >= 0]
        numbers = numbers[numbers >= 0]
        rng = check_random_state(self.random_state)
        width = rows.shape[1]
        self.input_weights_ = rng.normal(0, 2 / np.sqrt(width), (width, self.n_hidden))
        self.input_bias_ = rng.normal(0, 1, self.n_hidden)
        hidden = self._hidden(rows)
        targets = self._one_hot(numbers)
        gram = hidden.T @ hidden
        class_sums = hidden.T @ targets
        # For this graph, HᵀLH is the scatter within the classes.
        scatter = gram - class_sums / targets.sum(axis=0) @ class_sums.T
        system = gram + self.graph * scatter + self.ridge * np.eye(self.n_hidden)
        self.output_weights_ = np.linalg.solve(system, class_sums)
        return self

    def _hidden(self, X: Floats) -> Floats:
        return expit(X @ self.input_weights_ + self.input_bias_)

    def _scores(self, X: Floats) -> Floats:
        return self._hidden(X) @ self.output_weights_
