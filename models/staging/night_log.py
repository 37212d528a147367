"""Keeps what a night's result needs while the night goes through the pipeline."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np

from hypnostream.models.features.derivations import choose_derivations
from hypnostream.models.features.epoch_features import STAGER_NAMES, WITH_SPECTRUM
from hypnostream.models.features.epochs import EpochCutter, Epochs
from hypnostream.models.staging.ensemble import StagerEnsemble
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.results.scored_night import Contact, ScoredNight
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo


@dataclass
class _Stretch:
    """A part of the night in which the channels stay the same."""

    info: StreamInfo
    start: int | None = None
    signal: bytearray = field(default_factory=bytearray)  # a byte for each second and channel
    epochs: list[Epochs] = field(default_factory=list)


class NightLog:
    """With a `panel` it stages the night at the end. Without, it notes another model's stages."""

    name = "night"

    def __init__(
        self,
        panel: StagerEnsemble | None = None,
        *,
        look_ahead: bool = False,
        revise: Callable[[Floats], Floats] | None = None,
    ) -> None:
        """`revise` is another model's way to look ahead, given all its probabilities."""
        self._panel, self._revise = panel, revise
        self._looks_ahead = look_ahead and panel is not None and panel.can_look_ahead
        self._stretches: list[_Stretch] = []
        self._stages: list[Stage] = []
        self._spectra = bytearray()  # of each epoch from the first, in single precision

    def start(self, info: StreamInfo) -> "NightLog":
        self._stretches.append(_Stretch(info))
        if self._panel:
            self._cutter = self._panel.cutter(info, WITH_SPECTRUM)
            self._best = self._panel.best(info.channels)
        else:
            self._cutter = EpochCutter(info.rate, choose_derivations(info.channels), WITH_SPECTRUM)
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Message]:
        stretch = self._stretches[-1]
        stretch.start = seconds.start if stretch.start is None else stretch.start
        stretch.signal += seconds.signal.astype(np.uint8).tobytes()
        self._stages += [message for message in earlier if isinstance(message, Stage)]
        if epochs := self._cutter.push(seconds):
            edges = [len(STAGER_NAMES), len(WITH_SPECTRUM.names)]
            features, spectra, samples = np.split(epochs.features, edges, axis=-1)
            first_usable = np.isnan(spectra[..., 0]).argmin(axis=1)
            self._spectra += (
                spectra[np.arange(len(spectra)), first_usable].astype(np.float32).tobytes()
            )
            if self._panel:
                kept = np.concatenate([features, samples], axis=-1)
                stretch.epochs.append(replace(epochs, features=kept))
                return [*self._cutter.notices(self._best)]
        return []

    @property
    def has_stages(self) -> bool:
        return bool(self._spectra)

    def night(self, name: str, model: str, notices: Sequence[str] = ()) -> ScoredNight:
        if not self.has_stages:
            if self._stretches and self._stretches[0].info.skipped:
                raise InputError(f"The part of {name} is shorter than 30 s. Use a longer one.")
            raise InputError(f"{name} is shorter than one epoch of 30 s. Use a longer recording.")
        stages, reasons, shares, heard = [], [], array("d"), Counter[str]()
        disputes, artefacts = {}, Counter[str]()
        for each in chain(self._stages, *map(self._stage, self._stretches)):
            if len(set(each.opinions.values())) > 1:
                disputes[each.epoch] = each.opinions
            stages.append(each.stage)
            reasons.append(each.reason)
            shares.extend((each.probabilities or {}).get(stage, np.nan) for stage in STAGES)
            heard.update(each.derivations)
            artefacts.update(each.artefacts)
        probabilities = np.array(shares).reshape(-1, len(STAGES))
        if self._revise:
            probabilities = self._revise(probabilities)
            best = np.nan_to_num(probabilities).argmax(axis=1)
            stages = [stage and STAGES[n] for stage, n in zip(stages, best, strict=True)]
        spectra = np.frombuffer(self._spectra, np.float32)
        return ScoredNight(
            name=name,
            stream=self._stretches[0].info,
            model=model,
            looked_ahead=self._looks_ahead or self._revise is not None,
            stages=stages,
            probabilities=probabilities,
            reasons=reasons,
            derivations=[name for name, _ in heard.most_common()],
            spectrogram=spectra.reshape(len(stages), -1),
            contacts=self._contacts(len(stages)),
            notices=list(dict.fromkeys(notices)),
            disputes=disputes,
            artefacts=dict(artefacts.most_common()),
        )

    def _stage(self, stretch: _Stretch) -> Iterable[Stage]:
        if not (self._panel and stretch.epochs):
            return []
        [whole] = stretch.epochs = [Epochs.joined(stretch.epochs)]  # which frees the parts
        return self._panel.stage_night(stretch.info, whole, look_ahead=self._looks_ahead)

    def _contacts(self, n_epochs: int) -> dict[str, Contact]:
        absent, length = len(Signal), n_epochs * EPOCH_SECONDS
        seconds: dict[str, np.ndarray] = {}
        for stretch in self._stretches:
            signal = np.frombuffer(stretch.signal, np.uint8).reshape(-1, len(stretch.info.channels))
            for name, verdicts in zip(stretch.info.channels, signal.T, strict=True):
                place = seconds.setdefault(name, np.full(length, absent, np.uint8))[stretch.start :]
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
