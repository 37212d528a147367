"""Training batches: parts of nights and cold starts, with data augmentation."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hypnostream.models.features.epoch_features import LOG_POWER
from hypnostream.models.staging.augmentation import random_device
from hypnostream.models.staging.inputs import View, inputs_of, seen_as
from hypnostream.models.staging.network import standardised
from hypnostream.models.staging.training.data import TrainingNight
from hypnostream.streamer.arrays import Floats, Integers

Batch: TypeAlias = tuple[Floats, Integers]  # (epochs, sequences, inputs) and their stages

PART_EPOCHS = 64
_BATCH_EPOCHS = 3072
_LONG_PART_EPOCHS = 128  # on shorter ones, networks that look ahead learn to find too little N3
_COLD_EPOCHS, _COLD_STARTS = (6, 36), 36  # the least and the most
_COLD_STAGES = [0.32, 0.07, 0.21, 0.33, 0.07]  # how often a cold start begins in each stage
_COLD_AWAKE = 0.17  # the share that comes from the recordings of people awake
_PARTIAL_VIEWS: dict[View, tuple[float, float]] = {"bands": (0, 0.22), "wavelets": (0.22, 0.37)}
"""A sequence that has all the features is seen so if a uniform number falls in this range."""


@dataclass(frozen=True, eq=False)
class Task:
    """The training data of one network."""

    nights: Sequence[TrainingNight]
    awake: Sequence[Floats]
    mean: Floats  # of each input that it takes
    scale: Floats
    look_ahead: bool
    takes_bands: bool


class Sequences:
    def __init__(self, task: Task, rng: np.random.Generator) -> None:
        self._task = task
        self._rng = rng
        longest = max(len(night.stages) for night in task.nights)
        self._part = min(_LONG_PART_EPOCHS, longest // 2) if task.look_ahead else PART_EPOCHS
        self._features, self._stages, self._sites = (
            np.concatenate([getattr(night, name) for night in task.nights])
            for name in ("features", "stages", "sites")
        )
        left = np.concatenate([np.arange(len(night.stages), 0, -1) for night in task.nights])
        self._starts = np.flatnonzero((left >= _COLD_EPOCHS[1]) & (self._stages >= 0))
        first = self._stages[self._starts]
        odds = np.array(_COLD_STAGES)[first] / np.bincount(first)[first]
        self._odds_so_far = np.cumsum(odds) / np.cumsum(odds)[-1]

    def __iter__(self) -> Iterator[tuple[Batch, Batch]]:
        """Parts of nights and cold starts, for ever."""
        while True:
            parts = zip(*map(self._parts, self._task.nights), strict=True)
            inputs, stages = (np.concatenate(each, axis=1) for each in parts)
            count = stages.shape[1] // math.ceil(_BATCH_EPOCHS / self._part) or 1
            for some in np.array_split(self._rng.permutation(stages.shape[1]), count):
                yield (inputs[:, some], stages[:, some]), self._cold_starts()

    def _parts(self, night: TrainingNight) -> Batch:
        """The night from its beginning or from a restart, perhaps after hours of lying awake."""
        rng = self._rng
        length = len(night.stages)
        latest = 50 if rng.random() < 0.5 else length - 2 * self._part
        epochs = np.arange(rng.integers(np.clip(latest, 1, length)), length)[:1400]
        awake = np.flatnonzero(night.stages == 0)
        before = rng.choice(
            awake, rng.integers(20, 300) if len(awake) and rng.random() < 0.2 else 0
        )
        rows = np.concatenate([before, epochs])[:, None]
        inputs = self._inputs(night.features[rows], night.stages[rows], night.sites[rows])
        whole = len(epochs) // self._part * self._part
        kept = len(before) + np.arange(whole).reshape(-1, self._part).T
        return inputs[kept, 0], night.stages[rows[kept, 0]]

    def _cold_starts(self) -> Batch:
        rng = self._rng
        awake = self._task.awake
        starts = self._starts[np.searchsorted(self._odds_so_far, rng.random(_COLD_STARTS))]
        rows = starts + np.arange(rng.integers(*_COLD_EPOCHS))[:, None]
        features = self._features[rows]
        stages = self._stages[rows]
        sites = self._sites[rows]
        for column in range(round(_COLD_AWAKE * _COLD_STARTS) if awake else 0):
            run = awake[int(rng.integers(len(awake)))]
            features[:, column] = run[rng.integers(len(run), size=len(rows))]
            stages[:, column] = sites[:, column] = 0
        return self._inputs(features, stages, sites), stages

    def _inputs(self, features: Floats, stages: Integers, sites: Floats) -> Floats:
        task = self._task
        features = random_device(features, stages, self._rng, sites)
        draws = self._rng.random(features.shape[1])
        has_all = ~np.isnan(features[0, :, LOG_POWER.start]) & task.takes_bands
        for view, (low, high) in _PARTIAL_VIEWS.items():
            chosen = has_all & (low <= draws) & (draws < high)
            features[:, chosen] = seen_as(view, features[:, chosen])
        inputs = inputs_of(features, look_ahead=task.look_ahead, follows_gain=task.takes_bands)
        return standardised(inputs[..., : len(task.mean)], task.mean, task.scale).astype(np.float32)
