"""Cross-validation schemes: the training and test rows of a table, and any few-shot labels."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from hypnostream.models.evaluation.table import Table
from hypnostream.streamer.arrays import Mask
from hypnostream.streamer.errors import InputError

USUALLY_SHOWN = 20
_ONE_LABEL = "Each recording has one label, so its labelled epochs give away that of the others."
_ONE_NIGHT = "Nobody has two recordings, so labelled and tested epochs are neighbours in one night."


@dataclass(frozen=True, eq=False)
class Split:
    train: Mask
    test: Mask
    shown: Mask | None = None  # a new person's rows, which a method may adapt to
    is_frozen: bool = False  # so that the fit does not see the test rows, even without labels

    def visible(self, table: Table) -> Mask:
        """The rows that a fit is given."""
        rows = self.train if self.is_frozen else (self.train & table.is_labelled) | self.test
        return rows if self.shown is None else rows | self.shown


@dataclass(frozen=True, eq=False)
class CrossValidation:
    name: str
    splits: list[Split]
    leak: str = ""  # why its figures flatter, if they do

    def caveats(self, table: Table) -> list[str]:
        """Warnings about this scheme's metrics on this table."""
        steps = " and ".join(table.features.offline_steps) if table.features else ""
        ahead = f"The table was made with {steps}, so the monitor may not reach these figures."
        return [text for text in (self.leak, steps and ahead) if text]


def frozen(protocol: CrossValidation, is_target: Mask, has_labels: bool) -> CrossValidation:
    """The scheme for a saved model, which adapts only to its own target, who is never tested."""
    shown = is_target if has_labels else None
    splits = [
        Split(split.train | is_target, split.test & ~is_target, shown, is_frozen=True)
        for split in protocol.splits
    ]
    return CrossValidation(protocol.name, splits, protocol.leak)


def deal_folds(groups: Mapping[str, str], n_folds: int) -> dict[str, int]:
    """Each person's fold, given each one's group, with the groups spread evenly."""
    rng = np.random.default_rng(0)
    folds: dict[str, int] = {}
    for group in sorted(set(groups.values())):
        people = rng.permutation(sorted(person for person in groups if groups[person] == group))
        first = len(folds) if len(people) < n_folds else 0  # so that no fold stays empty
        folds |= {str(person): index % n_folds for index, person in enumerate(people, first)}
    return folds


def by_folds(table: Table, n_folds: int) -> CrossValidation:
    people = _people(table)
    if not 2 <= n_folds <= len(people):
        raise InputError(
            f"--folds is {n_folds}. Pass from 2 to {len(people)}, the number of people."
        )
    groups = {}
    for person in people:
        rows = (table.people == person) & table.is_labelled
        # Where each person has one label, every fold should still get each label.
        labels = np.unique(table.labels[rows])
        groups[person] = str(table.cohorts[rows][0]) + (f" {labels[0]}" if len(labels) == 1 else "")
    folds = deal_folds(groups, n_folds)
    tests = [np.isin(table.people, [p for p in people if folds[p] == k]) for k in range(n_folds)]
    return CrossValidation(f"{n_folds} folds", [Split(~test, test) for test in tests])


def leave_one_out(table: Table) -> CrossValidation:
    tests = [table.people == person for person in _people(table)]
    return CrossValidation("leave one person out", [Split(~test, test) for test in tests])


def every_pair(table: Table) -> CrossValidation:
    rows = [table.people == person for person in _people(table)]
    return CrossValidation(
        "each person to each other", [Split(*pair) for pair in permutations(rows, 2)]
    )


def between(table: Table, source: str, target: str) -> CrossValidation:
    """From one person or cohort to another. Whoever is in both is only tested."""
    test = table.rows_of(target)
    train = table.rows_of(source) & ~np.isin(table.people, table.people[test])
    if not train.any():
        raise InputError(f"Everyone in {source} is also in {target}. Name other people.")
    return CrossValidation(f"{source} to {target}", [Split(train, test)])


def by_epoch(table: Table, n_folds: int) -> CrossValidation:
    starts = table.epoch_starts
    if not 2 <= n_folds <= len(starts):
        raise InputError(f"--folds is {n_folds}. Pass from 2 to the number of epochs.")
    folds = np.random.default_rng(0).permutation(len(starts)) % n_folds
    folds = folds.repeat(np.diff(starts, append=len(table)))
    return CrossValidation(
        f"LEAKING: {n_folds} folds by epoch",
        [Split(folds != fold, folds == fold) for fold in range(n_folds)],
        "Each person is on both sides of this split, so it says nothing about a new person.",
    )


def _people(table: Table) -> list[str]:
    people: list[str] = np.unique(table.people[table.is_labelled]).tolist()
    if len(people) < 2:
        raise InputError(
            "A split by person needs two or more people with labels. Add some, or pass "
            "--split-by-epoch for a figure that leaks."
        )
    return people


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
