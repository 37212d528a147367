"""Fits a classifier. Tuning, scaling, selection and calibration see only the table passed in."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import log_softmax

from hypnostream.models.classifier.catalogue import make_estimator, while_fitting
from hypnostream.models.classifier.classifier import N_PREPARING, Classifier, standardised_size
from hypnostream.models.classifier.export import freeze
from hypnostream.models.classifier.layers import Layer, run_layers
from hypnostream.models.classifier.method import METRICS, Method
from hypnostream.models.classifier.preprocessing import preparing_layers, require_two_classes, some
from hypnostream.models.classifier.ranking import ranked_columns
from hypnostream.models.evaluation.splits import by_folds
from hypnostream.models.evaluation.table import UNLABELLED, Table
from hypnostream.models.hmm import StageHmm
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError

_INNER_FOLDS = 3
_INNER_ROWS = 3000
_LEAST_REACH, _REACH = 4.0, 1.5  # the latter times what one training row in a thousand exceeds
_NEVER = -1e9  # the score of a class that training did not see
_NEW_PERSONS_SHARE = 0.1  # of the others' weight, for a method with no way of its own to adapt


def fit_classifier(
    table: Table, method: Method, new_person: Mask | None = None, *, calibrate: bool = True
) -> Classifier:
    """`new_person` marks the labelled rows of whoever it is to adapt to.

    Calibrating takes most of the time, and does not change which class a row is likeliest to be.
    """
    if method.correct and not table.holds_stages:
        raise InputError("--correct follows sleep stages, and these labels are not. Leave it out.")
    new_person = np.zeros(len(table), bool) if new_person is None else new_person
    table, new_person = table[table.is_usable], new_person[table.is_usable]
    others = table[table.is_labelled & ~new_person]
    require_two_classes(others)
    method = tuned(others, method)
    classifier = _fit(table, method, new_person)
    if not (calibrate or method.correct):
        return classifier
    chain = _chain(table) if method.correct else None
    return replace(classifier, temperature=_temperature(others, method), chain=chain)


def tuned(table: Table, method: Method) -> Method:
    """The method with its `tune` values chosen by subject-wise cross-validation."""

    def candidate(values: tuple[Any, ...]) -> Method:
        chosen = dict(zip(method.tune, values, strict=True))
        keep = chosen.pop("keep", method.keep)
        return replace(method, params={**method.params, **chosen}, keep=keep, tune={})

    def hits(each: Method) -> int:
        scores, labels = _held_out_scores(table, each)
        return int(np.sum(scores.argmax(axis=1) == labels))

    candidates = list(map(candidate, product(*method.tune.values())))
    return max(candidates, key=hits) if len(candidates) > 1 else candidates[0]


def fit_estimator(
    table: Table, method: Method, new_person: Mask
) -> tuple[list[Layer], Floats, Any]:
    """The layers that prepare rows, the rows so standardised, and the estimator."""
    others = some(table.is_labelled & ~new_person, method)
    require_two_classes(table[others])
    taken = _taken(table, method, others, new_person)
    layers = preparing_layers(table.values[others])
    if metric := method.metric or method.entry.metric:
        with while_fitting(metric):
            learner = make_estimator(metric, METRICS[metric], {}, method.seed)
            layers += freeze(
                learner.fit(run_layers(layers, table.values[others]), table.labels[others])
            )
    standardised = run_layers(layers[:N_PREPARING], table.values[taken])
    rows = run_layers(layers[N_PREPARING:], standardised)
    extra = {"is_target": new_person[taken]} if method.entry.adapts_to == "labelled rows" else {}
    estimator = make_estimator(method.name, method.entry, method.params, method.seed)
    with while_fitting(method.name):
        estimator.fit(rows, table.labels[taken], **extra)
        estimator.predict(rows[:1])
    return layers, standardised, estimator


def _taken(table: Table, method: Method, others: Mask, new_person: Mask) -> Integers:
    """The rows that the estimator is given. A new person's few repeat, lest they be lost."""
    own = new_person & np.isin(table.labels, table.labels[others])
    taken = others | own
    if method.entry.adapts_to == "unlabelled rows":
        taken |= some(~table.is_labelled, method)
    copies = 0
    if own.any() and method.entry.adapts_to != "labelled rows":
        copies = max(round(_NEW_PERSONS_SHARE * others.sum() / own.sum()) - 1, 0)
    return np.r_[np.flatnonzero(taken), np.flatnonzero(own).repeat(copies)]


def _fit(table: Table, method: Method, new_person: Mask) -> Classifier:
    if method.selector:
        table = table.with_columns(np.sort(ranked_columns(table, method, method.keep)))
    preparing, rows, estimator = fit_estimator(table, method, new_person)
    seen = np.eye(len(table.classes))[estimator.classes_]
    to_all: Layer = "affine", {"weight": seen, "bias": _NEVER * (1 - seen.sum(axis=0))}
    reach = max(_REACH * np.quantile(standardised_size(rows), 0.999), _LEAST_REACH)
    return Classifier(table.columns, table.classes, [*preparing, *freeze(estimator), to_all], reach)


def _held_out_scores(table: Table, method: Method) -> tuple[Floats, Integers]:
    """Scores of people whose labels the fit did not see, and those labels."""
    method = replace(method, max_rows=min(method.max_rows, _INNER_ROWS))
    scores = [np.empty((0, len(table.classes)))]
    labels = [np.empty(0, np.intp)]
    for held_out in _inner_tests(table):
        if len(set(table.labels[~held_out])) > 1:
            inner = _fit(table.hiding(held_out), method, np.zeros(len(table), bool))
            tested = table[some(held_out, method)].with_named(inner.columns)
            scores.append(replace(inner, reach=np.inf).scores(tested.values))
            labels.append(tested.labels)
    return np.concatenate(scores), np.concatenate(labels)


def _temperature(table: Table, method: Method) -> float:
    """The divisor of the scores that best predicts people who were held out.

    It is huge for a method that fails on new people, and all its probabilities are then alike.
    """
    score, label = _held_out_scores(table, method)
    possible = np.flatnonzero(score[np.arange(len(label)), label] > _NEVER / 2)
    if not len(possible):
        return 1.0

    def loss(log_temperature: float) -> float:
        log_p = log_softmax(score / np.exp(log_temperature), axis=1)
        return float(-log_p[possible, label[possible]].mean())

    return float(np.exp(minimize_scalar(loss, bounds=(-4, 12), method="bounded").x))


def _inner_tests(table: Table) -> list[Mask]:
    """Folds by person or, if there is only one, the thirds of each recording."""
    if (people := len(set(table.people))) > 1:
        return [split.test for split in by_folds(table, min(people, _INNER_FOLDS)).splits]
    _, first, which, counts = np.unique(
        table.recordings, return_index=True, return_inverse=True, return_counts=True
    )
    thirds = (np.arange(len(table)) - first[which]) * _INNER_FOLDS // counts[which]
    return [thirds == third for third in np.unique(thirds)]


def _chain(table: Table) -> StageHmm:
    epochs = table[table.epoch_starts]
    follows = (np.diff(epochs.recordings) == 0) & (np.diff(epochs.epochs) == 1)
    before = np.where(follows, epochs.labels[:-1], UNLABELLED)
    return StageHmm.counted(before, epochs.labels[1:], len(table.classes))
