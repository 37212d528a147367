"""Cross-validates a method. Everything that it learns is learned anew within each split."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from hypnostream.models.classifier.classifier import Classifier
from hypnostream.models.classifier.fitting import fit_classifier
from hypnostream.models.classifier.method import Method
from hypnostream.models.evaluation.pooling import Tested
from hypnostream.models.evaluation.splits import CrossValidation, Split
from hypnostream.models.evaluation.table import UNLABELLED, Table
from hypnostream.models.model_file import ModelFile
from hypnostream.models.parallel import in_processes
from hypnostream.streamer.errors import InputError


def try_split(table: Table, split: Split, method: Method, *, calibrate: bool = True) -> Tested:
    """Fit, and predict. No label of a test row is seen, and in a frozen split no test row."""
    known = split.visible(table)
    shown = np.zeros(len(table), bool) if split.shown is None else split.shown
    visible = table.hiding(split.test)[known]
    classifier = fit_classifier(visible, method, shown[known], calibrate=calibrate)
    return classifier.test(table[split.test], look_ahead=method.backward)


def try_splits(
    table: Table, protocol: CrossValidation, method: Method, jobs: int = 1
) -> Iterator[Tested]:
    tasks = (partial(try_split, table, split, method) for split in protocol.splits)
    return in_processes(tasks, jobs)


def try_file(file: ModelFile, table: Table, *, look_ahead: bool = False) -> Tested:
    """A saved model's predictions, with the table's labels numbered as its own."""
    classifier = Classifier.from_file(file)
    if unknown := set(table.classes) - set(classifier.classes):
        raise InputError(f"{file.name} does not know the label {min(unknown)}. Train it again.")
    numbers = np.array([*map(classifier.classes.index, table.classes), UNLABELLED])
    table = replace(table, classes=classifier.classes, labels=numbers[table.labels])
    return classifier.test(table, look_ahead=look_ahead)
