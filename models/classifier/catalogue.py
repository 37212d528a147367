"""The estimator behind each method's and each selector's name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from hypnostream import models
from hypnostream.models.classifier.method import Method
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError

_ESTIMATORS: dict[str, Callable[[], Any]] = {
    "logistic": partial(LogisticRegression, max_iter=1000),
    "knn": KNeighborsClassifier,
    "svm": SVC,
    "bayes": GaussianNB,
    "tree": DecisionTreeClassifier,
    "forest": RandomForestClassifier,
    "perceptron": MLPClassifier,
    "gelm": models.GELM,
    "kiss": KNeighborsClassifier,
    "xqda": KNeighborsClassifier,
    "rlsr": models.RLSR,
    "grlsr": models.GRLSR,
    "tca": models.TCA,
    "jda": models.JDA,
    "arrls": models.ARRLS,
    "tlda": models.TLDA,
    "transfer-svm": models.TransferSVM,
}
_METRICS = {"kiss": models.KISS, "xqda": models.XQDA}
_SELECTORS: dict[str, Callable[[int], Any]] = {
    "mim": models.MIM,
    "mifs": models.MIFS,
    "mrmr": models.MRMR,
    "jmi": models.JMI,
    "cife": models.CIFE,
    "energy": models.EnergyChange,
    "ps1": partial(models.PlausibilityScore, variant=1),
    "ps2": partial(models.PlausibilityScore, variant=2),
    "fisher": models.FisherScore,
    "relieff": models.ReliefF,
}


def make_estimator(method: Method) -> Any:
    estimator = _ESTIMATORS[method.name]()
    known = estimator.get_params()
    if unknown := [name for name in method.params if name not in known]:
        raise InputError(f"{method.name} has no --param {unknown[0]}. Use {', '.join(known)}.")
    seeded = {"random_state": method.seed} if "random_state" in known else {}
    estimator.set_params(**seeded | dict(method.params))
    return (
        make_pipeline(_METRICS[method.name](), estimator) if method.name in _METRICS else estimator
    )


def best_columns(selector: str, rows: Floats, labels: Integers, count: int) -> Integers:
    """The `count` that a selector likes most, best first."""
    if selector in _SELECTORS:
        return _SELECTORS[selector](count).fit(rows, labels).selected_
    weights = _ESTIMATORS[selector]().fit(rows, labels).feature_importances_
    return np.argsort(-weights, kind="stable")[:count]
