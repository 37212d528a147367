"""Greedy selection by mutual information, as compared by Wang et al., 2016.

Below, F is a candidate, S each feature already chosen and Y the class. Features are cut into eight
bins of equal counts.
"""

import numpy as np
from scipy.special import entr

from hypnostream.models.selectors.base import Selector
from hypnostream.streamer.arrays import Floats, Integers

_BINS = 8


def entropy(*variables: Integers) -> float:
    """The entropy of the joint distribution, in nats."""
    joint = np.ravel_multi_index(variables, [int(variable.max()) + 1 for variable in variables])
    return float(entr(np.bincount(joint) / len(joint)).sum())


class _Greedy(Selector):
    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        """From Σ I(F;S) and Σ I(F;S|Y), what to take from each candidate's I(F;Y)."""
        raise NotImplementedError

    def _select(self, X: Floats, y: Integers, k: int) -> Integers:
        cuts = np.quantile(X, np.arange(1, _BINS) / _BINS, axis=0).T
        binned = [np.searchsorted(edges, column) for edges, column in zip(cuts, X.T, strict=True)]
        alone = np.array([entropy(feature) for feature in binned])
        with_class = np.array([entropy(feature, y) for feature in binned])
        self.relevance_ = alone + entropy(y) - with_class
        redundancy, within_classes = np.zeros((2, len(binned)))
        chosen = [int(self.relevance_.argmax())]
        while len(chosen) < k:
            last = chosen[-1]
            redundancy += alone + alone[last] - [entropy(f, binned[last]) for f in binned]
            triples = [entropy(f, binned[last], y) for f in binned]
            within_classes += with_class + with_class[last] - entropy(y) - triples
            merit = self.relevance_ - self._penalty(redundancy, within_classes, len(chosen))
            merit[chosen] = -np.inf
            chosen.append(int(merit.argmax()))
        return np.array(chosen)


class MIM(_Greedy):
    """Mutual information maximisation: I(F;Y).

    Parameters:
        k: how many features to keep.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        return np.zeros_like(redundancy)


class MIFS(_Greedy):
    """Mutual information feature selection: I(F;Y) − beta · Σ I(F;S).

    Parameters:
        k: how many features to keep.
        beta: the weight of the redundancy.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def __init__(self, k: int = 10, *, beta: float = 0.5) -> None:
        super().__init__(k)
        self.beta = beta

    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        return self.beta * redundancy


class MRMR(_Greedy):
    """Minimal redundancy, maximal relevance: I(F;Y) − mean I(F;S).

    Parameters:
        k: how many features to keep.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        return redundancy / n_chosen


class JMI(_Greedy):
    """Joint mutual information: Σ I(F,S;Y).

    Parameters:
        k: how many features to keep.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        return (redundancy - within_classes) / n_chosen


class CIFE(_Greedy):
    """Conditional infomax: I(F;Y) − Σ [I(F;S) − I(F;S|Y)].

    Parameters:
        k: how many features to keep.

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.
    """

    def _penalty(self, redundancy: Floats, within_classes: Floats, n_chosen: int) -> Floats:
        return redundancy - within_classes
