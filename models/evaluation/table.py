"""A feature table, in which each row carries its subject so that splits are subject-wise."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import STAGES

Names: TypeAlias = NDArray[np.str_]

UNLABELLED = -1
RATINGS = ("poor", "normal", "good")
_MOST_CLASSES = 20
_NO_LABEL = ("", "?", "-1", "-1.0", "-1,0")
_LEAST_LEAD = 0.2  # of a rating's probability over the next one's


@dataclass(frozen=True, eq=False)
class Table:
    """Each recording's rows are together and in order. A value is NaN where the signal was bad."""

    features: FeatureSet | None  # None for features that the monitor does not compute
    columns: tuple[str, ...]
    classes: tuple[str, ...]
    values: Floats  # (rows, columns)
    labels: Integers  # indices into `classes`, or `UNLABELLED`
    people: Names
    cohorts: Names
    recordings: Integers  # a number for each
    epochs: Integers  # a set by channel has up to 30 rows in one
    log_power: Floats | None = None
    """For the stager alone: (rows, sites, 5) of the Welch bands, the table's own site first."""

    def __len__(self) -> int:
        return len(self.labels)

    def __getitem__(self, rows: Mask | Integers) -> Self:
        by_row = ["values", "labels", "people", "cohorts", "recordings", "epochs"]
        if self.log_power is not None:
            by_row.append("log_power")
        return replace(self, **{name: getattr(self, name)[rows] for name in by_row})

    def with_columns(self, kept: Sequence[int] | Integers) -> Self:
        columns = tuple(self.columns[index] for index in kept)
        return replace(self, columns=columns, values=self.values[:, kept])

    def with_named(self, columns: Sequence[str]) -> Self:
        return self.with_columns([self.columns.index(name) for name in columns])

    def hiding(self, rows: Mask) -> Self:
        """The table without the labels of these rows."""
        return replace(self, labels=np.where(rows, UNLABELLED, self.labels))

    @property
    def is_labelled(self) -> Mask:
        return self.labels != UNLABELLED

    @property
    def is_usable(self) -> Mask:
        return np.asarray(~np.isnan(self.values).any(axis=1))

    @property
    def holds_stages(self) -> bool:
        return set(self.classes) <= set(STAGES)

    @property
    def epoch_starts(self) -> Integers:
        """The first row of each epoch."""
        changes = [np.diff(each, prepend=-1) != 0 for each in (self.recordings, self.epochs)]
        return np.flatnonzero(changes[0] | changes[1])

    def rows_of(self, name: str) -> Mask:
        """Mark the rows of a person, or else of a cohort."""
        for names in (self.people, self.cohorts):
            if alike := [each for each in np.unique(names) if each.casefold() == name.casefold()]:
                return np.isin(names, alike)
        known = [*filter(None, np.unique(self.cohorts)), *np.unique(self.people)]
        raise InputError(
            f"The table has no person or cohort {name!r}. Name one such as {', '.join(known[:6])}."
        )


def is_unlabelled_text(labels: NDArray[Any]) -> Mask:
    """Among labels that are words, NumPy turns −1 into a word too."""
    if labels.dtype.kind not in "OU":
        return np.zeros(len(labels), bool)
    return np.isin(labels.astype(str), ("-1", "-1.0"))


def is_unclear(probabilities: Floats) -> Mask:
    """For each row of ratings' probabilities, whether the monitor calls it `uncertain`."""
    ordered = np.sort(probabilities, axis=-1)
    return ordered[..., -1] - ordered[..., -2] < _LEAST_LEAD


def number_labels(labels: Sequence[str]) -> tuple[tuple[str, ...], Integers]:
    """The classes, and each label's index. Stages and ratings keep their natural order."""
    spelling = {name.lower(): name for name in (*STAGES, *RATINGS)}
    tidy = {label: spelling.get(label.lower(), label) for label in set(labels)}
    found = set(tidy.values()).difference(_NO_LABEL)
    if len(found) > _MOST_CLASSES:
        raise InputError(f"There are {len(found)} labels. Use at most {_MOST_CLASSES} classes.")
    natural = next((order for order in (STAGES, RATINGS) if found <= set(order)), None)
    order = natural or sorted(found, key=lambda label: (len(label), label))
    classes = tuple(name for name in order if name in found)
    numbers = {label: classes.index(name) for label, name in tidy.items() if name in found}
    return classes, np.array([numbers.get(label, UNLABELLED) for label in labels], dtype=np.intp)
