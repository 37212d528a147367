"""Metrics of agreement between predicted classes and a scorer's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError

_SEGMENTS = 10


@dataclass(frozen=True)
class Agreement:
    """Agreement metrics. One is None where undefined, such as the recall of an absent class."""

    epochs: int
    accuracy: float
    kappa: float | None
    macro_f1: float
    calibration_error: float
    f1: list[float | None]  # of each class
    precision: list[float | None]
    recall: list[float | None]
    confusion: list[list[int]]  # rows are the scorer's classes


@dataclass(frozen=True)
class Proportion:
    """A count out of a total. As text, it comes with its exact 95% interval."""

    hits: int
    total: int

    @classmethod
    def of(cls, outcomes: Sequence[bool]) -> Self:
        return cls(int(np.sum(outcomes)), len(outcomes))

    @property
    def value(self) -> float:
        return self.hits / self.total

    def __str__(self) -> str:
        from scipy.stats import binomtest  # slow to load, and `score` does without

        interval = binomtest(self.hits, self.total).proportion_ci()
        return f"{self.hits} of {self.total} ({interval.low:.0%} to {interval.high:.0%})"


def for_a_card(metrics: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """Groups of metrics with each `Proportion` as text, as cards and JSON output hold them."""
    return {
        group: {name: str(it) if isinstance(it, Proportion) else it for name, it in own.items()}
        for group, own in metrics.items()
    }


def agreement(labels: Integers, probabilities: Floats) -> Agreement:
    """Compare class numbers with (epochs, classes). Label -1 and NaN rows are left out."""
    known = _comparable(labels, probabilities)
    labels = labels[known]
    probabilities = probabilities[known]
    error = calibration_error(probabilities.max(axis=1), probabilities.argmax(axis=1) == labels)
    return Agreement(**pooled(_confusion(labels, probabilities)), calibration_error=round(error, 3))


def pooled(counts: Integers) -> dict[str, Any]:
    """The metrics of an `Agreement` that follow from its confusion matrix, or a sum of those."""
    hits = np.diag(counts)
    (accuracy, kappa, macro_f1) = _headline(counts)
    return {
        "epochs": int(counts.sum()),
        "accuracy": round(accuracy, 3),
        "kappa": _rounded(kappa),
        "macro_f1": round(macro_f1, 3),
        "f1": list(map(_rounded, _f1(counts))),
        "precision": list(map(_rounded, _share(hits, counts.sum(axis=0)))),
        "recall": list(map(_rounded, _share(hits, counts.sum(axis=1)))),
        "confusion": counts.tolist(),
    }


def strict_kappa(labels: Integers, probabilities: Floats) -> float:
    """Cohen's kappa, where a labelled epoch without a prediction counts as wrong."""
    silent = np.isnan(probabilities[:, :1])
    answers = np.hstack([np.nan_to_num(probabilities), silent])
    return _headline(_confusion(labels[labels >= 0], answers[labels >= 0]))[1]


def intervals(labels: Integers, probabilities: Floats, people: NDArray[Any]) -> dict[str, Any]:
    """95% intervals by the jackknife over people or, for one person, over ten stretches."""
    from scipy.special import stdtrit

    known = _comparable(labels, probabilities)
    labels = labels[known]
    probabilities = probabilities[known]
    groups = people[known]
    if is_one_person := len(set(groups)) == 1:
        groups = np.arange(len(groups)) * _SEGMENTS // len(groups)
    parts = np.array(
        [_confusion(labels[groups == g], probabilities[groups == g]) for g in np.unique(groups)]
    )
    count = len(parts)
    whole = parts.sum(axis=0)
    spreads = np.std([_headline(whole - part) for part in parts], axis=0) * np.sqrt(count - 1)
    found: dict[str, Any] = {"over": "stretches" if is_one_person else "people"}
    for name, centre, spread in zip(_HEADLINE, _headline(whole), spreads, strict=True):
        ends = centre + stdtrit(count - 1, [0.025, 0.975]) * spread
        least = -1 if name == "kappa" else 0
        found[name] = None if np.isnan(ends).any() else ends.clip(least, 1).round(3).tolist()
    return found


def calibration_error(confidence: Floats, correct: Floats, bins: int = 15) -> float:
    """The mean distance between confidence and accuracy, over equal bins of confidence."""
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(which, confidence - correct)).sum() / len(confidence))


def _comparable(labels: Integers, probabilities: Floats) -> NDArray[np.bool_]:
    known = (labels >= 0) & ~np.isnan(probabilities[:, 0])
    if not known.any():
        raise InputError("No epoch has both a label and a result. Check the labels and the signal.")
    return known


def _confusion(labels: Integers, probabilities: Floats) -> Integers:
    size = probabilities.shape[1]
    cells = labels * size + probabilities.argmax(axis=1)
    return np.bincount(cells, minlength=size**2).reshape(size, size)


_HEADLINE = ("accuracy", "kappa", "macro_f1")


def _headline(counts: Integers) -> tuple[float, float, float]:
    if not (total := counts.sum()):
        return np.nan, np.nan, np.nan
    accuracy = np.trace(counts) / total
    chance = counts.sum(axis=0) @ counts.sum(axis=1) / total**2
    kappa = (accuracy - chance) / (1 - chance) if chance < 1 else np.nan
    return float(accuracy), float(kappa), float(np.nanmean(_f1(counts)))


def _f1(counts: Integers) -> Floats:
    return _share(2 * np.diag(counts), counts.sum(axis=0) + counts.sum(axis=1))


def _share(parts: Integers, wholes: Integers) -> Floats:
    return parts / np.where(wholes > 0, wholes, np.nan)


def _rounded(value: float) -> float | None:
    return None if np.isnan(value) else round(float(value), 3)
