"""What `adapt` gains on a recorder that the stager has never seen.

    python benchmarks/adaptation.py DATA

Trains a stager on Sleep-EDF's SC cohort alone, which needs PyTorch. It is then adapted to each ST
person's first night, and tested on their second. Exits with 1 if a labelled night gains under 0.10.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

from hypnostream.devices.source_spec import replay_file
from hypnostream.models.evaluation.metrics import agreement
from hypnostream.models.staging.adaptation import adapt
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training.data import load_awake, nights_of
from hypnostream.models.staging.training.recipe import Recipe, train_stagers
from hypnostream.studies.table_reader import read_feature_table

TARGET = 0.10


def labels_given(stages):
    spaced = np.isin(np.arange(len(stages)), (2 * np.arange(20) + 1) * len(stages) // 40)
    return {
        "the whole night": stages,
        "20 epochs": np.where(spaced, stages, -1),
        "none": np.full(len(stages), -1),
    }


def kappa(file, night):
    return agreement(night.stages, Stager(file).probabilities(night.features)).kappa


def report(original, nights):
    """Prints a row for each amount of labels, and returns the gain from a whole night's."""
    pairs = [
        [n for n in nights if n.person == person] for person in sorted({n.person for n in nights})
    ]
    before = np.array([kappa(original, second) for _, second in pairs])
    print(f"{len(pairs)} people, with a mean kappa of {before.mean():.3f} before adapting.")
    gains = {}
    for name in labels_given(nights[0].stages):
        results = [
            adapt(original, n.features[:, None], labels_given(n.stages)[name]) for n, _ in pairs
        ]
        gain = [
            kappa(result.file, night) for result, (_, night) in zip(results, pairs, strict=True)
        ] - before
        low, high = stats.ttest_1samp(gain, 0).confidence_interval()
        print(
            f"Labels for {name}: {gain.mean():+.3f} ({low:+.2f} to {high:+.2f}); "
            f"{sum(gain < 0)} lost, by up to {-min(*gain, 0):.2f}; "
            f"{sum(not result.is_adapted for result in results)} kept the original.",
            flush=True,
        )
        gains[name] = gain.mean()
    return gains["the whole night"]


if __name__ == "__main__":
    data = Path(sys.argv[1])
    table = read_feature_table(data)
    home, hospital = (nights_of(table[table.rows_of(cohort)]) for cohort in ("SC", "ST"))
    [stager] = train_stagers([home], load_awake(data, replay_file), Recipe(), jobs=-1)
    sys.exit(int(report(stager, hospital) < TARGET))
