"""Trains the sleep-quality models, and runs their leave-one-subject-out cross-validation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.metrics import roc_auc_score

from hypnostream.models.evaluation.metrics import Proportion, calibration_error, for_a_card
from hypnostream.models.evaluation.seen import Seen
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.data import Pairs
from hypnostream.models.quality.discriminant import Discriminant
from hypnostream.models.quality.levels import CHECK_BANDS
from hypnostream.models.quality.model import KIND, QualityModel, Verdict, fit_arrays, model_of
from hypnostream.models.quality.rested_range import LIMITS, Change, Limits, RestedRange
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.check_progress import DISCLAIMER


def train_quality(name: str, pairs: Pairs) -> ModelFile:
    eyes = "closed" if "closed" in name else "open"
    sites = {0: "any electrodes", 1: "one forehead electrode"}
    where = sites.get(len(pairs.channels), f"{len(pairs.channels)} electrodes")
    personal = Discriminant.personal(pairs.rested, pairs.deprived)
    card = {
        "summary": f"Last night's sleep from waking EEG, eyes {eyes}, on {where}.",
        "data": f"{len(pairs.rested)} people, each recorded after normal sleep and after none.",
        "credit": "OpenNeuro ds004902: Xiang et al., Sci Data 11, 427, 2024. CC0.",
        "features": "Mean power at 4-7, 8-12 and 13-30 Hz in dB, averaged over bins and channels.",
        "eyes": eyes,
        "channels": list(pairs.channels),
        "protocol": "Linear discriminants with nothing tuned, measured leaving one person out.",
        "thresholds": {
            "personal": {
                "good_below": round(personal.p_poor(LIMITS.towards_sleepless), 3),
                "poor_from": round(personal.poor_from, 3),
            }
        },
        "seen": str(Seen.of_rows(np.stack([pairs.rested, pairs.deprived], 1), list(CHECK_BANDS))),
        "figures": for_a_card(leave_one_out(pairs)),
        "limits": [
            DISCLAIMER,
            "False alarms were measured in other people than these; docs/check.md has them.",
            "How many sleepless people it finds on a wearable, or after a short night, is unknown.",
        ],
    }
    return ModelFile(KIND, name, card, fit_arrays(pairs.rested, pairs.deprived))


def fitted(pairs: Pairs, without: int | None = None) -> QualityModel:
    kept = np.arange(len(pairs.rested)) != without
    file = ModelFile(KIND, "", {"eyes": ""}, fit_arrays(pairs.rested[kept], pairs.deprived[kept]))
    return model_of(file, pairs.channels, pairs.reference)


def personal_verdict(
    model: QualityModel, rested: Floats, later: Floats, limits: Limits = LIMITS
) -> Verdict:
    """From a person's two recordings as means over the scalp, which show no pattern."""
    if len(rested) != len(CHECK_BANDS):  # Wang's features, for which no rested range is known
        return model.judge_change(Change(later - rested, size=0, pattern=0), limits)
    return model.judge_change(RestedRange(rested[None, None]).change(later[None]), limits)


def held_out_verdicts(pairs: Pairs, limits: Limits = LIMITS) -> list[Verdict]:
    """The held-out verdict on each person's deprived recording against their rested one."""
    both = enumerate(zip(pairs.rested, pairs.deprived, strict=True))
    return [
        personal_verdict(fitted(pairs, without=person), rested, deprived, limits)
        for person, (rested, deprived) in both
    ]


def leave_one_out(pairs: Pairs) -> dict[str, Any]:
    """The check's own verdicts. Counts of people come with exact 95% intervals."""
    personal = held_out_verdicts(pairs)
    rested_ones = []
    deprived_ones = []
    ranked = []
    for person, (rested, deprived) in enumerate(zip(pairs.rested, pairs.deprived, strict=True)):
        model = fitted(pairs, without=person)
        ranked.append(model.personal.score(deprived - rested) > 0)
        rested_ones.append(model.judge_without_baseline(rested))
        deprived_ones.append(model.judge_without_baseline(deprived))

    # Where the check gives no probability, it has said no more than a coin would.
    p_poor = np.array([0.5 if v.p_poor is None else v.p_poor for v in rested_ones + deprived_ones])
    truth = np.repeat([False, True], len(ranked))
    correct = np.where(p_poor == 0.5, 0.5, (p_poor > 0.5) == truth)
    confidence = np.maximum(p_poor, 1 - p_poor)
    return {
        "personal": {
            "deprived_ranked_worse": Proportion.of(ranked),
            "deprived_called_poor": _called("poor", personal),
            "deprived_called_good": _called("good", personal),
        },
        "population": {
            "accuracy": round(float(correct.mean()), 2),
            "auc": round(float(roc_auc_score(truth, p_poor)), 2),
            "calibration_error": round(calibration_error(confidence, correct, bins=6), 2),
            "deprived_called_poor": _called("poor", deprived_ones),
            "rested_called_poor": _called("poor", rested_ones),
        },
    }


def _called(label: str, verdicts: Sequence[Verdict]) -> Proportion:
    return Proportion.of([verdict.label == label for verdict in verdicts])
