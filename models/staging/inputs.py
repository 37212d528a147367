"""The network's inputs: an epoch's spectral shape, and how it differs from the night so far.

The signal's absolute size counts only in the first half hour, while there is no night to compare
with. After that, no input depends on the amplifier's gain.
With `follows_gain`, each epoch is first brought to the size of its neighbours in time.
An input is NaN if it needs features that are absent. Time is the first axis throughout.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.models.features.epoch_features import (
    ENTROPIES,
    LOG_POWER,
    NOISE_ENTROPY,
    SHARES,
    VARIANCES,
)
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.signal.smoothing import FadingSum

INPUTS_BY_FORMAT = {1: 49, 2: 49, 3: 115, 4: 116}
"""A network takes the first so many. Those before format 4 do without `follows_gain`."""
_MEMORY_EPOCHS = 480  # four hours
_SIZE_EPOCHS = 60
_USUAL_SIZES = np.array([6.9, 4.3, 2.5])  # in Sleep-EDF, in log µV²: the level d5, delta and theta
_TILT = 1.5  # an epoch that is deeper by one nat counts e to this power times as much
_DEPTHS = 0.5, 4.5  # beyond which an epoch counts no more, since it is as likely an artefact
_NEW_FIT = 1.2  # a change of gain beyond this says more of the electrodes than of sleep

# The weighted means of the log levels that vary least within a night of Sleep-EDF.
_BY_WAVELETS = np.array([0.08, -0.17, 0.3, 0.54, 0.09, 0.16])
_BY_BANDS = np.array([0, 0.38, 0.34, 0, 0.28])
_MEDIAN_EPOCHS = 15
_MOST_DEPARTURE = 1.0  # of one epoch's size from that median; any more is put down to the gain

View: TypeAlias = Literal["all", "bands", "wavelets"]
Views: TypeAlias = tuple[View, ...]
"""The networks predict from all features and from each half alone, and the three are averaged.

Each half has its own blind spot. The Welch bands were learned at three sites on one recorder, and
the wavelet features at one site on two recorders.
"""

EVERY_VIEW: Views = ("all", "bands", "wavelets")
AS_IT_IS: Views = ("all",)
_HIDDEN = {"all": slice(0), "bands": slice(LOG_POWER.start), "wavelets": LOG_POWER}


class NetworkInputs:
    """Computes the causal inputs of one derivation, or of several side by side."""

    def __init__(self, *, follows_gain: bool) -> None:
        self._gain = GainTracker() if follows_gain else None
        self._night: FadingSum | None = None

    def push(self, features: Floats) -> Floats:
        """From (epochs, ..., 24) to (epochs, ..., inputs)."""
        epochs = _Described(features, self._gain.push(features) if self._gain else None)
        self._night = self._night or FadingSum(epochs.terms.shape[1:], _MEMORY_EPOCHS)
        return epochs.inputs(self._night.push(epochs.terms))


class WholeNight:
    """Computes the offline inputs, which compare an epoch with the whole night."""

    def __init__(self, parts: Iterable[Floats], *, follows_gain: bool) -> None:
        """Accumulate the night's sums from its features, given in parts."""
        self._follows_gain = follows_gain
        self._sums = np.sum([self._described(part).terms.sum(axis=0) for part in parts], axis=0)

    def inputs(self, features: Floats) -> Floats:
        return self._described(features).inputs(self._sums)

    def _described(self, features: Floats) -> "_Described":
        return _Described(features, centred_gains(features) if self._follows_gain else None)


def inputs_of(night: Floats, *, look_ahead: bool, follows_gain: bool = True) -> Floats:
    if look_ahead:
        return WholeNight([night], follows_gain=follows_gain).inputs(night)
    return NetworkInputs(follows_gain=follows_gain).push(night)


def of_the_epoch(features: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The level of each wavelet band and their shape, then the same for the Welch bands."""
    variances = np.log(np.maximum(features[..., VARIANCES], 1e-12))
    shares = np.log(features[..., SHARES] + 1e-7)
    bands = features[..., LOG_POWER]
    slopes, share_slopes, band_slopes = map(np.diff, (variances, shares, bands))
    _, _, alpha, sigma, beta = (bands[..., band : band + 1] for band in range(5))
    wavelet_shape = _joined(
        slopes,
        np.log(np.maximum(NOISE_ENTROPY + 0.35 - features[..., ENTROPIES], 0.05)),
        shares[..., [0, 2, 3, 4]] - shares[..., [1]],
        # The two sets of bands overlap, so their difference locates a peak within a band.
        share_slopes[..., 1:] - slopes[..., 2:],
    )
    band_shape = _joined(
        band_slopes,
        sigma - (alpha + beta) / 2,
        # The median leaves out bursts, so its difference from the mean tells of them.
        band_slopes[..., :2] - share_slopes[..., :2],
        sigma - alpha - slopes[..., 3:4],
        beta - alpha - share_slopes[..., 2:3],
    )
    return variances, wavelet_shape, bands, band_shape


class _Described:
    """Some epochs, and the `terms` that they add to the sums of their night."""

    def __init__(self, features: Floats, gains: Floats | None) -> None:
        variances, wavelet_shape, bands, band_shape = of_the_epoch(features)
        self._sizes = _joined(variances[..., 1:2], bands[..., :2])
        self._gains = np.zeros_like(bands[..., :1]) if gains is None else gains
        depth = _depth(variances, bands).clip(*((-10, 10) if gains is None else _DEPTHS))
        variances = variances - self._gains
        bands = bands - self._gains
        self._own = variances, wavelet_shape, bands, band_shape
        self._wavelets = _joined(variances, wavelet_shape)
        self._welch = _joined(bands, band_shape)
        self._levels = levels = _joined(variances, bands)
        # The night's mean depends on how much of it was wake. Its deepest and its lightest epochs
        # depend on that far less, and so say more of the wearer and the headset.
        deep = np.exp(_TILT * depth)
        terms = [
            np.ones_like(deep), self._wavelets, self._welch, levels, levels**2,
            deep, deep * levels, 1 / deep, levels / deep, self._gains,
        ]  # fmt: skip
        self.terms = _joined(*terms)
        self._spans = list(pairwise(accumulate((it.shape[-1] for it in terms), initial=0)))

    def inputs(self, sums_of_terms: Floats) -> Floats:
        """The inputs, given the sums over the epochs that each one is compared with."""
        variances, wavelet_shape, bands, band_shape = self._own
        totals = np.broadcast_to(sums_of_terms, self.terms.shape)
        count, *sums = (totals[..., start:stop] for start, stop in self._spans)
        usual_wavelets, usual_welch, mean, mean_square = (each / count for each in sums[:4])
        deep_weight, deep_sum, light_weight, light_sum, gain_sum = sums[4:]
        change = self._gains - gain_sum / count
        return _joined(
            variances - _mean(variances[..., 2:4]),
            wavelet_shape,
            self._wavelets - usual_wavelets,
            np.log(np.minimum(count, _MEMORY_EPOCHS)),
            bands - _mean(bands[..., 1:4]),
            band_shape,
            self._welch - usual_welch,
            self._levels - deep_sum / deep_weight,
            self._levels - light_sum / light_weight,
            np.sqrt(np.abs(mean_square - mean**2) + 0.01),
            (self._sizes - _USUAL_SIZES) * np.maximum(1 - count / _SIZE_EPOCHS, 0),
            np.isnan(variances[..., :1]),
            np.isnan(bands[..., :1]),
            change / (1 + (change / _NEW_FIT) ** 4),
        )


def _depth(variances: Floats, bands: Floats) -> Floats:
    """Slow activity over fast, in nats."""
    by_bands = _mean(bands[..., :2]) - bands[..., 4:]
    by_wavelets = _mean(variances[..., 1:3]) - variances[..., 4:5]
    return np.where(np.isnan(by_bands), by_wavelets, by_bands)


def _mean(values: Floats) -> Floats:
    return np.add.reduce(values, -1, keepdims=True) / values.shape[-1]


def _joined(*parts: Floats) -> Floats:
    return np.concatenate(parts, axis=-1)


class GainTracker:
    """Running median of the signal's log power, which follows a new gain within four minutes.

    It keeps a refitted headset or an outlying epoch from distorting the night's normalisation.
    """

    def __init__(self) -> None:
        self._recent: Floats | None = None

    def push(self, features: Floats) -> Floats:
        """From (epochs, ..., 24) to (epochs, ..., 1)."""
        sizes = _sizes(features)
        if self._recent is None:
            self._recent = _unknown(_MEDIAN_EPOCHS - 1, sizes)
        known = np.concatenate([self._recent, sizes])
        self._recent = known[len(sizes) :]
        return _gains(sizes, known)


def centred_gains(features: Floats) -> Floats:
    """Like `GainTracker`, with a median centred on each epoch."""
    sizes = _sizes(features)
    margin = _unknown(_MEDIAN_EPOCHS // 2, sizes)
    return _gains(sizes, np.concatenate([margin, sizes, margin]))


def _sizes(features: Floats) -> Floats:
    by_wavelets = np.vecdot(np.log(np.maximum(features[..., VARIANCES], 1e-12)), _BY_WAVELETS)
    by_bands = np.vecdot(features[..., LOG_POWER], _BY_BANDS)
    return np.expand_dims(np.where(np.isnan(by_bands), by_wavelets, by_bands), -1)


def _unknown(epochs: int, like: Floats) -> Floats:
    return np.full((epochs, *like.shape[1:]), np.nan)


def _gains(sizes: Floats, padded: Floats) -> Floats:
    ordered = np.sort(sliding_window_view(padded, _MEDIAN_EPOCHS, axis=0))
    count = np.count_nonzero(~np.isnan(ordered), axis=-1, keepdims=True)
    middle = np.concatenate([(count - 1) // 2, count // 2], axis=-1)
    median = np.take_along_axis(ordered, middle, axis=-1).mean(axis=-1)
    return sizes - np.clip(sizes - median, -_MOST_DEPARTURE, _MOST_DEPARTURE)


def seen_as(view: View, features: Floats) -> Floats:
    """A copy of (..., 24), with NaN for what the view lacks."""
    shown = features.copy()
    shown[..., _HIDDEN[view]] = np.nan
    return shown


def side_by_side(views: Views, features: Floats) -> Floats:
    """From (epochs, 24) to (epochs, views, 24)."""
    return np.stack([seen_as(view, features) for view in views], axis=1)
