"""Gathers the pipeline's seconds into epochs, and describes each derivation that is usable."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.models.features.derivations import Derivation
from hypnostream.models.features.epoch_features import (
    STAGING,
    EpochDescriber,
    only_eeg,
    resample_epochs,
)
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.messages import Status
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.results.artefacts import ARTEFACTS, Artefact
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds, samples_before

# Movement spoils a few seconds of many waking epochs, and did in the training data too.
LEAST_GOOD_S = 20
_MOST_LOST_S = 3
_EPOCHS_AT_ONCE = 32  # as many as the processor's cache holds
_CHANGED = "The channels changed during this epoch."
_TOO_SMALL = (
    "There is next to no EEG: the electrodes are bridged or detached, or --unit is wrong. "
    + ARTEFACTS["low_amplitude"].advice
)

_ADVICE = {
    Signal.MISSING: "Check the connection to the headset.",
    Signal.RAILED: "Check the electrodes' contact.",
    Signal.FLAT: "Check the electrodes, and that the unit is right (--unit).",
    Signal.MAINS: "Check the electrodes' contact, and move away from power leads.",
    Signal.NOISE: "Check the fit of the headset.",
}


@dataclass(frozen=True, eq=False)
class Epochs:
    numbers: list[int]
    features: Floats  # (epochs, derivations, features), NaN where a derivation is unusable
    faults: list[str]  # what was most wrong in each epoch, as a sentence
    artefacts: list[list[list[Artefact]]]  # of each epoch and derivation

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        return cls(
            [number for part in parts for number in part.numbers],
            np.concatenate([part.features for part in parts]),
            [fault for part in parts for fault in part.faults],
            [found for part in parts for found in part.artefacts],
        )


class _Part(NamedTuple):
    """Consecutive seconds, with a row for each derivation."""

    start: int
    samples: Floats
    signal: Integers
    lost: Mask


class EpochCutter:
    def __init__(
        self,
        rate: float,
        derivations: Sequence[Derivation],
        describer: EpochDescriber = STAGING,
        offset: int = 0,
        *,
        only_the_first: bool = False,
        repairer: Callable[[], Repairer] | None = None,
    ) -> None:
        """Epoch 0 begins at the second `offset`.

        With `only_the_first`, each epoch is described for just its first usable derivation.
        A `repairer` is made for each derivation, and needs a describer at 100 Hz.
        """
        self._repairers = [repairer() for _ in derivations] if repairer else []
        self._has_told = False
        self._postponed: Callable[[], tuple[Integers, Floats]] | None = None
        self._only_the_first = only_the_first
        self._rate, self._describer, self._offset = rate, describer, offset
        self._first = np.array([derivation.channels[0] for derivation in derivations])
        self._second = np.array([derivation.channels[-1] for derivation in derivations])
        self._pairs = np.flatnonzero(self._first != self._second)
        self._waiting: list[_Part] = []  # the seconds of the epoch that is not yet whole

    def push(self, seconds: Seconds, urgent: Mask | None = None) -> Epochs | None:
        """The epochs that these seconds complete, if any.

        While the `urgent` derivations all have EEG, the others are left NaN. The caller must
        then fetch them from `postponed` before the next push.
        """
        self._waiting.append(self._derive(seconds))
        start, stop = self._waiting[0].start, seconds.start + len(seconds)
        first, missed = divmod(start - self._offset, EPOCH_SECONDS)
        numbers = list(range(first, (stop - self._offset) // EPOCH_SECONDS))
        if not numbers:
            return None
        _, *arrays = zip(*self._waiting, strict=True)
        samples, signal, lost = (np.concatenate(parts, axis=1) for parts in arrays)
        origin, end = samples_before(start, self._rate), self._end_of(numbers[-1])
        cut, used = samples_before(end, self._rate) - origin, end - start
        self._waiting = [_Part(end, samples[:, cut:].copy(), signal[:, used:], lost[:, used:])]

        # A first epoch that began before this cutter did is filled up with missing seconds.
        late = ((0, 0), (missed, 0))
        shape = len(samples), len(numbers), EPOCH_SECONDS
        signal = (
            np.pad(signal[:, :used], late, constant_values=Signal.MISSING)
            .reshape(shape)
            .swapaxes(0, 1)
        )
        lost = np.pad(lost[:, :used], late).reshape(shape).swapaxes(0, 1)
        usable = ((signal == Signal.GOOD).sum(axis=-1) >= LEAST_GOOD_S) & (
            lost.sum(axis=-1) <= _MOST_LOST_S
        )
        usable[0] &= not missed
        if self._only_the_first:
            usable &= usable.cumsum(axis=1) == 1
        ends = np.array([samples_before(self._end_of(n), self._rate) for n in numbers]) - origin
        describe = partial(self._describe, samples, np.array(numbers), ends)
        later = np.zeros_like(usable) if urgent is None else usable & ~urgent
        features, artefacts = describe(usable & ~later)
        if later.any() and not np.isnan(only_eeg(features[:, urgent])).any():
            self._postponed = lambda: (np.array(numbers), describe(later)[0])
        elif later.any():
            more_features, more_artefacts = describe(later)
            features[later] = more_features[later]
            for epoch, row in np.argwhere(later):
                artefacts[epoch][row] = more_artefacts[epoch][row]
        faults = [""] * len(numbers)
        for index in np.flatnonzero(np.isnan(features).all(axis=(1, 2))):
            if usable[index].any():
                faults[index] = _TOO_SMALL
            else:
                faults[index] = _CHANGED if missed and not index else _fault(signal[index])
        return Epochs(numbers, features, faults, artefacts)

    def postponed(self) -> tuple[Integers, Floats] | None:
        """The numbers and the features of the epochs that the last push left incomplete."""
        work, self._postponed = self._postponed, None
        return work() if work else None

    def notices(self, rows: Mask) -> list[Status]:
        """What the repairs of these derivations have found of the headset's filter, told once."""
        found = [each.notice for each in compress(self._repairers, rows) if each.notice]
        if self._has_told or not found:
            return []
        self._has_told = True
        epoch, detail = min(found, key=lambda notice: notice[0])
        return [Status(t=float(self._end_of(epoch)), state="streaming", detail=detail)]

    def _end_of(self, epoch: int) -> int:
        return (epoch + 1) * EPOCH_SECONDS + self._offset

    def _derive(self, seconds: Seconds) -> _Part:
        first, second = self._first, self._second
        samples = seconds.filtered[first]
        samples[self._pairs] -= seconds.filtered[second[self._pairs]]
        signal, lost = seconds.signal.T, seconds.lost.T
        return _Part(
            seconds.start,
            samples,
            np.maximum(signal[first], signal[second]),
            lost[first] | lost[second],
        )

    def _describe(
        self, samples: Floats, numbers: Integers, ends: Integers, usable: Mask
    ) -> tuple[Floats, list[list[list[Artefact]]]]:
        """The features and the artefacts. `ends` is where in `samples` each epoch ends."""
        describer, length = self._describer, int(EPOCH_SECONDS * self._rate)
        features = np.full((*usable.shape, len(describer.names)), np.nan)
        artefacts: list[list[list[Artefact]]] = [[[] for _ in samples] for _ in numbers]
        places = np.argwhere(usable.T)
        for start in range(0, len(places), _EPOCHS_AT_ONCE):
            rows, epochs = places[start : start + _EPOCHS_AT_ONCE].T
            windows = sliding_window_view(samples, length, axis=1)[rows, ends[epochs] - length]
            windows = resample_epochs(windows, self._rate, describer.rate)
            if not self._repairers:
                features[epochs, rows] = describer.describe(windows)
                continue
            repaired = np.empty_like(windows)
            for row in set(rows.tolist()):
                its = rows == row
                repaired[its], found = self._repairers[row].push(numbers[epochs[its]], windows[its])
                for epoch, kinds in zip(epochs[its], found, strict=True):
                    artefacts[epoch][row] = kinds
            features[epochs, rows] = describer.describe_repaired(repaired, windows)
        for row, epoch in places:
            if "low_amplitude" in artefacts[epoch][row]:
                features[epoch, row] = np.nan
        return features, artefacts


def _fault(signal: Integers) -> str:
    """What was most wrong with the best of (derivations, seconds)."""
    best = signal[(signal == Signal.GOOD).sum(axis=1).argmax()]
    bad = best[best != Signal.GOOD].tolist()
    worst = Signal(max(bad, key=bad.count))
    return f"Bad signal ({worst}) for {len(bad)} of 30 s. {_ADVICE[worst]}"
