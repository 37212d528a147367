"""Power spectral density, band power and differential entropy of one-second windows."""

from functools import lru_cache

import numpy as np

from hypnostream.streamer.arrays import Floats

BANDS = {"delta": (1, 3), "theta": (4, 7), "alpha": (8, 13), "beta": (14, 30), "gamma": (31, 50)}
"""In Hz, edges included."""

_UP_TO_GAMMA = tuple(range(BANDS["gamma"][1] + 1))
_BAND_STARTS = np.array([low for low, _ in BANDS.values()])
_LEAST_POWER = 1e-12  # keeps the entropy of an empty band finite


def hann(length: int) -> Floats:
    """The periodic Hann taper."""
    return np.hanning(length + 1)[:-1]


def psd(windows: Floats, hz: tuple[int, ...] = _UP_TO_GAMMA) -> Floats:
    """One-sided density in µV²/Hz of (..., samples) that last a second. Bin k is `hz[k]`."""
    parts = windows @ _waves(windows.shape[-1], hz)
    parts *= parts
    return parts[..., : len(hz)] + parts[..., len(hz) :]


@lru_cache(16)
def _waves(length: int, hz: tuple[int, ...]) -> Floats:
    """Cosines, then sines, that also take out the mean, taper and scale.

    For these few frequencies, one product with them is faster than those steps and an FFT.
    """
    bins = np.array(hz)
    sides = np.select([2 * bins > length, 2 * bins % length == 0], [0, 1], 2)
    scale = np.sqrt(sides / (3 / 8)) / length  # the mean square of the taper is 3/8
    waves = np.exp(2j * np.pi * np.outer(np.arange(length), bins) / length)
    waves *= hann(length)[:, None] * scale
    waves -= waves.mean(axis=0)
    return np.hstack([waves.real, waves.imag])


def band_power(density: Floats) -> Floats:
    """Sum (..., 0 to 50 Hz) over each band, giving (..., 5) in µV²."""
    return np.add.reduceat(density, _BAND_STARTS, axis=-1)


def differential_entropy(power: Floats) -> Floats:
    """½ ln(2πe · power) in nats: the entropy of a Gaussian signal of that power."""
    return 0.5 * np.log(2 * np.pi * np.e * np.maximum(power, _LEAST_POWER))
