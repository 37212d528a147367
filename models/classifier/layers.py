"""A fitted classifier as a chain of array operations, which needs no scikit-learn and no pickle.

The operations and their arguments are part of the model file format: add to them, never change one.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from hypnostream.streamer.arrays import Floats, Integers

Layer: TypeAlias = tuple[str, dict[str, NDArray[Any]]]

_ROWS_AT_ONCE = 500
_LEAST_VOTE = 0.01  # so that a class without votes is unlikely, not impossible


def run_layers(layers: Sequence[Layer], rows: Floats) -> Floats:
    parts = np.split(rows, range(_ROWS_AT_ONCE, len(rows), _ROWS_AT_ONCE))
    return np.concatenate([_run(layers, part) for part in parts])


def _run(layers: Sequence[Layer], rows: Floats) -> Floats:
    for operation, arrays in layers:
        rows = _OPERATIONS[operation](rows, **arrays)
    return rows


def _log(rows: Floats, floor: Floats) -> Floats:
    """Take the logarithm of the columns whose floor is above zero."""
    return np.log(np.maximum(rows, floor), out=rows.copy(), where=floor > 0)


def _squared_distances(rows: Floats, points: Floats) -> Floats:
    return (rows**2).sum(axis=1)[:, None] - 2 * rows @ points.T + (points**2).sum(axis=1)


def _neighbours(rows: Floats, points: Floats, votes: Floats, count: Integers) -> Floats:
    nearest = np.argpartition(_squared_distances(rows, points), int(count) - 1)[:, : int(count)]
    return np.log(votes[nearest].mean(axis=1) + _LEAST_VOTE)


def _duels(rows: Floats, sides: Floats) -> Floats:
    """Wins, with the margins as a tie-break. `sides` is +1 and −1 for each column's two classes."""
    wins = (rows >= 0) @ (sides > 0).astype(float) + (rows < 0) @ (sides < 0).astype(float)
    margins = rows @ sides
    return wins + margins / (3 * (np.abs(margins) + 1))


def _trees(
    rows: Floats, roots: Integers, children: Integers, column: Integers, cut: Floats, votes: Floats
) -> Floats:
    """`children` is (nodes, 2). A node's children come after it, and a leaf is its own child."""
    rows, nodes = rows.astype(np.float32), np.tile(roots, (len(rows), 1))
    while True:
        is_above = np.take_along_axis(rows, column[nodes], axis=1) > cut[nodes]
        following = np.maximum(children[nodes, is_above.astype(int)], nodes)
        if np.array_equal(following, nodes):
            return np.log(votes[nodes].mean(axis=1, dtype=float) + _LEAST_VOTE)
        nodes = following


_OPERATIONS: dict[str, Callable[..., Floats]] = {
    "log": _log,
    "scale": lambda rows, factor, bias: rows * factor + bias,
    "affine": lambda rows, weight, bias: rows @ weight + bias,
    "squares": lambda rows: np.hstack([rows, rows**2]),
    "logistic": expit,
    "relu": lambda rows: np.maximum(rows, 0),
    "tanh": np.tanh,
    "rbf": lambda rows, points, gamma: np.exp(-gamma * _squared_distances(rows, points)),
    "duels": _duels,
    "neighbours": _neighbours,
    "trees": _trees,
}
