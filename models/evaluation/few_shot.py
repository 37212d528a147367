"""Splits in which a few epochs of each tested person come with their labels."""

import numpy as np

from hypnostream.models.evaluation.splits import CrossValidation, Split
from hypnostream.models.evaluation.table import Table
from hypnostream.streamer.arrays import Mask

USUALLY_SHOWN = 20
_ONE_LABEL = "Each recording has one label, so its labelled epochs give away that of the others."
_ONE_NIGHT = "Nobody has two recordings, so labelled and tested epochs are neighbours in one night."


def with_few_shot_labels(protocol: CrossValidation, table: Table, count: int) -> CrossValidation:
    """A split for each person: `count` labels of their first recording, and a test on the rest."""
    labelled = table[table.is_labelled]
    has_one_label = np.unique([labelled.recordings, labelled.labels], axis=1).shape[1] == len(
        set(labelled.recordings)
    )
    own = [
        (split, split.test & (table.people == person))
        for split in protocol.splits
        for person in np.unique(table.people[split.test & table.is_labelled])
    ]
    several = [pair for pair in own if len(set(table.recordings[pair[1] & table.is_labelled])) > 1]
    leak = protocol.leak or (_ONE_LABEL if has_one_label else "" if several else _ONE_NIGHT)
    splits = []
    for split, rows in own if leak else several:
        first = rows & (table.recordings == table.recordings[rows & table.is_labelled][0])
        shown = _evenly_spaced(table, rows if leak else first, count)
        splits.append(Split(split.train, rows & ~(shown if leak else first), shown))
    name = f"{protocol.name}, then {count} labelled epochs of each person"
    return CrossValidation(f"LEAKING: {name}" if leak and not protocol.leak else name, splits, leak)


def _evenly_spaced(table: Table, rows: Mask, count: int) -> Mask:
    """Whole epochs, and never more than half."""
    starts = table.epoch_starts
    candidates = np.flatnonzero((rows & table.is_labelled & table.is_usable)[starts])
    count = min(count, len(candidates) // 2)
    chosen = candidates[(2 * np.arange(count) + 1) * len(candidates) // max(2 * count, 1)]
    return np.isin(np.arange(len(starts)), chosen).repeat(np.diff(starts, append=len(table)))
