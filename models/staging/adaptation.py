"""Personalises a stager by refitting its last layer, regularised towards the old weights."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from hypnostream.models.evaluation.metrics import Agreement, agreement
from hypnostream.models.model_file import ModelFile
from hypnostream.models.staging.augmentation import random_device
from hypnostream.models.staging.derivation_state import is_usable
from hypnostream.models.staging.network import widened
from hypnostream.models.staging.pseudo_labels import LEAST_UNLABELLED, pseudo_labels
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import STAGES

LEAST_LABELS = 10
LEAST_STAGES = 3
_PULL = 15.0
_REDRAWN = 2  # copies of the night as other recorders would give it, since the next will differ
_GUESS_WEIGHT = 0.02  # of an unlabelled epoch beside labelled ones; it guards the stages they lack
_PARTS = 4
_ONE_HOT = np.vstack([np.eye(len(STAGES)), np.zeros(len(STAGES))])  # row -1 is no label


@dataclass(frozen=True, eq=False)
class Adaptation:
    file: ModelFile  # with the original's weights, unless `is_adapted`
    is_adapted: bool
    labelled: int
    before: Agreement | None = None  # on labelled epochs, each held out of its fit
    after: Agreement | None = None

    @property
    def outcome(self) -> str:
        if not (self.before and self.after):
            return (
                "Adapted without labels, so the effect is unmeasured. That tends to help on an "
                "unfamiliar headset, and to do slight harm on a familiar one."
            )
        change = (
            f"On {self.labelled} labelled epochs, each held out in turn, kappa went from "
            f"{self.before.kappa or 0:.3f} to {self.after.kappa or 0:.3f} and accuracy from "
            f"{self.before.accuracy:.0%} to {self.after.accuracy:.0%}."
        )
        return (
            f"Adapted. {change}"
            if self.is_adapted
            else f"Kept the original, as adapting did no better. {change}"
        )


def adapt(file: ModelFile, features: Floats, stages: Integers) -> Adaptation:
    """Adapt to one night's (epochs, derivations, 24), with NaN where unusable, and its stages.

    Any or all of the stages may be -1.
    """
    usable = is_usable(features).any(axis=1)
    stages = np.where(usable, stages, -1)
    labelled = np.flatnonzero(stages >= 0)
    _require_enough(stages[labelled], int(np.sum(usable)))
    night = _Refitter(Stager(file), features)
    if not len(labelled):
        return Adaptation(night.refitted(file, night.guesses), True, 0)

    def targets(known: Integers) -> Floats:
        return np.where(known[:, None] >= 0, _ONE_HOT[known], _GUESS_WEIGHT * night.guesses)

    held_out = np.full_like(night.original, np.nan)
    # Neighbouring epochs are nearly copies, so whole stretches of the night are held out.
    for part in np.array_split(labelled, _PARTS):
        known = stages.copy()
        known[part] = -1
        held_out[part] = night.staged_by(Stager(night.refitted(file, targets(known))))[part]
    before = agreement(stages, night.original)
    after = agreement(stages, held_out)
    is_better = (after.kappa or 0) > (before.kappa or 0)
    kept = night.refitted(file, targets(stages)) if is_better else file
    return Adaptation(kept, is_better, len(labelled), before, after)


def _require_enough(labels: Integers, usable: int) -> None:
    if not len(labels) and usable < LEAST_UNLABELLED:
        raise InputError(
            f"Without labels, adapting needs {LEAST_UNLABELLED} good epochs of a night's sleep, "
            f"and there are {usable}. Use a whole night, or add --hypnogram."
        )
    if len(labels) and (len(labels) < LEAST_LABELS or len(set(labels)) < LEAST_STAGES):
        raise InputError(
            f"{len(labels)} epochs with a good signal are labelled, in {len(set(labels))} stages. "
            f"Label {LEAST_LABELS} or more, in at least {LEAST_STAGES} stages."
        )


class _Refitter:
    def __init__(self, stager: Stager, features: Floats) -> None:
        self._stager = stager
        self._tracks = features.swapaxes(0, 1)
        self._usable = is_usable(self._tracks)
        self.original = self.staged_by(stager)
        self.guesses = self._mean([pseudo_labels(stager, track) for track in self._tracks])

        rng = np.random.default_rng(0)
        tracks = [each for each in self._tracks if not np.isnan(each).all()]
        unknown = np.full((len(features), 1), -1)  # the stages only matter in moving the electrodes
        tracks += [random_device(each[:, None], unknown, rng)[:, 0] for each in tracks * _REDRAWN]
        self._epochs = np.concatenate([np.flatnonzero(is_usable(each)) for each in tracks])
        self._views = len(stager.views_of(tracks[0]))
        found = list(map(stager.embeddings, tracks))
        self._embeddings = {
            key: np.concatenate([_by_row(each[key]) for each in found], axis=1) for key in found[0]
        }

    def staged_by(self, stager: Stager) -> Floats:
        return self._mean([stager.probabilities(track) for track in self._tracks])

    def refitted(self, file: ModelFile, targets: Floats) -> ModelFile:
        """Refit to `targets` of (epochs, stages), in which the sum of a row is its weight."""
        rows = targets[self._epochs] / (len(self._tracks) * (1 + _REDRAWN))
        rows = rows.repeat(self._views, axis=0) / self._views
        arrays = dict(file.arrays)
        for prefix, embeddings in self._embeddings.items():
            weight = f"{prefix}output.weight"
            bias = f"{prefix}output.bias"
            old = widened(arrays[weight], embeddings.shape[-1]), arrays[bias]
            new = [each.astype(np.float32) for each in old]
            # One member in three or four stays as it is, in case this night was an odd one.
            some = slice((len(embeddings) + 1) // 4, None)
            new[0][some], new[1][some] = _refit(old[0][some], old[1][some], embeddings[some], rows)
            arrays[weight], arrays[bias] = new
        return replace(file, arrays=arrays)

    def _mean(self, opinions: list[Floats]) -> Floats:
        counts = self._usable.sum(axis=0)
        return np.nansum(opinions, axis=0) / np.where(counts > 0, counts, np.nan)[:, None]


def _by_row(embeddings: Floats) -> Floats:
    """Flatten embeddings so that each view of each epoch is a row."""
    return embeddings.reshape(len(embeddings), -1, embeddings.shape[-1])


def _refit(
    weight: Floats, bias: Floats, embeddings: Floats, targets: Floats
) -> tuple[Floats, Floats]:
    """Minimise each member's cross-entropy plus `_PULL` / 2 times its squared change."""
    old = np.concatenate([weight, bias[..., None]], axis=-1).astype(float)
    inputs = np.pad(embeddings.astype(float), ((0, 0), (0, 0), (0, 1)), constant_values=1)

    def objective(flat: Floats) -> tuple[float, Floats]:
        change = flat.reshape(old.shape)
        log_p = log_softmax(inputs @ (old + change).swapaxes(1, 2), axis=-1)
        errors = np.exp(log_p) * targets.sum(axis=1, keepdims=True) - targets
        gradient = errors.swapaxes(1, 2) @ inputs + _PULL * change
        return float(_PULL / 2 * flat @ flat - np.sum(targets * log_p)), gradient.ravel()

    found = minimize(
        objective, np.zeros(old.size), jac=True, method="L-BFGS-B", options={"maxiter": 100}
    )
    new = old + found.x.reshape(old.shape)
    return new[..., :-1], new[..., -1]
