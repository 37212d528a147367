"""The preprocessing before any estimator: subsampling, logarithms and standardisation."""

import numpy as np

from hypnostream.models.classifier.layers import Layer, run_layers
from hypnostream.models.classifier.method import Method
from hypnostream.models.evaluation.table import Table
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.errors import InputError

_SKEWED = 10  # a positive feature that spans this factor is taken as its logarithm


def some(rows: Mask, method: Method) -> Mask:
    """At most `max_rows` of them, at random."""
    order = np.random.default_rng(method.seed).permutation(np.flatnonzero(rows))
    chosen = np.zeros(len(rows), bool)
    chosen[order[: method.max_rows]] = True
    return chosen


def require_two_classes(table: Table) -> None:
    if len(set(table.labels)) < 2:
        raise InputError(
            "The people to train on have fewer than two labels among them. Add recordings, so "
            "that each label occurs in several people."
        )


def preparing_layers(values: Floats) -> list[Layer]:
    least, low, high = np.quantile(values, [0, 0.01, 0.99], axis=0)
    floor = np.where((least >= 0) & (low > 0) & (high > _SKEWED * low), low / 100, 0)
    log: Layer = "log", {"floor": floor}
    rows = run_layers([log], values)
    spread = rows.std(axis=0)
    factor = 1 / np.where(spread > 1e-9 * np.abs(rows).max(axis=0), spread, np.inf)
    return [log, ("scale", {"factor": factor, "bias": -rows.mean(axis=0) * factor})]
