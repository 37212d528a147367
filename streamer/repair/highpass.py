"""Detects a high-pass that the headset has applied, and inverts it to restore the slow waves."""

from dataclasses import replace
from functools import cache

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.repair.spectral import HZ, Recent, Section, butterworth_high_pass
from hypnostream.streamer.signal.filters import HIGH_PASS_HZ
from hypnostream.streamer.signal.smoothing import FadingSum
from hypnostream.streamer.stream import HARMLESS_HZ, HighPass

_RECOGNISED_FROM_HZ = 0.8
# How far down a filter is undone, and the most gain for that. Beyond, the amplifier's own noise
# would become drift, and an error in a guessed filter would too.
_IF_STATED = (0.15, 180)
_IF_GUESSED = (0.35, 40)
_AGREES_WITHIN = 2.0  # the spectrum gives the corner only to within such a factor
_MEMORY_EPOCHS = 480
_SURE_EPOCHS = 6
_RECENT_EPOCHS, _USUAL_WITHIN = 21, 1.5  # the latter in log power
# By how much a guess must fit better, as a χ², to replace a stronger filter and any other.
_RELUCTANCE = 6.0
_LEAST_RELUCTANCE = 0.5

_EDGES = np.searchsorted(HZ, [0.29, 0.39, 0.52, 0.69, 0.92, 1.25, 1.7, 2.3, 3.1, 4.2, 5.6])
_CENTRES = np.sqrt(HZ[_EDGES[:-1]] * HZ[_EDGES[1:] - 1])
_CORNERS = 2 ** np.arange(-2, 2.4, 1 / 8)
_ORDERS = (1, 2, 4)
_ORDER_COSTS = {1: 1.0, 2: 0.0, 4: 2.0}  # the second is the commonest
_USUAL_MOST_HZ, _OCTAVE_COST = 2.0, 6.0  # undoing too much does more harm than too little
_NOISE_FLOORS = np.array([1e-6, 3e-4, 5e-3])  # of the unfiltered power, where the fall levels off
# Unfiltered EEG is level below about 0.6 Hz, and its power falls as f to the -1.6 above.
_USUAL = -np.log1p((_CENTRES / 0.6) ** 2) * 0.8 - np.log1p((HIGH_PASS_HZ / _CENTRES) ** 4)
_DEEP_SLEEP = 0.5 * np.exp(-0.5 * np.log2(_CENTRES / 0.8) ** 2)  # the shape that slow waves add


def _whitener() -> Floats:
    """The matrix that weighs residuals by EEG's normal variation in level, tilt and slow waves."""
    octaves = np.log2(_CENTRES / 1.5)
    bumps = np.exp(-0.5 * (octaves[:, None] - octaves) ** 2)
    covariance = 100 + 0.25**2 * np.outer(octaves, octaves) + 0.3**2 * bumps
    covariance += np.outer(_DEEP_SLEEP, _DEEP_SLEEP)
    return np.linalg.inv(np.linalg.cholesky(covariance + 0.2**2 * np.eye(len(octaves)))).T


_WHITENER = _whitener()


def _restored(highpass: HighPass) -> HighPass:
    """The gentler high-pass that remains after the inversion."""
    order = highpass.order or 2
    lowest_hz, most_gain = _IF_STATED if highpass.origin else _IF_GUESSED
    return HighPass(max(lowest_hz, highpass.hz / most_gain ** (1 / order)), order)


@cache
def inverse(highpass: HighPass) -> list[Section]:
    """The inverse filter, which cancels the headset's poles and puts them lower."""
    theirs = butterworth_high_pass(highpass.hz, highpass.order or 2)
    ours = remainder(highpass)
    return [(old[1], new[1]) for old, new in zip(theirs, ours, strict=True)]


def remainder(highpass: HighPass) -> list[Section]:
    """The headset's filter and its `inverse` in series."""
    return butterworth_high_pass(_restored(highpass).hz, highpass.order or 2)


@cache
def inverse_gain(highpass: HighPass) -> Floats:
    """The inverse filter's power gain in each bin of `HZ`."""
    hz = np.maximum(HZ, HZ[1])
    return _restored(highpass).power_gain(hz) / highpass.power_gain(hz)


class HighPassFinder:
    """Fits the slow end of the night's spectrum so far as the usual EEG behind a filter."""

    def __init__(self, stated: HighPass | None) -> None:
        """A `stated` filter is held against the spectrum. One at 0 Hz turns this repair off."""
        self.notice: tuple[int, str] | None = None
        """The epoch at which a finding became sure enough, and what to tell the user of it."""
        self._is_off = stated is not None and stated.hz == 0
        self._stated = stated if stated and stated.hz > HARMLESS_HZ else None
        self._sums = FadingSum((len(_CENTRES) + 1,), _MEMORY_EPOCHS)
        self._sizes = Recent(_RECENT_EPOCHS)
        self._found: HighPass | None = None
        self._count = 0
        self._held = 0  # of the filters, the present guess
        self._filters = [
            HighPass(round(hz, 2), order, origin="")
            for order in _ORDERS
            for hz in _CORNERS.tolist()
        ]
        self._n_guesses = len(self._filters)
        if stated and self._stated:
            orders = (stated.order,) if stated.order else _ORDERS
            self._filters += [replace(stated, order=order) for order in orders]
        gains = np.array([each.power_gain(_CENTRES) for each in self._filters])
        self._gains = gains[:, _DEEP_SLEEP.argmax()]
        self._expected = (_USUAL + np.log(gains + _NOISE_FLOORS[:, None, None])) @ _WHITENER
        priors = np.array([_cost(each) for each in self._filters])
        self._costs = np.square(self._expected).sum(axis=-1) + priors

    def push(self, numbers: Integers, log_spectra: Floats, is_eeg: Mask) -> list[HighPass | None]:
        """From (epochs, bins) to the filter to undo in each epoch that `is_eeg`."""
        if self._is_off:
            return [None] * len(log_spectra)
        levels = np.add.reduceat(log_spectra[:, : _EDGES[-1]], _EDGES[:-1], 1) / np.diff(_EDGES)
        # Sweat can fill the slowest band.
        levels[:, 0] = np.minimum(levels[:, 0], levels[:, 1])
        # Movement and a lost contact have spectra of their own, and stand out by their size.
        sizes = levels[:, -3:].mean(axis=1)
        is_usual = np.abs(sizes - self._sizes.quantile(sizes, 0.5)) < _USUAL_WITHIN
        terms = np.column_stack([levels, np.ones(len(levels))])
        sums = self._sums.push(terms * (is_usual & is_eeg)[:, None])
        seen = (sums[:, :-1] / np.maximum(sums[:, -1:], 1e-9)) @ _WHITENER
        # The squared distance from each filter's spectrum, less a term that all of them share.
        misfits = (self._costs[:, None] - 2 * seen @ self._expected.swapaxes(1, 2)).min(axis=0)
        epochs = zip(numbers.tolist(), misfits, is_eeg & (sums[:, -1] > 0), strict=True)
        return [self._decide(epoch, row) if is_like else None for epoch, row, is_like in epochs]

    def _decide(self, epoch: int, misfits: Floats) -> HighPass | None:
        self._count += 1
        # An estimate that followed the spectrum closely would weaken, and hide deep sleep.
        best = int(misfits[: self._n_guesses].argmin())
        is_weaker = self._found and self._gains[best] > self._gains[self._held]
        reluctance = min(self._count / 5, _RELUCTANCE) if is_weaker else _LEAST_RELUCTANCE
        if misfits[self._held] - misfits[best] >= reluctance:
            self._held = best
        guess = self._filters[self._held]
        # One epoch is too noisy to show a filter, and a few show only a gross one.
        least = HARMLESS_HZ if self._found else _RECOGNISED_FROM_HZ
        if self._count <= _SURE_EPOCHS:
            least = _RECOGNISED_FROM_HZ * (1 + 0.4 / self._count)
        self._found = guess if guess.hz > least and self._count > 1 and _is_steep(guess) else None
        if self._stated:
            stated = self._filters[self._n_guesses + misfits[self._n_guesses :].argmin()]
            if self._agrees(stated, misfits):
                self._found = stated
        if self._count >= _SURE_EPOCHS and not self.notice and (finding := self._finding()):
            self.notice = epoch, finding
        return self._found

    def _agrees(self, stated: HighPass, misfits: Floats) -> bool:
        """Whether it fits about as well as any, or the best corner of its order is near it."""
        if self._found and misfits[self._n_guesses :].min() < misfits.min() + _RELUCTANCE:
            return True
        nearest = min(range(len(_ORDERS)), key=lambda at: abs(_ORDERS[at] - (stated.order or 2)))
        corner = _CORNERS[misfits[: self._n_guesses].reshape(len(_ORDERS), -1)[nearest].argmin()]
        return bool(
            corner > HARMLESS_HZ and 1 / _AGREES_WITHIN < corner / stated.hz < _AGREES_WITHIN
        )

    def _finding(self) -> str | None:
        stated = self._stated
        found = self._found
        if stated and found and found.origin:
            return None
        shown = f"one at about {found.hz:.1f} Hz, which is undone" if found else "none"
        if stated:
            return (
                f"{stated.origin} gives a high-pass at {stated.hz:g} Hz, but the "
                f"spectrum shows {shown}. Check it, and pass --highpass HZ:ORDER, or 0 for none."
            )
        if not found:
            return None
        return (
            f"The headset seems to apply a high-pass at about {found.hz:.1f} Hz, which is undone "
            "for staging. N3 and slow waves are less sure. Pass --highpass HZ:ORDER if you know it."
        )


def _cost(highpass: HighPass) -> float:
    """A filter's prior penalty, as a χ²."""
    octaves = max(np.log2(highpass.hz / _USUAL_MOST_HZ), 0)
    return _ORDER_COSTS.get(highpass.order or 2, 0) + _OCTAVE_COST * octaves**2


def _is_steep(guess: HighPass) -> bool:
    """Whether it is detectable. A gentle filter looks like EEG with little slow activity."""
    return bool(guess.power_gain(np.array(0.4)) < 0.08)
