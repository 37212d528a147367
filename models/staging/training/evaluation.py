"""Evaluates the stager on a feature table, by subject-wise cross-validation or as it is."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hypnostream.models.evaluation.pooling import Evaluation, Tested, evaluate
from hypnostream.models.evaluation.splits import CrossValidation
from hypnostream.models.evaluation.table import Table
from hypnostream.models.features.epoch_features import only_eeg
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training.data import (
    epoch_places,
    nights_of,
    with_gaps,
)
from hypnostream.models.staging.training.recipe import Progress, Recipe, train_stagers
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import STAGES

LOOKING_AHEAD = ", looking ahead"


def cross_validate(
    table: Table,
    protocol: CrossValidation,
    awake: Sequence[Floats],
    recipe: Recipe,
    *,
    jobs: int = 1,
    progress: Progress = lambda items, _: items,
) -> list[Evaluation]:
    """Stage every night with a stager that was trained without that person."""
    training = [nights_of(table[split.train]) for split in protocol.splits]
    files = train_stagers(training, awake, recipe, jobs=jobs, progress=progress)
    pairs = [
        (Stager(f), table[split.test]) for f, split in zip(files, protocol.splits, strict=True)
    ]
    return _both_ways(protocol, pairs)


def on_table(stager: Stager, protocol: CrossValidation, table: Table) -> list[Evaluation]:
    return _both_ways(protocol, [(stager, table)])


def _both_ways(
    protocol: CrossValidation, pairs: Sequence[tuple[Stager, Table]]
) -> list[Evaluation]:
    return [
        evaluate(protocol, (_stage_table(*pair, look_ahead=bool(way)) for pair in pairs), way)
        for way in ("", LOOKING_AHEAD)
    ]


def _stage_table(stager: Stager, table: Table, *, look_ahead: bool) -> Tested:
    """Stage a table as the monitor would, with its gaps, and no stage for what is unlike EEG."""
    labels = []
    staged = []
    for recording in np.unique(table.recordings):
        night = with_gaps(part := table[table.recordings == recording])
        places = epoch_places(part)
        labels.append(night.stages[places])
        staged.append(stager.probabilities(only_eeg(night.features), look_ahead=look_ahead)[places])
    return replace(table, classes=STAGES, labels=np.concatenate(labels)), np.concatenate(staged)
