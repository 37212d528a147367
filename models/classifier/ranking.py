"""Ranks a table's columns by a selector, giving each what its paper gives it."""

from typing import Any

import numpy as np

from hypnostream.models.classifier.catalogue import make_estimator, while_fitting
from hypnostream.models.classifier.layers import run_layers
from hypnostream.models.classifier.method import SELECTORS, Method
from hypnostream.models.classifier.preprocessing import preparing_layers, require_two_classes, some
from hypnostream.models.evaluation.table import Table
from hypnostream.streamer.arrays import Floats, Integers


def ranked_columns(table: Table, method: Method, count: int) -> Integers:
    """The `count` columns that the method's selector likes most, best first."""
    selector = fit_selector(table, method, count)
    if hasattr(selector, "selected_"):
        return selector.selected_
    return np.argsort(-selector.feature_importances_, kind="stable")[:count]


def fit_selector(table: Table, method: Method, count: int) -> Any:
    assert method.selector
    name = method.selector
    entry = SELECTORS[method.selector]
    table = table[table.is_usable]
    taken = labelled = some(table.is_labelled, method)
    require_two_classes(table[labelled])
    selector = make_estimator(name, entry, method.selector_params, method.seed, "--selector-param")
    if entry.adapts_to == "unlabelled rows":
        taken = labelled | some(~table.is_labelled, method)
    else:
        selector.set_params(k=count)
    if name == "energy":
        rows = _energies(table[taken])
    else:
        rows = run_layers(preparing_layers(table.values[labelled]), table.values[taken])
    with while_fitting(name, "--selector-param"):
        return selector.fit(rows, table.labels[taken])


def _energies(table: Table) -> Floats:
    """Wang compares mean energies as they are. Standardised logarithms would make it Fisher's."""
    if table.features and table.features.name == "de":
        return np.exp(2 * table.values.clip(max=100)) / (2 * np.pi * np.e)
    return table.values
