"""Prints the tables of docs/methods.md: the papers' methods and plain baselines on real EEG.

    python benchmarks/methods.py DATA

Each cell is what `hypnostream evaluate --max-rows 5000` gives, with default settings. Calibration
is skipped where it cannot change the cell.
"""

import sys
import tempfile
from functools import partial
from pathlib import Path
from subprocess import run

import numpy as np
from joblib import Parallel, delayed

from hypnostream.models.classifier.evaluation import try_split
from hypnostream.models.classifier.method import METHODS, SELECTORS, Method
from hypnostream.models.evaluation import splits
from hypnostream.models.evaluation.pooling import evaluate
from hypnostream.models.evaluation.splits import with_few_shot_labels
from hypnostream.models.evaluation.table import Table
from hypnostream.models.quality.data import load_pairs
from hypnostream.studies.table_reader import read_feature_table

limited = partial(Method, max_rows=5000)
SUPERVISED = [name for name, entry in METHODS.items() if entry.adapts_to == "nobody"]
UNAIDED = [name for name, entry in METHODS.items() if entry.adapts_to != "labelled rows"]


def scalp_means(pairs):
    values, people = np.r_[pairs.deprived, pairs.rested], np.arange(len(pairs.rested))
    rows = np.arange(len(values))
    about = np.r_[people, people].astype(str), np.full(len(rows), ""), rows, 0 * rows
    return Table(
        None, ("theta", "alpha", "beta"), ("poor", "good"), values, rows // len(people), *about
    )


def zhang_table(nights):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "zhang.csv")
        command = ["features", nights, "--set", "zhang", "--output", path]
        run([sys.executable, "-m", "hypnostream", *command], check=True, stdout=sys.stderr)
        return read_feature_table(path)


def figures(table, protocol, method):
    tested = [try_split(table, split, method, calibrate=False) for split in protocol.splits]
    return evaluate(protocol, tested).overall


def row(name, methods, tests, measure):
    def cell(table, protocol):
        fitting = [each for each in methods if not each.selector or each.keep < len(table.columns)]
        found = (getattr(figures(table, protocol, each), measure) for each in fitting)
        return " / ".join(f"{value:.2f}" for value in found) or "–"

    return [name, *(cell(*test) for test in tests.values())]


def print_table(measure, rows, tests):
    print(f"\n| {measure.title()} | {' | '.join(tests)} |\n{'|---' * (1 + len(tests))}|")
    tasks = (delayed(row)(*each, tests, measure) for each in rows.items())
    for cells in Parallel(-1, return_as="generator")(tasks):
        print(f"| {' | '.join(cells)} |", flush=True)


def by_method(names):
    return {f"`{name}`": [limited(name)] for name in names}


def by_selector():
    return {
        f"`--selector {name} --keep {keep}`": [limited(selector=name, keep=keep)]
        for name in SELECTORS
        for keep in (5, 10)
    }


def compare_on_stages(data):
    sleep_edf, nights = read_feature_table(data), zhang_table(data / "nights")
    across = splits.between(sleep_edf, "SC", "ST")
    tests = {
        "Across people": (sleep_edf, splits.by_folds(sleep_edf, 5)),
        "SC to ST": (sleep_edf, across),
        "77 features": (nights, splits.leave_one_out(nights)),
    }
    corrected = {
        "`logistic --correct`": [limited(correct=True)],
        "`logistic --correct --backward`": [limited(correct=True, backward=True)],
    }
    print_table("kappa", by_method(UNAIDED) | corrected | by_selector(), tests)

    shown = with_few_shot_labels(across, sleep_edf, 20)
    unaided = splits.Split(across.splits[0].train, np.any([s.test for s in shown.splits], axis=0))
    tests = {
        "No labels": (sleep_edf, splits.CrossValidation("second nights", [unaided], "")),
        "20 labels": (sleep_edf, shown),
    }
    print_table("kappa", by_method(["transfer-svm", "logistic", "gelm", "svm"]), tests)


def chosen_inside(table, protocol):
    """The accuracy of picking the best supervised method on the training people of each split."""

    def attempt(split):
        training = table[split.train]
        inner = splits.by_folds(training, 3)
        best = max(SUPERVISED, key=lambda name: figures(training, inner, limited(name)).accuracy)
        return try_split(table, split, limited(best), calibrate=False)

    tested = Parallel(-1)(map(delayed(attempt), protocol.splits))
    return f"{evaluate(protocol, tested).overall.accuracy:.2f}"


def singly(table):
    """Leaves a person out, and shows the fit just one of their recordings, as at a real check."""
    each = zip(table.people, table.recordings, strict=True)
    return splits.CrossValidation(
        "singly", [splits.Split(table.people != who, table.recordings == n) for who, n in each]
    )


def quality_tables(data):
    return {
        "Eyes closed": scalp_means(load_pairs(data)["quality-closed"]),
        "Open, cap": read_feature_table(data / "deprivation/spectra_eyes_open.npz"),
    }


def compare_on_one_recording(data):
    tests = {name: (table, singly(table)) for name, table in quality_tables(data).items()}
    print_table("accuracy", by_method([n for n in UNAIDED if n not in SUPERVISED]), tests)


def compare_on_sleep_quality(data):
    tests = {name: (t, splits.leave_one_out(t)) for name, t in quality_tables(data).items()}
    print_table("accuracy", by_method(UNAIDED) | by_selector(), tests)
    picked = " | ".join(chosen_inside(*test) for test in tests.values())
    print(f"| The best supervised method, chosen in each fold | {picked} |", flush=True)


if __name__ == "__main__":
    compare_on_stages(Path(sys.argv[1]))
    compare_on_sleep_quality(Path(sys.argv[1]))
    compare_on_one_recording(Path(sys.argv[1]))
