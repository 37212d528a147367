"""Decides which repairs each epoch of a derivation needs, and applies them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.repair.amplitude import AmplitudeCheck
from hypnostream.streamer.repair.drift import DRIFT_FILTER, SLOW_BINS, DriftFinder
from hypnostream.streamer.repair.heartbeat import HEARTBEAT_LOOK_AHEAD, Heartbeat, HeartbeatFinder
from hypnostream.streamer.repair.highpass import HighPassFinder, inverse, inverse_gain
from hypnostream.streamer.repair.lines import Line, LineFinder
from hypnostream.streamer.repair.noise import NoiseFinder, without_noise
from hypnostream.streamer.repair.pops import POP_LOOK_AHEAD, may_pop, without_pops
from hypnostream.streamer.repair.spectral import EPOCH, fall, filtered, power_spectra
from hypnostream.streamer.results.artefacts import Artefact
from hypnostream.streamer.signal.smoothing import FadingSum
from hypnostream.streamer.stream import HARMLESS_HZ, HighPass

_MEMORY_EPOCHS = 480
_LEAST_FALL, _CHANCE_FALL = 0.15, 0.45  # the latter is rare in one epoch of noise
_NOT_UNDONE = (
    "This model was made for the signal as the headset sends it, so the high-pass is not undone. "
    "Use the shipped stager, or adapt that again."
)


@dataclass(frozen=True, eq=False)
class Repairs:
    """The repairs for the lasting artefacts, as known at the end of an epoch."""

    highpass: HighPass | None = None
    heartbeat: Heartbeat | None = None
    lines: tuple[Line, ...] = ()
    drift: bool = False
    noise: float = 0.0  # in µV²/Hz; not for `apply`, which must not wait for the epoch's end

    @property
    def artefacts(self) -> list[Artefact]:
        """The kinds of artefact that `apply` removes."""
        found: dict[Artefact, object] = {
            "drift": self.drift,
            "line": self.lines,
            "heartbeat": self.heartbeat,
            "highpass": self.highpass,
        }
        return [kind for kind, is_found in found.items() if is_found]

    @property
    def is_only_a_heartbeat(self) -> bool:
        return self.heartbeat is not None and self.heartbeat.is_alone

    @property
    def look_ahead(self) -> int:
        """The later samples on which a repaired one depends. After a pop it is 2 s."""
        return POP_LOOK_AHEAD + (HEARTBEAT_LOOK_AHEAD if self.heartbeat else 0)

    def apply(self, samples: Floats) -> tuple[Floats, list[int]]:
        """Remove these artefacts and any pops. Return the samples and each pop's onset.

        The filters start from rest, so the first ten seconds or so are only their lead-in.
        """
        if self.heartbeat:
            samples = self.heartbeat.subtracted_from(samples)
        if self.highpass:
            samples = filtered(samples, inverse(self.highpass))
        samples, pops = without_pops(samples, self.highpass)
        notches = [line.notch() for line in self.lines]
        return filtered(samples, notches + DRIFT_FILTER if self.drift else notches), pops


class Diagnosis:
    """Tracks the lasting artefacts of one derivation, from its usable epochs."""

    def __init__(self, stated: HighPass | None) -> None:
        self.highpass = HighPassFinder(stated)
        self._lines = LineFinder()
        self._heartbeat = HeartbeatFinder()
        self._drift = DriftFinder()
        self._noise = NoiseFinder()
        self._falls = FadingSum((2,), _MEMORY_EPOCHS)

    def push(self, numbers: Integers, epochs: Floats) -> list[Repairs]:
        """From (epochs, 3000) in µV to what each needs, by it and those before it."""
        spectra = power_spectra(epochs)
        log_spectra = np.log(spectra)
        beats = self._heartbeat.push(epochs)
        is_eeg = self._is_eeg(log_spectra) & [not (it and it.is_alone) for it in beats]
        filters = self.highpass.push(numbers, log_spectra, is_eeg)
        slow = spectra[:, :SLOW_BINS]
        for row, highpass in enumerate(filters):
            if highpass:
                slow[row] *= inverse_gain(highpass)[:SLOW_BINS]
        found = zip(self._lines.push(log_spectra), is_eeg, strict=True)
        lines = [its if is_like else () for its, is_like in found]
        drifts = self._drift.push(slow).tolist()
        noises = self._noise.push(log_spectra).tolist()
        return [Repairs(*it) for it in zip(filters, beats, lines, drifts, noises, strict=True)]

    def _is_eeg(self, log_spectra: Floats) -> Mask:
        """Whether the spectrum falls as EEG's does. Repairing a tone would only disguise it."""
        terms = np.column_stack([fall(log_spectra), np.ones(len(log_spectra))])
        total, count = self._falls.push(terms).T
        return total / count > _LEAST_FALL + _CHANCE_FALL / np.sqrt(count)


class Repaired(NamedTuple):
    epochs: Floats  # (epochs, 3000) in µV
    artefacts: list[list[Artefact]]  # of each; one with `low_amplitude` must not be used


class Repairer:
    """Repairs one derivation's epochs, each from itself and the ones before."""

    def __init__(self, stated: HighPass | None, *, only_pops: bool = False) -> None:
        """`only_pops` suits a model that was fitted to a signal with its lasting artefacts in."""
        self._diagnosis = Diagnosis(stated)
        self._only_pops = only_pops
        self._is_filtered = stated is not None and stated.hz > HARMLESS_HZ
        self._first = 0  # the number of the first epoch
        self._amplitude = AmplitudeCheck()
        self._last: tuple[int, Floats, bool] | None = None  # its number, samples and `may_pop`

    @property
    def notice(self) -> tuple[int, str] | None:
        """A warning about the headset's filter, with the epoch from which it holds."""
        if not self._only_pops:
            return self._diagnosis.highpass.notice
        return (self._first, _NOT_UNDONE) if self._is_filtered and self._last else None

    def push(self, numbers: Integers, epochs: Floats) -> Repaired:
        """Take the usable (epochs, 3000) in µV, with their numbers. Clean ones stay as they are."""
        if self._last is None:
            self._first = int(numbers[0])
        found = self._diagnosis.push(numbers, epochs)
        needs = [Repairs()] * len(epochs) if self._only_pops else found
        artefacts = [repairs.artefacts for repairs in needs]
        changed: dict[int, Floats] = {}
        for row, is_suspect in enumerate(may_pop(epochs).tolist()):
            last = self._last if self._last and self._last[0] == numbers[row] - 1 else None
            self._last = numbers[row], epochs[row], is_suspect
            if artefacts[row] or is_suspect or (last and last[2]):
                lead_in = last[1] if last else _mirrored(epochs[row])
                samples, pops = needs[row].apply(np.concatenate([lead_in, epochs[row]]))
                changed[row] = samples[EPOCH:]
                if any(onset >= EPOCH for onset in pops):
                    artefacts[row].insert(0, "pop")
            if needs[row].noise:
                changed[row] = without_noise(changed.get(row, epochs[row]), needs[row].noise)
                artefacts[row].append("noise")
        repaired = (
            np.array([changed.get(row, it) for row, it in enumerate(epochs)]) if changed else epochs
        )
        is_low = self._amplitude.push(repaired) | [it.is_only_a_heartbeat for it in found]
        for row in np.flatnonzero(is_low).tolist():
            artefacts[row] = ["low_amplitude"]
        return Repaired(repaired, artefacts)


def _mirrored(epoch: Floats) -> Floats:
    """A lead-in for an epoch that follows no other. It fades in, and is too smooth to pop."""
    smooth = np.convolve(epoch[::-1], np.full(9, 1 / 9), "same")
    return smooth * np.linspace(0, 1, EPOCH)
