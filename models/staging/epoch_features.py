"""The 19 features of a 30-second epoch, as the Sleep-EDF training table defines them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pywt
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, special

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.spectrum import hann

RATE = 100
SHARE_BANDS = {
    "delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)
}  # fmt: skip
_LEVELS = ("a5", "d5", "d4", "d3", "d2", "d1")
NAMES = (
    *(f"wavelet_variance_{level}" for level in _LEVELS),
    *(f"wavelet_entropy_{level}" for level in _LEVELS),
    *(f"share_{band}" for band in SHARE_BANDS),
    "spectral_entropy",
    "edge_95",
)
VARIANCES, ENTROPIES, SHARES = slice(0, 6), slice(6, 12), slice(12, 17)

NOISE_ENTROPY = np.log([100, 100, 193, 381, 756, 1503]) - 0.73
"""What each level's entropy is for Gaussian noise. Bursts, such as spindles, lower it."""


@dataclass(frozen=True)
class EpochDescriber:
    """A set of features of one derivation's epochs."""

    names: tuple[str, ...]
    rate: int
    describe: Callable[[Floats], Floats]  # from (epochs, samples) at `rate` to (epochs, names)


def resample_epochs(epochs: Floats, rate: float, target: int = RATE) -> Floats:
    """Bring (epochs, samples) to the `target` rate, each from its own samples alone."""
    if rate == target:
        return epochs
    # A second's mirror image at each end stands in for samples that have not come yet.
    margin = round(rate)
    padded = np.pad(epochs, ((0, 0), (margin, margin + 2)), mode="reflect", reflect_type="odd")
    kept = slice(target, target + EPOCH_SECONDS * target)
    return np.array([soxr.resample(epoch, rate, target)[kept] for epoch in padded])


def wavelet_levels(epochs: Floats) -> list[Floats]:
    return pywt.wavedec(epochs, "db4", mode="symmetric", level=5, axis=-1)


def epoch_features(epochs: Floats) -> Floats:
    """From (epochs, 3000) in µV at 100 Hz to (epochs, 19), in the order of `NAMES`."""
    levels = wavelet_levels(epochs)
    padded = np.pad(epochs, ((0, 0), (RATE, RATE)))
    frames = fft.rfft(sliding_window_view(padded, 2 * RATE, axis=-1)[:, ::RATE] * hann(2 * RATE))
    spectrum = _shares((frames.real**2 + frames.imag**2).sum(axis=1))  # in bins of 0.5 Hz
    columns = [
        *(level.var(axis=-1) for level in levels),
        *(_entropy(_shares(level**2)) for level in levels),
        *(
            spectrum[:, int(2 * low) : 2 * high + 1].sum(axis=-1)
            for low, high in SHARE_BANDS.values()
        ),
        _entropy(spectrum),
        (spectrum.cumsum(axis=-1) >= 0.95).argmax(axis=-1) / 2,
    ]
    return np.stack(columns, axis=-1)


def _shares(energy: Floats) -> Floats:
    return energy / np.maximum(energy.sum(axis=-1, keepdims=True), 1e-30)


def _entropy(shares: Floats) -> Floats:
    return special.entr(shares).sum(axis=-1)


STAGING = EpochDescriber(NAMES, RATE, epoch_features)
