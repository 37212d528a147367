"""Detects the white noise of an amplifier or a dry electrode, and subtracts its power."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.repair.spectral import EPOCH, HZ, RATE

_THETA, _BETA, _TOP = (slice(*np.searchsorted(HZ, it)) for it in ((4, 7), (22, 31), (31, 40)))
_MEMORY_EPOCHS = 120
_LEAST_EPOCHS = 8  # at the floor
_STEADY = 0.3  # in log power: how near those lie to the quietest epoch
_FLAT = 0.45  # the most by which beta differs from the top band
_LEAST_THETA, _MOST_THETA = np.log([3, 25])  # over the floor: below, muscle; above, harmless
_SUBTRACTED, _LEAST_LEFT = 0.85, 0.1
_SMOOTH_BINS = 181  # 3 Hz


class NoiseFinder:
    """Estimates the steady noise floor. Muscle activity is as flat, but comes and goes."""

    def __init__(self) -> None:
        self._recent = np.full((2, _MEMORY_EPOCHS - 1), np.inf)
        self._is_found = False

    def push(self, log_spectra: Floats) -> Floats:
        """From (epochs, bins) to the noise so far in µV²/Hz, or 0."""
        theta, beta, top = (log_spectra[:, band].mean(axis=1) for band in (_THETA, _BETA, _TOP))
        is_noisy = (theta - top > _LEAST_THETA) & (theta - top < _MOST_THETA)
        is_noisy &= np.abs(beta - top) < _FLAT
        known = np.hstack([self._recent, [top, np.where(is_noisy, top, np.inf)]])
        self._recent = known[:, len(top) :]
        every, noisy = sliding_window_view(known, _MEMORY_EPOCHS, axis=1)
        limit = every.min(axis=1, keepdims=True) + _STEADY
        floors = np.where(every < limit, every, 0).sum(axis=1) / (every < limit).sum(axis=1)
        is_shown = (noisy < limit).sum(axis=1) >= _LEAST_EPOCHS
        is_upheld = (noisy < limit + _STEADY).any(axis=1)
        is_found = []
        for shown, upheld in zip(is_shown.tolist(), is_upheld.tolist(), strict=True):
            # Once found, it follows a floor that sinks a little, and does not come and go.
            self._is_found = upheld if self._is_found else shown
            is_found.append(self._is_found)
        # The mean of a periodogram's logarithm lies below that of its mean by Euler's constant.
        return np.where(is_found, np.exp(floors + np.euler_gamma) / HZ[1], 0)


def without_noise(epoch: Floats, density: float) -> Floats:
    """Spectral subtraction. It needs the whole epoch, so the event detectors do without it."""
    spectrum = np.fft.rfft(np.concatenate([epoch, epoch[::-1]]))
    densities = np.pad(np.abs(spectrum) ** 2 / (EPOCH * RATE), _SMOOTH_BINS // 2, "reflect")
    smooth = np.convolve(densities, np.full(_SMOOTH_BINS, 1 / _SMOOTH_BINS), "valid")
    gains = np.sqrt(np.maximum(1 - _SUBTRACTED * density / (smooth + 1e-12), _LEAST_LEFT))
    return np.fft.irfft(spectrum * gains)[:EPOCH]
