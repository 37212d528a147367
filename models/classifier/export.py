"""Exports a fitted estimator as array operations, the last of which scores each class."""

from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.ensemble import RandomForestClassifier
from sklearn.kernel_approximation import Nystroem
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from hypnostream.models.classifier.layers import Layer
from hypnostream.models.estimators.arrls import ARRLS
from hypnostream.models.estimators.gelm import GELM
from hypnostream.models.estimators.tca import TCA
from hypnostream.models.estimators.tlda import TLDA
from hypnostream.models.selectors.plausibility import KISS, XQDA
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError


def freeze(fitted: Any) -> list[Layer]:
    """A new estimator needs no case here if it is linear, or has an `as_layers` method."""
    match fitted:
        case object(as_layers=as_layers):
            return list(as_layers())
        case FunctionTransformer(func=None):
            return []
        case Nystroem(kernel="rbf"):
            gamma = fitted.gamma or 1 / fitted.n_features_in_
            return [_rbf(fitted.components_, gamma), _affine(fitted.normalization_.T)]
        case KISS() | XQDA():
            return [_affine(fitted.components_.T)]
        case GELM():
            hidden = _affine(fitted.input_weights_, fitted.input_bias_)
            return [hidden, ("logistic", {}), _affine(fitted.output_weights_)]
        case TCA():
            projection = _affine(fitted.components_.T, -fitted.components_ @ fitted.mean_)
            return [*freeze(fitted.map_), projection, *freeze(fitted.classifier_)]
        case ARRLS():
            return [*freeze(fitted.map_), _affine(fitted.weights_)]
        case TLDA():
            scale = ("scale", {"factor": fitted.scaler_.scale_, "bias": fitted.scaler_.min_})
            first, second = (_affine(layer[:-1], layer[-1]) for layer in fitted.layers_[:2])
            return [scale, first, ("logistic", {}), second]
        case MLPClassifier(activation="logistic" | "relu" | "tanh"):
            *hidden_layers, output = zip(fitted.coefs_, fitted.intercepts_, strict=True)
            bend: Layer = fitted.activation, {}
            return [
                *(step for each in hidden_layers for step in (_affine(*each), bend)),
                _last(*output),
            ]
        case GaussianNB():
            return _naive_bayes(fitted.theta_, fitted.var_, fitted.class_prior_)
        case SVC(kernel="rbf" | "linear"):
            return _svm(fitted)
        case KNeighborsClassifier(weights="uniform", effective_metric_="euclidean"):
            # scikit-learn keeps the rows under no public name.
            votes = np.eye(len(fitted.classes_))[fitted._y]
            count = np.array(fitted.n_neighbors)
            return [("neighbours", {"points": fitted._fit_X, "votes": votes, "count": count})]
        case DecisionTreeClassifier():
            return [_trees([fitted.tree_])]
        case RandomForestClassifier():
            return [_trees([each.tree_ for each in fitted.estimators_])]
        case object(coef_=weights, intercept_=bias) if not isinstance(fitted, SVC):
            return [_last(weights.T, bias)]
    raise InputError(f"{fitted} cannot be saved with these settings. Leave out that --param.")


def _affine(weight: Floats, bias: ArrayLike = 0.0) -> Layer:
    return "affine", {"weight": weight, "bias": np.asarray(bias)}


def _last(weight: Floats, bias: Floats) -> Layer:
    """The output layer. With two classes, scikit-learn scores only the second."""
    if weight.shape[1] == 1:
        return _affine(weight * [0, 1], bias * [0, 1])
    return _affine(weight, bias)


def _rbf(points: Floats, gamma: float) -> Layer:
    return "rbf", {"points": points, "gamma": np.array(gamma)}


def _naive_bayes(means: Floats, variances: Floats, priors: Floats) -> list[Layer]:
    weight = np.hstack([means / variances, -0.5 / variances]).T
    bias = np.log(priors) - 0.5 * (means**2 / variances + np.log(variances)).sum(axis=1)
    return [("squares", {}), _affine(weight, bias)]


def _svm(fitted: SVC) -> list[Layer]:
    size = len(fitted.classes_)
    vectors = fitted.support_vectors_
    # scikit-learn keeps the gamma that it worked out under no public name.
    kernel = _affine(vectors.T) if fitted.kernel == "linear" else _rbf(vectors, fitted._gamma)
    if size == 2:
        return [kernel, _last(fitted.dual_coef_.T, fitted.intercept_)]
    owners = np.arange(size).repeat(fitted.n_support_)
    pairs = list(combinations(range(size), 2))
    dual = fitted.dual_coef_
    weight = np.column_stack(
        [(owners == a) * dual[b - 1] + (owners == b) * dual[a] for a, b in pairs]
    )
    sides = np.array([np.eye(size)[a] - np.eye(size)[b] for a, b in pairs])
    return [kernel, _affine(weight, fitted.intercept_), ("duels", {"sides": sides})]


def _trees(trees: list[Any]) -> Layer:
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = [
        root + np.maximum([tree.children_left, tree.children_right], np.arange(tree.node_count)).T
        for root, tree in zip(roots, trees, strict=True)
    ]
    return "trees", {
        "roots": roots,
        "children": np.concatenate(children).astype(np.int32),
        "column": np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int32),
        "cut": np.concatenate([tree.threshold for tree in trees]),
        "votes": np.concatenate([tree.value[:, 0] for tree in trees]).astype(np.float32),
    }
