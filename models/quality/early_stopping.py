"""Decides when more seconds are unlikely to change the label of a resting recording."""

from collections.abc import Callable

import numpy as np

from hypnostream.models.quality.clean_seconds import LEAST_CLEAN_S
from hypnostream.models.quality.model import Verdict
from hypnostream.streamer.arrays import Floats

BLOCK_S = 5  # neighbouring seconds are correlated
_AGREEMENT = 0.9
# In standard errors. A wearer who is still settling drifts, mostly from a referral towards `good`.
_MOVE_OF_GOOD = 1.0
_MOVE_OF_A_REFERRAL = 2.5
_TO_SEE_DOZING_S = 120  # light sleep changes the bands before the stager is sure of it
_WELL_INSIDE = 0.8  # of the rested range; other wearers who pass mostly lie near its edge


def mean_spectra(seconds: Floats) -> Floats:
    """From (seconds, channels, Hz) to (channels, Hz), with NaN for a channel too seldom good."""
    counts = np.count_nonzero(~np.isnan(seconds[..., :1]), axis=0)
    return np.nansum(seconds, axis=0) / np.where(counts >= LEAST_CLEAN_S, counts, np.nan)


def is_settled(seconds: Floats, wanted: int, judge: Callable[[Floats], Verdict]) -> bool:
    """Whether the label of these clean seconds is likely to stand once there are `wanted`.

    A block jackknife gives the mean's standard error, of which the seconds to come can add
    sqrt(1 - n / wanted). The mean is moved by a multiple of that along each block's deviation, both
    ways, and nearly all the moved means must keep the label.
    """
    mean = mean_spectra(seconds)
    verdict = judge(mean)
    if verdict.label == "good" and (verdict.distance or 0) > _WELL_INSIDE:
        return False
    if verdict.label != "good" and len(seconds) < _TO_SEE_DOZING_S:
        return False
    usable = ~np.isnan(mean[:, 0])
    blocks = np.array_split(np.arange(len(seconds)), len(seconds) // BLOCK_S)
    scale = np.sqrt((len(blocks) - 1) * (1 - len(seconds) / wanted))
    scale *= _MOVE_OF_GOOD if verdict.label == "good" else _MOVE_OF_A_REFERRAL
    agrees = []
    for block in blocks:
        without = np.nanmean(np.delete(seconds, block, axis=0)[:, usable], axis=0)
        ratio = np.ones_like(mean)
        ratio[usable] = (without / mean[usable]) ** scale
        agrees += [judge(moved).label == verdict.label for moved in (mean * ratio, mean / ratio)]
    return bool(np.mean(agrees) >= _AGREEMENT)
