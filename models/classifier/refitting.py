"""Refits a saved domain-adaptation model to someone who was not in its table."""

from dataclasses import replace

import numpy as np

from hypnostream.models.classifier.classifier import Classifier
from hypnostream.models.classifier.fitting import fit_classifier
from hypnostream.models.classifier.method import Method
from hypnostream.models.classifier.preprocessing import some
from hypnostream.models.evaluation.table import RATINGS, UNLABELLED, Table
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.streamer.arrays import Floats

_KEPT_ROWS = 1500  # few enough to fit again while someone waits


def with_rows_to_refit(file: ModelFile, table: Table, method: Method) -> ModelFile:
    """Add a sample of training rows to a file, if it rates sleep by channel and can adapt."""
    is_rating = "good" in table.classes and set(table.classes) <= set(RATINGS)
    by_channel = table.features and table.features.is_by_channel
    if method.entry.adapts_to == "nobody" or not (is_rating and by_channel):
        return file
    method = replace(method, selector=None, max_rows=min(method.max_rows, _KEPT_ROWS))
    kept = table[some(table.is_labelled & table.is_usable, method)]
    arrays = {**file.arrays, "refit.values": kept.values.astype("f4"), "refit.labels": kept.labels}
    layout = {**file.card["layout"], "refit": method.for_a_card()}
    return replace(file, card={**file.card, "layout": layout}, arrays=arrays)


def can_refit(file: ModelFile) -> bool:
    return "refit.values" in file.arrays


def refitted(file: ModelFile, rested: Floats) -> Classifier:
    """Refit with a person's `rested` rows labelled good, keeping the file's calibration."""
    original = Classifier.from_file(file)
    try:
        method = Method(**file.card["layout"]["refit"])
        unlabelled = rested[:0]
        if method.uses_unlabelled_rows:
            unlabelled = _in_every_class(file, rested, original.classes.index("good"))
        values = np.vstack([file.arrays["refit.values"], rested, unlabelled])
        own = np.repeat(
            [original.classes.index("good"), UNLABELLED], [len(rested), len(unlabelled)]
        )
        labels = np.r_[file.arrays["refit.labels"], own]
        is_new = np.arange(len(values)) >= len(values) - len(own)
        is_rested = is_new & (labels != UNLABELLED)
    except (KeyError, TypeError, ValueError):
        raise damaged(file.name) from None
    people = is_new.astype(str)
    numbers = is_new.astype(np.intp)
    table = Table(
        None, original.columns, original.classes, values, labels, people, people, numbers, numbers
    )
    fitted = fit_classifier(table, method, is_rested, calibrate=False)
    return replace(fitted, temperature=original.temperature)


def _in_every_class(file: ModelFile, rested: Floats, good: int) -> Floats:
    """The rested rows, and copies that are moved by as much as each class differs from good.

    These methods match the person's rows to everyone's. Rested ones alone would be taken for an
    average night, and so `good` would never be given.
    """
    values = file.arrays["refit.values"]
    labels = file.arrays["refit.labels"]
    medians = {label: np.median(values[labels == label], axis=0) for label in set(labels.tolist())}
    if FeatureSet.parse(file.card["features"]).name == "psd":
        return np.vstack([rested * median / medians[good] for median in medians.values()])
    return np.vstack([rested + median - medians[good] for median in medians.values()])
