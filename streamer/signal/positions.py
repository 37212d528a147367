"""Electrode positions on an idealised head."""

import math
import re

# How far forward each row's midline electrode is, in steps of a tenth from nasion to inion.
_ROWS = {
    "Fp": 4, "AF": 3, "F": 2, "FC": 1, "FT": 1, "C": 0, "T": 0, "CP": -1, "TP": -1, "P": -2,
    "PO": -3, "O": -4,
}  # fmt: skip
_OTHERS = {"M1": "TP9", "M2": "TP10", "A1": "T9", "A2": "T10", "CB1": "PO9", "CB2": "PO10"}
_RING = 0.8  # the radius of Fpz, T8, Oz and T7, where that of the nasion is 1


def position(name: str) -> tuple[float, float] | None:
    """Rightwards and forwards from Cz, for a name of the 10-10 system. Otherwise None."""
    found = re.fullmatch(r"([A-Za-z]+?)(z|1[0-2]|[1-9])", _OTHERS.get(name, name))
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
    if column >= 5:  # on the nasion's ring, or one below it
        radius = 1 + (column - 5) * (1 - _RING)
        return x * radius / _RING, y * radius / _RING
    along = 1 if abs(row) == 4 else column / 4  # from the midline to the ring
    return along * x, along * y + (1 - along) * row / 5
