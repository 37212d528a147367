"""Repairs the usable epochs of each derivation, and computes their features."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress
from typing import NamedTuple, Self

import numpy as np

from hypnostream.models.features.derivations import Derivation
from hypnostream.models.features.epoch_features import SPECTRUM, STAGING, EpochDescriber
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.repair.repairer import Repaired, Repairer
from hypnostream.streamer.results.artefacts import ARTEFACTS, Artefact
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.epochs import Epochs

_EPOCHS_AT_ONCE = 48  # as many as the processor's cache holds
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
class EpochFeatures:
    """The features of consecutive epochs."""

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


class UsableEpochs(NamedTuple):
    """Those epochs of one derivation that have enough good signal."""

    row: int  # of the derivation
    numbers: Integers
    samples: Floats  # (epochs, samples) in µV


class FeatureExtractor:
    """Computes one set of features on each of a stream's derivations."""

    def __init__(
        self,
        derivations: Sequence[Derivation],
        describer: EpochDescriber = STAGING,
        repairer: Callable[[], Repairer] | None = None,
    ) -> None:
        """A `repairer` is made for each derivation, and needs a describer at 100 Hz."""
        self._electrodes = [derivation.channels for derivation in derivations]
        self._describer = describer
        self._repairers = [repairer() for _ in derivations] if repairer else []
        self._has_warned = False

    def push(self, epochs: Epochs, rows: Mask | None = None) -> EpochFeatures:
        """Describe these epochs on the derivations that `rows` marks, or by default on all."""
        shape = len(epochs), len(self._electrodes), len(self._describer.names)
        artefacts: list[list[list[Artefact]]] = [
            [[] for _ in self._electrodes] for _ in range(len(epochs))
        ]
        found = EpochFeatures(epochs.numbers.tolist(), np.full(shape, np.nan), [], artefacts)
        return self.complete(found, epochs, rows)

    def complete(self, found: EpochFeatures, epochs: Epochs, rows: Mask | None) -> EpochFeatures:
        """Fill in further derivations of a result of `push`."""
        parts = self.usable(epochs, rows)
        for part, (features, artefacts) in zip(parts, self.describe(parts), strict=True):
            places = part.numbers - epochs.numbers[0]
            found.features[places, part.row] = features
            for place, kinds in zip(places.tolist(), artefacts, strict=True):
                found.artefacts[place][part.row] = kinds
        is_lost = np.asarray(np.isnan(found.features[..., 0]).all(axis=1)).tolist()
        faults = [self._fault(epochs, index) if lost else "" for index, lost in enumerate(is_lost)]
        return replace(found, faults=faults)

    def usable(self, epochs: Epochs, rows: Mask | None = None) -> list[UsableEpochs]:
        usable = epochs.usable(self._electrodes)
        wanted = usable.any(axis=0) if rows is None else usable.any(axis=0) & rows
        chosen = np.flatnonzero(wanted).tolist()
        samples = epochs.samples([self._electrodes[row] for row in chosen], self._describer.rate)
        return [
            UsableEpochs(row, epochs.numbers, own)
            if usable[:, row].all()
            else UsableEpochs(row, epochs.numbers[usable[:, row]], own[usable[:, row]])
            for row, own in zip(chosen, samples, strict=True)
        ]

    def describe(self, parts: Sequence[UsableEpochs]) -> list[tuple[Floats, list[list[Artefact]]]]:
        """Each part's (epochs, features) and artefacts. A derivation's must come in order."""
        if not parts:
            return []
        repairs = [self._repaired(part) for part in parts]
        raw = _stacked([part.samples for part in parts])
        repaired = _stacked([each.epochs for each in repairs])
        batches = [slice(at, at + _EPOCHS_AT_ONCE) for at in range(0, len(raw), _EPOCHS_AT_ONCE)]
        features = np.concatenate([self._describer.describe(repaired[each]) for each in batches])
        self._describer.restore_unrepaired(features, repaired, raw)
        features[["low_amplitude" in kinds for it in repairs for kinds in it.artefacts]] = np.nan
        by_part = np.split(features, np.cumsum([len(part.numbers) for part in parts])[:-1])
        return [(own, each.artefacts) for own, each in zip(by_part, repairs, strict=True)]

    def highpass_warning(self, rows: Mask) -> tuple[int, str] | None:
        """What these derivations have shown of the headset's filter, and in which epoch. Once."""
        found = [each.notice for each in compress(self._repairers, rows) if each.notice]
        if self._has_warned or not found:
            return None
        self._has_warned = True
        return min(found, key=lambda notice: notice[0])

    def _repaired(self, part: UsableEpochs) -> Repaired:
        if not self._repairers:
            return Repaired(part.samples, [[] for _ in part.numbers])
        return self._repairers[part.row].push(part.numbers, part.samples)

    def _fault(self, epochs: Epochs, index: int) -> str:
        """Why an epoch has no features on any derivation."""
        if epochs.usable(self._electrodes)[index].any():
            return _TOO_SMALL
        if epochs.starts_late and not index:
            return _CHANGED
        signal = epochs.signal(self._electrodes)[index].T
        best = signal[(signal == Signal.GOOD).sum(axis=1).argmax()]
        bad = best[best != Signal.GOOD].tolist()
        worst = Signal(max(bad, key=bad.count))
        return f"Bad signal ({worst}) for {len(bad)} of 30 s. {_ADVICE[worst]}"


def _stacked(arrays: Sequence[Floats]) -> Floats:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


def first_usable(epochs: Epochs, derivations: Sequence[Derivation]) -> Integers:
    """For each epoch, the index of the first derivation with enough good signal, or -1."""
    usable = epochs.usable([derivation.channels for derivation in derivations])
    return np.where(usable.any(axis=1), usable.argmax(axis=1), -1)


def spectrogram(epochs: Epochs, derivations: Sequence[Derivation]) -> Floats:
    """Each epoch's PSD on its first usable derivation, as (epochs, half Hz) in µV²/Hz, or NaN."""
    first = first_usable(epochs, derivations)
    spectra = np.full((len(epochs), len(SPECTRUM.names)), np.nan)
    for row in set(first.tolist()) - {-1}:
        [samples] = epochs.samples([derivations[row].channels], SPECTRUM.rate)
        spectra[first == row] = SPECTRUM.describe(samples[first == row])
    return spectra
