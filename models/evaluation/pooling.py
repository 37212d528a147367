"""Pools the predictions for held-out epochs into metrics."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any, TypeAlias

import numpy as np

from hypnostream.models.evaluation.metrics import Agreement, agreement, intervals
from hypnostream.models.evaluation.splits import CrossValidation
from hypnostream.models.evaluation.table import RATINGS, Table, is_unclear
from hypnostream.streamer.arrays import Floats, Mask

Tested: TypeAlias = tuple[Table, Floats]
"""A row for each epoch, and its probabilities: NaN where the model gave no answer."""


@dataclass(frozen=True)
class Figures(Agreement):
    unscored: float  # the share of the labelled epochs that got no answer
    uncertain: float | None  # of ratings, the share of answers that the monitor would call so
    people: int
    classes: list[str]
    intervals: dict[str, Any]
    leaks: bool


@dataclass(frozen=True)
class Evaluation:
    protocol: str
    overall: Figures
    by_cohort: dict[str, Figures]  # empty unless there are several
    manner: str = ""  # such as ", looking ahead"

    def by_name(self) -> dict[str, dict[str, Any]]:
        """The metrics by the name of their test, as cards and `--json` hold them."""
        groups = self.by_cohort | {"all": self.overall}
        return {f"{self.protocol}, {name}{self.manner}": asdict(f) for name, f in groups.items()}


def evaluate(protocol: CrossValidation, tested: Iterable[Tested], manner: str = "") -> Evaluation:
    tables, parts = zip(*tested, strict=True)
    labels, people, cohorts = (
        np.concatenate([getattr(table, name) for table in tables])
        for name in ("labels", "people", "cohorts")
    )
    probabilities = np.concatenate(parts)
    classes = tables[0].classes
    labelled = labels >= 0
    answered = labelled & ~np.isnan(probabilities[:, 0])

    def figures_of(rows: Mask) -> Figures:
        found = agreement(labels[rows], probabilities[rows])
        unclear = round(float(is_unclear(probabilities[rows & answered]).mean()), 3)
        return Figures(
            **vars(found),
            unscored=round(float(1 - answered[rows & labelled].mean()), 3),
            uncertain=unclear if set(classes) <= set(RATINGS) else None,
            people=len(set(people[rows & answered])),
            classes=list(classes),
            intervals=intervals(labels[rows], probabilities[rows], people[rows]),
            leaks=bool(protocol.leak),
        )

    names = np.unique(cohorts[answered]).tolist()
    by_cohort = {name or "no cohort": figures_of(cohorts == name) for name in names if names[1:]}
    return Evaluation(protocol.name, figures_of(labelled), by_cohort, manner)
