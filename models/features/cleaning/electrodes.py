"""Interpolation of bad electrodes, and re-referencing."""

import math
from collections.abc import Sequence

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.signal.positions import position

_FURTHEST = 0.55  # reaches the next electrodes of the 10-20 system, and none of a headband's
_NEARBY = 1.5  # times the distance to the nearest good electrode, for the others in a mean
_LEAST_NEIGHBOURS = 2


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
