"""The sampling rate, spectra and filters that the repairs share."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.recursion import recursive_filter
from hypnostream.streamer.signal.spectrum import hann

RATE = 100
EPOCH = EPOCH_SECONDS * RATE
HZ = np.fft.rfftfreq(EPOCH, 1 / RATE)
_TAPER = hann(EPOCH)
_THETA_AND_BETA = [slice(*np.searchsorted(HZ, band)) for band in ((3, 10), (16, 25))]

Section: TypeAlias = tuple[Floats, Floats]  # a filter's numerator and denominator


def power_spectra(epochs: Floats) -> Floats:
    """From (epochs, 3000) in µV to the µV² in each bin of `HZ`."""
    power = np.abs(np.fft.rfft(epochs * _TAPER))
    power *= power
    power *= 2 / (EPOCH * _TAPER @ _TAPER)
    power += 1e-12
    return power


def fall(log_spectra: Floats) -> Floats:
    """Each epoch's drop in log power from theta to beta.

    It is 0 for noise, with tones or without.
    """
    theta, beta = (np.sort(log_spectra[:, band]) for band in _THETA_AND_BETA)
    return theta[:, theta.shape[1] // 2] - beta[:, beta.shape[1] // 2]


def butterworth_high_pass(hz: float, order: int) -> list[Section]:
    """Design a Butterworth high-pass in sections, by the bilinear transform."""
    k = np.tan(np.pi * hz / RATE)
    sections = [(np.array([1.0, -1]), np.array([k + 1, k - 1]))] if order % 2 else []
    for pair in range(order // 2):
        damping = 2 * k * np.sin(np.pi * (2 * pair + 1) / (2 * order))
        poles = np.array([k * k + damping + 1, 2 * k * k - 2, k * k - damping + 1])
        sections.append((np.array([1.0, -2, 1]), poles))
    return sections


def filtered(samples: Floats, sections: Iterable[Section]) -> Floats:
    """Filter causally along the last axis, from a zero state."""
    for numerator, denominator in sections:
        state = np.zeros((*samples.shape[:-1], len(denominator) - 1))
        samples, _ = recursive_filter(numerator, denominator, samples, -1, state)
    return samples


class Recent:
    """A running quantile of the last `count` values, or of all so far."""

    def __init__(self, count: int) -> None:
        self._held = np.full(count - 1, np.nan)

    def quantile(self, values: Floats, share: float) -> Floats:
        """The quantile after each of (steps,). Between two values it takes the higher."""
        known = np.concatenate([self._held, values])
        self._held = known[len(values) :]
        ordered = np.sort(known[np.arange(len(values))[:, None] + np.arange(len(self._held) + 1)])
        counts = np.count_nonzero(~np.isnan(ordered), axis=1)
        return ordered[np.arange(len(values)), (counts * share).astype(int)]
