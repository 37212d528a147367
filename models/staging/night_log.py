"""Collects a night's result while its signal goes through the pipeline."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from hypnostream.models.features.derivations import choose_derivations
from hypnostream.models.features.epoch_features import STAGER_NAMES, WITH_SPECTRUM
from hypnostream.models.features.extractor import EpochFeatures, first_usable, spectrogram
from hypnostream.models.staging.ensemble import EnsembleState, StagerEnsemble
from hypnostream.models.staging.sensor_log import SensorLog
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.results.scored_night import Contact, ScoredNight
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.epochs import Epochs
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.sensors import blame_movement
from hypnostream.streamer.stream import StreamInfo


@dataclass
class _Segment:
    """A part of the night in which the channels stay the same."""

    info: StreamInfo
    ensemble: EnsembleState | None
    start: int | None = None
    signal: bytearray = field(default_factory=bytearray)  # a byte for each second and channel
    epochs: list[EpochFeatures] = field(default_factory=list)


class NightLog:
    """An observer that collects a night's stages, spectra and signal quality.

    Parameters:
        ensemble: stages the night at its end. Without one, the pipeline's stages are kept.
        look_ahead: whether the ensemble may use later epochs.
        revise: another model's offline pass, from and to all its (epochs, stages) probabilities.
    """

    def __init__(
        self,
        ensemble: StagerEnsemble | None = None,
        *,
        look_ahead: bool = False,
        revise: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._ensemble = ensemble
        self._revise = revise
        self._looks_ahead = look_ahead and ensemble is not None and ensemble.can_look_ahead
        self._segments: list[_Segment] = []
        self._stages: list[Stage] = []
        self._warnings: list[str] = []
        self._sensors = SensorLog()
        self._spectra = bytearray()  # of each epoch from the first, in single precision
        self._epochs_of: dict[str, array[int]] = {}  # those whose spectrum each derivation gave

    def start(self, info: StreamInfo) -> None:
        state = None
        if self._ensemble:
            state = EnsembleState(self._ensemble, info, WITH_SPECTRUM, look_ahead=self._looks_ahead)
        self._segments.append(_Segment(info, state))

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        segment = self._segments[-1]
        if segment.start is None:
            segment.start = seconds.start
        segment.signal += seconds.signal.astype(np.uint8).tobytes()
        if not self._ensemble:
            self._stages += [message for message in results if isinstance(message, Stage)]
        if seconds.sensors:
            self._sensors.add(seconds.start, seconds.sensors)
        if not seconds.epochs:
            return
        if segment.ensemble:
            derivations = segment.ensemble.derivations
            spectra, rows = self._keep_features(seconds.epochs, segment, segment.ensemble)
        else:
            derivations = choose_derivations(segment.info.channels)
            spectra = spectrogram(seconds.epochs, derivations)
            rows = first_usable(seconds.epochs, derivations)
        self._spectra += spectra.astype(np.float32).tobytes()
        for row, derivation in enumerate(derivations):
            own = seconds.epochs.numbers[rows == row].tolist()
            self._epochs_of.setdefault(derivation.name, array("i")).extend(own)

    def _keep_features(
        self, epochs: Epochs, segment: _Segment, ensemble: EnsembleState
    ) -> tuple[Floats, Integers]:
        """Returns the spectrogram, which comes with the features, and its derivations or -1."""
        found = ensemble.extractor.push(epochs)
        edges = [len(STAGER_NAMES), len(WITH_SPECTRUM.names)]
        features, spectra, samples = np.split(found.features, edges, axis=-1)
        segment.epochs.append(replace(found, features=np.concatenate([features, samples], axis=-1)))
        if warning := ensemble.extractor.highpass_warning(ensemble.preferred):
            self._warnings.append(warning[1])
        is_usable = ~np.isnan(spectra[..., 0])
        rows = np.where(is_usable.any(axis=1), is_usable.argmax(axis=1), -1)
        return spectra[np.arange(len(spectra)), rows], rows

    @property
    def has_stages(self) -> bool:
        return bool(self._spectra)

    def night(self, name: str, model: str, notices: Sequence[str] = ()) -> ScoredNight:
        if not self.has_stages:
            if self._segments and self._segments[0].info.skipped:
                raise InputError(f"The part of {name} is shorter than 30 s. Use a longer one.")
            raise InputError(f"{name} is shorter than one epoch of 30 s. Use a longer recording.")
        stages = []
        reasons = []
        shares = array("d")
        disputes = {}
        selected = Counter[str]()
        artefacts = Counter[str]()
        for each in chain(self._stages, *map(self._stage, self._segments)):
            if len(set(each.opinions.values())) > 1:
                disputes[each.epoch] = each.opinions
            blame_movement(each, self._sensors.spoilt.get(each.epoch))
            stages.append(each.stage)
            reasons.append(each.reason)
            shares.extend((each.probabilities or {}).get(stage, np.nan) for stage in STAGES)
            selected.update(each.derivations)
            artefacts.update(each.artefacts)
        probabilities = np.array(shares).reshape(-1, len(STAGES))
        if self._revise:
            probabilities = self._revise(probabilities)
            best = np.nan_to_num(probabilities).argmax(axis=1)
            stages = [stage and STAGES[n] for stage, n in zip(stages, best, strict=True)]
        spectra = np.frombuffer(self._spectra, np.float32)
        return ScoredNight(
            name=name,
            stream=self._segments[0].info,
            model=model,
            looked_ahead=self._looks_ahead or self._revise is not None,
            stages=stages,
            probabilities=probabilities,
            reasons=reasons,
            derivations=[name for name, _ in selected.most_common()],
            spectrogram=spectra.reshape(len(stages), -1),
            contacts=self._contacts(len(stages)),
            notices=list(dict.fromkeys([*notices, *self._warnings])),
            disputes=disputes,
            artefacts=dict(artefacts.most_common()),
            sensors=self._sensors.night(len(stages)),
            spectrogram_epochs={
                name: np.isin(np.arange(len(stages)), own) for name, own in self._epochs_of.items()
            },
        )

    def _stage(self, segment: _Segment) -> Iterable[Stage]:
        if not (segment.ensemble and segment.epochs):
            return []
        [whole] = segment.epochs = [EpochFeatures.joined(segment.epochs)]  # which frees the parts
        return segment.ensemble.stages(whole)

    def _contacts(self, n_epochs: int) -> dict[str, Contact]:
        absent = len(Signal)
        length = n_epochs * EPOCH_SECONDS
        seconds: dict[str, np.ndarray] = {}
        for segment in self._segments:
            signal = np.frombuffer(segment.signal, np.uint8).reshape(-1, len(segment.info.channels))
            for name, verdicts in zip(segment.info.channels, signal.T, strict=True):
                place = seconds.setdefault(name, np.full(length, absent, np.uint8))[segment.start :]
                place[: len(verdicts)] = verdicts[: len(place)]
        contacts = {}
        for name, verdicts in seconds.items():
            by_epoch = verdicts.reshape(n_epochs, EPOCH_SECONDS)
            good = np.where(
                (by_epoch == absent).all(axis=1), np.nan, (by_epoch == Signal.GOOD).mean(axis=1)
            )
            faults = np.bincount(verdicts, minlength=absent)[1:absent]
            contacts[name] = Contact(
                good, str(Signal(1 + int(faults.argmax()))) if faults.any() else None
            )
        return contacts
