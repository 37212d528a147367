"""Detects narrow-band interference, and designs a notch for each line."""

from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.repair.spectral import HZ, RATE, Section
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.smoothing import FadingSum

_MEMORY_EPOCHS = 8
_LOWEST, _HIGHEST = np.searchsorted(HZ, [2, 47])
_NEAR, _FAR = (
    5,
    14,
)  # the bins to either side, from 0.17 to 0.47 Hz away, that a line must rise over
_LEAST_RISE = 2.2  # in log power; a lower line adds under a tenth to its band
_MOST_LINES = 6
_ALPHA_HZ = (8, 12)
_LONGEST_ALPHA_EPOCHS = 20


class Line(NamedTuple):
    hz: float
    width: float  # of its notch, in Hz

    def notch(self) -> Section:
        half = np.tan(np.pi * self.width / RATE)
        middle = -2 * np.cos(2 * np.pi * self.hz / RATE)
        return np.array([1, middle, 1]), np.array([1 + half, middle, 1 - half])


class LineFinder:
    """Finds narrow peaks in the running mean spectrum.

    Alpha and spindles wander, and so are wider.
    """

    def __init__(self) -> None:
        self._sums = FadingSum((len(HZ),), _MEMORY_EPOCHS)
        self._counts = FadingSum((1,), _MEMORY_EPOCHS)
        self._alpha_epochs = 0  # in a row, with a line in that band

    def push(self, log_spectra: Floats) -> list[tuple[Line, ...]]:
        """From (epochs, bins) to each epoch's lines, the strongest first."""
        counts = self._counts.push(np.ones((len(log_spectra), 1)))
        means = self._sums.push(log_spectra) / counts
        totals = means.cumsum(axis=1)
        width = _FAR - _NEAR
        sides = (totals[:, width:] - totals[:, :-width]) / width
        below = sides[:, _LOWEST - _FAR - 1 : _HIGHEST - _FAR - 1]
        above = sides[:, _LOWEST + _NEAR : _HIGHEST + _NEAR]
        rises = means[:, _LOWEST:_HIGHEST] - np.maximum(below, above)
        # The spectrum of few epochs has high peaks by chance.
        is_high = rises > np.maximum(_LEAST_RISE, 0.9 + 3.1 / np.sqrt(counts))
        found: list[tuple[Line, ...]] = [()] * len(means)
        for epoch in np.flatnonzero(is_high.any(axis=1)):
            found[epoch] = _peaks(
                means[epoch], rises[epoch], np.flatnonzero(is_high[epoch]).tolist()
            )
        return [*map(self._without_alpha, found)]

    def _without_alpha(self, lines: tuple[Line, ...]) -> tuple[Line, ...]:
        """Spare a line in the alpha band at first.

        Some people's alpha is that narrow for minutes, and without it they seem asleep.
        """
        others = tuple(line for line in lines if not _ALPHA_HZ[0] <= line.hz <= _ALPHA_HZ[1])
        self._alpha_epochs = self._alpha_epochs + 1 if others != lines else 0
        return lines if self._alpha_epochs > _LONGEST_ALPHA_EPOCHS else others


def _peaks(spectrum: Floats, rises: Floats, places: list[int]) -> tuple[Line, ...]:
    lines = []
    for place in sorted(places, key=lambda it: -rises[it]):
        at = _LOWEST + place
        around = spectrum[at - _NEAR : at + _NEAR + 1]
        if around.argmax() == _NEAR and np.ptp(np.flatnonzero(around > around[_NEAR] - 2)) < _NEAR:
            before, top, after = around[_NEAR - 1 : _NEAR + 2].tolist()
            offset = (after - before) / (2 * (2 * top - before - after))
            # A line that is strong, or that wavers, stands out in more bins.
            spread = np.count_nonzero(around > top - rises[place] + _LEAST_RISE / 2)
            lines.append(Line((at + offset) / EPOCH_SECONDS, max(int(spread), 3) / EPOCH_SECONDS))
    return tuple(lines[:_MOST_LINES])
