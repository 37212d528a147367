"""Power spectral density, band power and differential entropy of one-second windows."""

from functools import cache

import numpy as np
from scipy import fft

from hypnostream.streamer.arrays import Floats

BANDS = {"delta": (1, 3), "theta": (4, 7), "alpha": (8, 13), "beta": (14, 30), "gamma": (31, 50)}
"""In Hz, edges included."""

_TOP_HZ = 64  # past the higher mains frequency, and nothing above is looked at
_BAND_STARTS = [low for low, _ in BANDS.values()]
_LEAST_POWER = 1e-12  # keeps the entropy of an empty band finite


@cache
def hann(length: int) -> Floats:
    """The periodic Hann taper."""
    return np.hanning(length + 1)[:-1]


def psd(windows: Floats) -> Floats:
    """One-sided density in µV²/Hz of (..., samples) that last a second: bin k is k Hz."""
    length = windows.shape[-1]
    tapered = windows - windows.mean(axis=-1, keepdims=True)
    tapered *= hann(length)
    spectrum = fft.rfft(tapered, overwrite_x=True)[..., : _TOP_HZ + 1]
    # The mean square of the taper is 3/8.
    density: Floats = (spectrum.real**2 + spectrum.imag**2) * (2 / (3 / 8 * length**2))
    density[..., 0] /= 2
    if length % 2 == 0 and length // 2 <= _TOP_HZ:
        density[..., -1] /= 2
    return density


def band_power(density: Floats) -> Floats:
    """Sum (..., bins) over each band, giving (..., 5) in µV²."""
    return np.add.reduceat(density[..., : BANDS["gamma"][1] + 1], _BAND_STARTS, axis=-1)


def differential_entropy(power: Floats) -> Floats:
    """½ ln(2πe · power) in nats: the entropy of a Gaussian signal of that power."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, _LEAST_POWER))
