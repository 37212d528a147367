"""Hears one stager or several on a stream's derivations, and makes one stage of each epoch."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain, compress
from typing import TypeAlias

import numpy as np

from hypnostream.models.features.derivations import (
    Derivation,
    central_derivations,
    choose_derivations,
)
from hypnostream.models.features.epoch_features import (
    STAGER_NAMES,
    STAGING,
    EpochDescriber,
    only_eeg,
    with_samples,
)
from hypnostream.models.features.epochs import EpochCutter, Epochs
from hypnostream.models.staging.derivation_state import DerivationState, is_usable
from hypnostream.models.staging.external.plugins import ExternalStager
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage, Status
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, EarlyRem, StageName
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo

Member: TypeAlias = Stager | ExternalStager

_NOT_EEG = "The signal is not like EEG. Check that the headset is worn and sends no test signal."


class StagerEnsemble:
    """To be plugged into a pipeline. Its answer is the mean of its members' probabilities."""

    kind = "stage"  # of its messages

    def __init__(self, *members: Member, warns: bool = True) -> None:
        """Unless it `warns`, it sends stages alone, and no `status`."""
        self.warns = warns
        self.members, self.name = members, "+".join(member.name for member in members)
        self.needs_samples = any(isinstance(member, ExternalStager) for member in members)
        self.can_look_ahead = any(member.can_look_ahead for member in members)
        self._only_pops = any(isinstance(it, Stager) and not it.is_robust for it in members)

    def require_live(self) -> None:
        for member in self.members:
            if isinstance(member, ExternalStager) and not member.is_live:
                raise InputError(
                    f"{member.name} looks ahead, so it cannot stage live. Use it in `score`, "
                    "without --live."
                )

    def start(self, info: StreamInfo, offset: int = 0) -> "_Staging":
        """Its epochs begin `offset` seconds after the usual ones."""
        return _Staging(self, info, offset)

    def choices(self, channels: Sequence[str]) -> tuple[list[Derivation], Floats]:
        """Every member's derivations, and (members, derivations) of its rank for each."""
        liked = [
            (central_derivations if isinstance(member, ExternalStager) else choose_derivations)(
                channels
            )
            for member in self.members
        ]
        derivations = {each.name: each for each in chain(*liked)}
        ranks = [{each.name: each.rank for each in its} for its in liked]
        table = [[its.get(name, np.inf) for name in derivations] for its in ranks]
        return list(derivations.values()), np.array(table, float)

    def best(self, channels: Sequence[str]) -> Mask:
        """Which of the derivations are of some member's best rank."""
        ranks = self.choices(channels)[1]
        return np.asarray((ranks == ranks.min(axis=1, keepdims=True)).any(axis=0))

    def cutter(self, info: StreamInfo, describer: EpochDescriber, offset: int = 0) -> EpochCutter:
        """It repairs the signal as the members expect, and keeps the samples for a peer."""
        return EpochCutter(
            info.rate,
            self.choices(info.channels)[0],
            with_samples(describer) if self.needs_samples else describer,
            offset,
            repairer=partial(Repairer, info.highpass, only_pops=self._only_pops),
        )

    def stage_night(self, info: StreamInfo, epochs: Epochs, *, look_ahead: bool) -> Iterator[Stage]:
        """All of a recording's epochs at once. Unless it looks ahead, just as the monitor would."""
        return _EnsembleState(self, info, look_ahead=look_ahead).stages(epochs)


class _Staging:
    def __init__(self, panel: StagerEnsemble, info: StreamInfo, offset: int) -> None:
        self.name, self._warns = panel.name, panel.warns
        self._cutter = panel.cutter(info, STAGING, offset)
        self._hearing = _EnsembleState(panel, info, look_ahead=False, offset=offset)
        self._best = panel.best(info.channels)
        self._early_rem = EarlyRem()

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Stage | Status]:
        # The stand-ins are repaired a second later, so that the stage does not wait for them.
        if postponed := self._cutter.postponed():
            self._hearing.put_off(*postponed, ~self._best)
        epochs = self._cutter.push(seconds, self._best)
        if not epochs:
            if not postponed:
                self._hearing.use_a_spare_moment()
            return []
        stages, notices = list(self._hearing.stages(epochs)), self._cutter.notices(self._best)
        for each in stages:
            if doubt := self._early_rem.push(each.stage, (each.probabilities or {}).get("REM", 0)):
                notices.append(Status(t=each.t, state="streaming", detail=doubt))
        return [*stages, *notices] if self._warns else [*stages]


class _EnsembleState:
    """The members at work on one set of derivations.

    Our own stager follows every derivation all night, so that a stand-in is ready when it is
    needed. It does so afterwards, so that no answer waits for that. A peer costs far more, and is
    asked only about those that are heard.
    """

    def __init__(
        self, panel: StagerEnsemble, info: StreamInfo, *, look_ahead: bool, offset: int = 0
    ) -> None:
        self._panel, self._offset = panel, offset
        self._derivations, self._ranks = panel.choices(info.channels)
        self._tracks = {
            member: [member.follow() for _ in self._derivations]
            for member in panel.members
            if not (look_ahead and member.can_look_ahead)
        }
        self._scored = 0

    def put_off(self, numbers: Integers, features: Floats, rows: Mask) -> None:
        """Take the features of stand-ins that came after their epochs were staged."""
        features = only_eeg(features[..., : len(STAGER_NAMES)])
        for tracks in self._tracks.values():
            for row in np.flatnonzero(rows):
                if isinstance(track := tracks[row], DerivationState):
                    track.put_off(numbers, features[:, row])

    def use_a_spare_moment(self) -> None:
        """One stand-in catches up."""
        for track in chain(*self._tracks.values()):
            if isinstance(track, DerivationState) and track.catch_up():
                return

    def stages(self, epochs: Epochs) -> Iterator[Stage]:
        features, samples = np.split(epochs.features, [len(STAGER_NAMES)], axis=-1)
        features, numbers = only_eeg(features), np.array(epochs.numbers)
        by_member = [_best_usable(features, ranks) for ranks in self._ranks]
        opinions = []
        for member, heard in zip(self._panel.members, by_member, strict=True):
            answers = np.full((*heard.shape, len(STAGES)), np.nan)
            for row in range(len(self._derivations)):
                track = self._tracks[member][row] if member in self._tracks else None
                if not heard[:, row].any():
                    if isinstance(track, DerivationState):
                        track.put_off(numbers, features[:, row])
                elif isinstance(member, Stager):
                    answers[:, row] = (
                        track.push(numbers, features[:, row])
                        if track
                        else member.probabilities(features[:, row], look_ahead=True)
                    )
                else:
                    its = np.where(heard[:, row, None], samples[:, row], np.nan)
                    answers[:, row] = track.push(numbers, its) if track else member.stage_night(its)
            opinions.append(_mean(answers, heard))
        stacked, heard = np.stack(opinions, axis=1), np.any(by_member, axis=0)
        # Rounding drops the last bits, which depend on how many epochs were multiplied at once.
        means = _mean(stacked, self._weights(heard)).round(7)
        artefacts = map(self._artefacts, epochs.artefacts, heard)
        return map(self._message, epochs.numbers, epochs.faults, artefacts, heard, stacked, means)

    def _artefacts(self, by_derivation: Sequence[Sequence[str]], heard: Mask) -> list[str]:
        """Those of the derivations that were heard, and of better ones that were too small."""
        if not any(by_derivation):
            return []
        ranks = self._ranks[0]
        is_better = ranks <= ranks[heard].min(initial=np.inf)
        found = set(chain(*compress(by_derivation, heard)))
        found |= set(chain(*compress(by_derivation, is_better))) & {"low_amplitude"}
        return [kind for kind in ARTEFACTS if kind in found]

    def _weights(self, heard: Mask) -> Floats:
        """(epochs, members). A peer that is weak just after a start comes in by degrees."""
        so_far = self._scored + np.cumsum(heard.any(axis=1))
        self._scored = int(so_far[-1])
        warm_ups = [
            member.warm_up_epochs
            if isinstance(member, ExternalStager) and member in self._tracks
            else 0
            for member in self._panel.members
        ]
        return np.minimum(so_far[:, None] / np.maximum(warm_ups, 1), 1)

    def _message(
        self,
        epoch: int,
        fault: str,
        artefacts: list[str],
        heard: Mask,
        opinions: Floats,
        mean: Floats,
    ) -> Stage:
        end, stage = float((epoch + 1) * EPOCH_SECONDS + self._offset), _likeliest(mean)
        if stage is None:
            silence = f"{self._panel.name} gave no answer. Try it in a sum with stager."
            reason = silence if heard.any() else fault or _NOT_EEG
            return Stage(
                t=end,
                epoch=epoch,
                stage=None,
                probabilities=None,
                reason=reason,
                artefacts=artefacts,
            )
        members = self._panel.members
        return Stage(
            t=end,
            epoch=epoch,
            stage=stage,
            probabilities=dict(zip(STAGES, mean.tolist(), strict=True)),
            reason=None,
            derivations=[each.name for each in compress(self._derivations, heard)],
            opinions={
                member.name: own
                for member, opinion in zip(members, opinions, strict=True)
                if len(members) > 1 and (own := _likeliest(opinion))
            },
            artefacts=artefacts,
        )


def _best_usable(features: Floats, ranks: Floats) -> Mask:
    """(epochs, derivations): the usable ones of the best rank."""
    ranks = np.where(is_usable(features), ranks, np.inf)
    return np.isfinite(ranks) & (ranks == ranks.min(axis=1, keepdims=True))


def _mean(answers: Floats, weights: Floats | Mask) -> Floats:
    """Of (epochs, voices, stages) over the voices that answered. NaN if none did."""
    weights = np.where(np.isnan(answers[..., 0]), 0.0, weights)
    total = weights.sum(axis=1, keepdims=True)
    return np.nansum(answers * weights[..., None], axis=1) / np.where(total > 0, total, np.nan)


def _likeliest(probabilities: Floats) -> StageName | None:
    return None if np.isnan(probabilities[0]) else STAGES[int(probabilities.argmax())]
