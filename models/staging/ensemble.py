"""Runs one stager or several on a stream's derivations, and averages their predictions."""

import math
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
from hypnostream.models.features.extractor import EpochFeatures, FeatureExtractor
from hypnostream.models.staging.derivation_state import DerivationState, is_usable
from hypnostream.models.staging.external.plugins import ExternalStager
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Stage
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, StageName
from hypnostream.streamer.stream import StreamInfo

Member: TypeAlias = Stager | ExternalStager

_NOT_EEG = "The signal is not like EEG. Check that the headset is worn and sends no test signal."


class StagerEnsemble:
    """One or more stagers. Its prediction is the mean of their probabilities."""

    def __init__(self, *members: Member) -> None:
        self.members = members
        self.name = "+".join(member.name for member in members)
        self.can_look_ahead = any(member.can_look_ahead for member in members)

    def require_live(self) -> None:
        for member in self.members:
            if isinstance(member, ExternalStager) and not member.is_live:
                raise InputError(
                    f"{member.name} looks ahead, so it cannot stage live. Use it in `score`, "
                    "without --live."
                )


class EnsembleState:
    """An ensemble's state for one stream.

    Our own stager follows every derivation all night, so that a fallback is ready when it is
    needed. A third-party stager costs far more, and gets only the selected derivations.

    Attributes:
        derivations: all that are followed, the best first.
        extractor: computes the features that `stages` takes.
        preferred: marks the derivations of some member's best rank. The others are fallbacks.
    """

    def __init__(
        self,
        ensemble: StagerEnsemble,
        info: StreamInfo,
        describer: EpochDescriber = STAGING,
        *,
        look_ahead: bool = False,
        offset: int = 0,
    ) -> None:
        """Its epochs begin `offset` seconds after the usual ones."""
        members = ensemble.members
        self._ensemble = ensemble
        self._offset = offset
        self.derivations, self._ranks = _ranked_derivations(members, info.channels)
        self._states = {
            member: [member.new_state() for _ in self.derivations]
            for member in members
            if not (look_ahead and member.can_look_ahead)
        }
        self._scored = 0

        if any(isinstance(member, ExternalStager) for member in members):
            describer = with_samples(describer)
        only_pops = any(isinstance(member, Stager) and not member.is_robust for member in members)
        repairer = partial(Repairer, info.highpass, only_pops=only_pops)
        self.extractor = FeatureExtractor(self.derivations, describer, repairer)
        is_best = self._ranks == self._ranks.min(axis=1, keepdims=True)
        self.preferred: Mask = np.asarray(is_best.any(axis=0))

    def end_of(self, epoch: int) -> float:
        return float((epoch + 1) * EPOCH_SECONDS + self._offset)

    def update(self, row: int, numbers: Integers, features: Floats) -> None:
        """Feed a fallback derivation epochs that have been staged without it."""
        features = only_eeg(features[:, : len(STAGER_NAMES)])
        for states in self._states.values():
            if isinstance(state := states[row], DerivationState):
                state.push(numbers, features)

    def stages(self, epochs: EpochFeatures) -> Iterator[Stage]:
        """Stage the next epochs, or with `look_ahead` all of a night's."""
        features, samples = np.split(epochs.features, [len(STAGER_NAMES)], axis=-1)
        features = only_eeg(features)
        numbers = np.array(epochs.numbers)
        by_member = [_best_usable(features, ranks) for ranks in self._ranks]
        predictions = np.stack(
            [
                self._predict(member, numbers, features, samples, selected)
                for member, selected in zip(self._ensemble.members, by_member, strict=True)
            ],
            axis=1,
        )
        selected = np.any(by_member, axis=0)
        # Rounding drops the last bits, which depend on how many epochs were multiplied at once.
        means = _mean(predictions, self._weights(selected)).round(7)
        rows = selected.tolist()
        artefacts = map(self._artefacts, epochs.artefacts, rows)
        return map(
            self._message, epochs.numbers, epochs.faults, artefacts, rows, predictions, means
        )

    def _predict(
        self, member: Member, numbers: Integers, features: Floats, samples: Floats, selected: Mask
    ) -> Floats:
        """One member's (epochs, stages), averaged over its selected derivations."""
        found = np.full((*selected.shape, len(STAGES)), np.nan)
        for row, is_selected in enumerate(np.count_nonzero(selected, axis=0).tolist()):
            state = self._states[member][row] if member in self._states else None
            if not is_selected:
                if isinstance(state, DerivationState):
                    state.defer(numbers, features[:, row])
            elif isinstance(member, ExternalStager):
                own = np.where(selected[:, row, None], samples[:, row], np.nan)
                found[:, row] = state.push(numbers, own) if state else member.stage_night(own)
            elif state:
                found[:, row] = state.push(numbers, features[:, row])
            else:
                found[:, row] = member.probabilities(features[:, row], look_ahead=True)
        return _mean(found, selected)

    def _artefacts(self, by_derivation: Sequence[Sequence[str]], selected: list[bool]) -> list[str]:
        """Those of the selected derivations, and the low amplitude of any that rank as high."""
        if not any(by_derivation):
            return []
        ranks = self._ranks[0]
        is_better = ranks <= ranks[selected].min(initial=np.inf)
        found = set(chain(*compress(by_derivation, selected)))
        found |= set(chain(*compress(by_derivation, is_better))) & {"low_amplitude"}
        return [kind for kind in ARTEFACTS if kind in found]

    def _weights(self, selected: Mask) -> Floats:
        """(epochs, members). A third-party stager that is weak after a start is faded in."""
        so_far = self._scored + np.cumsum(selected.any(axis=1))
        self._scored = int(so_far[-1])
        warm_ups = [
            member.warm_up_epochs
            if isinstance(member, ExternalStager) and member in self._states
            else 0
            for member in self._ensemble.members
        ]
        return np.minimum(so_far[:, None] / np.maximum(warm_ups, 1), 1)

    def _message(
        self,
        epoch: int,
        fault: str,
        artefacts: list[str],
        selected: list[bool],
        predictions: Floats,
        mean: Floats,
    ) -> Stage:
        message = Stage(
            t=self.end_of(epoch),
            epoch=epoch,
            stage=_likeliest(mean),
            probabilities=None,
            reason=None,
            artefacts=artefacts,
        )
        if message.stage is None:
            silence = f"{self._ensemble.name} gave no prediction. Combine it with stager by +."
            message.reason = silence if any(selected) else fault or _NOT_EEG
            return message
        message.probabilities = dict(zip(STAGES, mean.tolist(), strict=True))
        message.derivations = [each.name for each in compress(self.derivations, selected)]
        if len(members := self._ensemble.members) > 1:
            message.opinions = {
                member.name: stage
                for member, prediction in zip(members, predictions, strict=True)
                if (stage := _likeliest(prediction))
            }
        return message


def _ranked_derivations(
    members: Sequence[Member], channels: Sequence[str]
) -> tuple[list[Derivation], Floats]:
    """All members' derivations, and each member's rank for each, as (members, derivations)."""
    by_member = [
        central_derivations(channels)
        if isinstance(member, ExternalStager)
        else choose_derivations(channels)
        for member in members
    ]
    derivations = {each.name: each for each in chain(*by_member)}
    ranks = [{each.name: each.rank for each in own} for own in by_member]
    table = [[own.get(name, np.inf) for name in derivations] for own in ranks]
    return list(derivations.values()), np.array(table, float)


def _best_usable(features: Floats, ranks: Floats) -> Mask:
    """Mark each epoch's usable derivations of the best rank, as (epochs, derivations)."""
    ranks = np.where(is_usable(features), ranks, np.inf)
    return np.isfinite(ranks) & (ranks == ranks.min(axis=1, keepdims=True))


def _mean(predictions: Floats, weights: Floats | Mask) -> Floats:
    """The weighted mean of (epochs, predictions, stages) without NaN rows. NaN if none is left."""
    weights = np.where(np.isnan(predictions[..., 0]), 0.0, weights)
    total = weights.sum(axis=1, keepdims=True)
    return np.nansum(predictions * weights[..., None], axis=1) / np.where(total > 0, total, np.nan)


def _likeliest(probabilities: Floats) -> StageName | None:
    return None if math.isnan(probabilities[0]) else STAGES[int(probabilities.argmax())]
