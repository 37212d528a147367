"""Power spectral density, band power and differential entropy of one-second windows."""

from functools import cache

import numpy as np

from hypnostream.streamer.arrays import Floats

BANDS = {"delta": (1, 3), "theta": (4, 7), "alpha": (8, 13), "beta": (14, 30), "gamma": (31, 50)}
"""In Hz, edges included."""

_BAND_STARTS = np.array([low for low, _ in BANDS.values()])
_LEAST_POWER = 1e-12  # keeps the entropy of an empty band finite


def hann(length: int) -> Floats:
    """The periodic Hann taper."""
    return np.hanning(length + 1)[:-1]


def psd(windows: Floats, top_hz: int = BANDS["gamma"][1]) -> Floats:
    """One-sided density in µV²/Hz of (..., samples) that last a second: bin k is k Hz."""
    length = windows.shape[-1]
    taper, scale = _weights(length, top_hz)
    tapered = windows - np.add.reduce(windows, -1, keepdims=True) / length
    tapered *= taper
    density = np.abs(np.fft.rfft(tapered)[..., : top_hz + 1])
    density *= density
    density *= scale
    return density


@cache
def _weights(length: int, top_hz: int) -> tuple[Floats, Floats]:
    bins = np.arange(min(top_hz, length // 2) + 1)
    sides = np.where(2 * bins % length, 2, 1)
    scale = sides / (3 / 8 * length**2)  # the mean square of the taper is 3/8
    return hann(length), scale


def band_power(density: Floats) -> Floats:
    """Sum (..., 0 to 50 Hz) over each band, giving (..., 5) in µV²."""
    return np.add.reduceat(density, _BAND_STARTS, axis=-1)


def differential_entropy(power: Floats) -> Floats:
    """½ ln(2πe · power) in nats: the entropy of a Gaussian signal of that power."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, _LEAST_POWER))
