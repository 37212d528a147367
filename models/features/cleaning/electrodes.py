"""Electrode positions on an idealised head, interpolation of bad ones, and re-referencing."""

import math
import re
from collections.abc import Sequence

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask

# How far forward each row's midline electrode is, in steps of a tenth from nasion to inion.
_ROWS = {
    "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2,
    "PO": -3, "O": -4,
}  # fmt: skip
_OTHERS = {"M1": "TP9", "M2": "TP10", "A1": "T9", "A2": "T10", "CB1": "PO9", "CB2": "PO10"}
_RING = 0.8  # the radius of Fpz, T8, Oz and T7, where that of the nasion is 1

_FURTHEST = 0.55  # reaches the next electrodes of the 10-20 system, and none of a headband's
_NEARBY = 1.5  # times the distance to the nearest good electrode, for the others in a mean
_LEAST_NEIGHBOURS = 2


def position(name: str) -> tuple[float, float] | None:
    """Rightwards and forwards from Cz, for a name of the 10-10 system. Otherwise None."""
    found = re.fullmatch(r"([A-Za-z]+?)(z|10|[1-9])", _OTHERS.get(name, name))
    if not found or found[1] not in _ROWS:
        return None
    row = _ROWS[found[1]]
    if found[2] == "z":
        return 0.0, row / 5
    number = int(found[2])
    side = -1 if number % 2 else 1
    column = (number + 1) // 2
    x = side * _RING * math.cos(row * math.pi / 10)
    y = _RING * math.sin(row * math.pi / 10)
    if column == 5:
        return x / _RING, y / _RING
    along = 1 if abs(row) == 4 else column / 4  # from the midline to the ring
    return along * x, along * y + (1 - along) * row / 5


def interpolation(channels: Sequence[str], good: Mask) -> tuple[Floats, Mask]:
    """Replaces each bad channel by the mean of its good neighbours, as Wang et al., 2016, do.

    Also returns which channels are good afterwards: one with too few neighbours stays bad.
    """
    places = np.array([position(name) or (math.nan, math.nan) for name in channels])
    matrix = np.diag(good.astype(float))
    mended = good.copy()
    for bad in np.flatnonzero(~good):
        distances = np.where(good, np.linalg.norm(places - places[bad], axis=1), np.inf)
        distances = np.nan_to_num(distances, nan=np.inf, posinf=np.inf)
        nearest = np.sort(distances)[:_LEAST_NEIGHBOURS]
        if nearest[-1] <= _FURTHEST:
            neighbours = distances <= min(max(_NEARBY * nearest[0], nearest[-1]), _FURTHEST)
            matrix[bad] = neighbours / neighbours.sum()
            mended[bad] = True
    return matrix, mended


def average_reference(n_channels: int) -> Floats:
    """Takes the mean of all channels from each."""
    return np.eye(n_channels) - 1 / n_channels
