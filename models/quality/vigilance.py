"""The error rates of each line of evidence, and of each pair that has been recorded together.

The EEG model is always fitted without the person whom it judges. The other lines have fixed limits.
"""

import csv
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from hypnostream.models.evaluation.metrics import Proportion
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.data import Pairs
from hypnostream.models.quality.levels import CHECK_BANDS
from hypnostream.models.quality.reaction import Responses, label_for
from hypnostream.models.quality.rested_range import LIMITS, LIMITS_BY_SHARE, Limits
from hypnostream.models.quality.training import fitted, held_out_verdicts, personal_verdict
from hypnostream.models.quality.verdict import worst
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Label

_Labels: TypeAlias = dict[str, Label]  # by person
_Rows: TypeAlias = list[dict[str, str]]


def measure_lines(folder: Path, closed: Pairs, opened: Pairs) -> dict[str, dict[str, Any]]:
    """Evaluate on a data folder's `vigilance/`, and on the EEG with eyes closed and open."""
    try:
        tables = {path.stem: _rows(path) for path in (folder / "vigilance").glob("*.csv")}
        groups = _sleepless(tables, closed, opened) | _rested(tables, closed) if tables else {}
    except (OSError, KeyError, ValueError) as error:
        raise InputError(
            f"Cannot read {folder / 'vigilance'} ({error}). Lay it out as in docs/training.md."
        ) from None
    return {
        name: {
            f"called_{verdict}": Proportion.of([label == verdict for label in labels.values()])
            for verdict in ("poor", "good")
        }
        for name, labels in groups.items()
        if labels
    }


def _sleepless(tables: Mapping[str, _Rows], closed: Pairs, opened: Pairs) -> dict[str, _Labels]:
    eeg = _held_out(closed, LIMITS)
    eyes_open = _held_out(opened, LIMITS)
    reaction = _reaction(tables["sleepless_trials"], "poor")
    kss = _kss([row for row in tables["sleepless_sessions"] if row["label"] == "poor"], "kss")
    short = [row for row in tables["short_night_sessions"] if row["label"] == "short"]
    by_share = {
        f"sleepless, EEG with eyes {eyes}, at a share of {share}": _held_out(pairs, limits)
        for eyes, pairs in (("closed", closed), ("open", opened))
        for share, limits in LIMITS_BY_SHARE.items()
    }
    return by_share | {
        "sleepless, EEG": eeg,
        "sleepless, reaction": reaction,
        "sleepless, EEG and reaction": _both(eeg, reaction),
        "sleepless, KSS": kss,
        "sleepless, EEG with eyes open and KSS": _both(eyes_open, kss),
        "after 3 h, reaction": _reaction(tables["short_night_trials"], "short"),
        "after 3 h, KSS": _kss(short, "kss0"),
        "after a week of 3 h, reaction": _week(tables["restricted_week"], 2, 9),
    }


def _held_out(pairs: Pairs, limits: Limits) -> _Labels:
    labels = (verdict.label for verdict in held_out_verdicts(pairs, limits))
    return dict(zip(pairs.people, labels, strict=True))


def _rested(tables: Mapping[str, _Rows], closed: Pairs) -> dict[str, _Labels]:
    model = fitted(closed)
    found: dict[str, _Labels] = {}
    levels = {
        (row["subject"], row["session"]): np.array([float(row[f"{b}_db"]) for b in CHECK_BANDS])
        for row in tables["retest_scalp_mean"]
    }
    for session, when in (("2", "90 min later"), ("3", "a month later")):
        eeg = {
            person: personal_verdict(model, levels[person, "1"], later).label
            for (person, number), later in levels.items()
            if number == session
        }
        kss = _kss(tables["retest_kss"], f"kss{session}")
        found |= {
            f"rested {when}, EEG": eeg,
            f"rested {when}, KSS": kss,
            f"rested {when}, EEG and KSS": _both(eeg, kss),
        }
    for share, limits in LIMITS_BY_SHARE.items():
        found[f"rested a month later, EEG at a share of {share}"] = {
            person: personal_verdict(model, levels[person, "1"], later, limits).label
            for (person, number), later in levels.items()
            if number == "3"
        }
    rested = [row for row in tables["sleepless_sessions"] if row["label"] == "good"]
    found["rested, KSS of the sleepless people"] = _kss(rested, "kss")
    for day in (1, 2):
        found[f"rested on day {day}, reaction"] = _week(tables["restricted_week"], day - 1, day)
    return found


def _reaction(trials: _Rows, condition: str) -> _Labels:
    times = defaultdict(list)
    for row in trials:
        times[row["subject"], row["label"]].append(float(row["rt_ms"]) / 1000)
    return {
        person: Responses.of(own).against([Responses.of(times[person, "good"]).speed]).label
        for (person, label), own in times.items()
        if label == condition and (person, "good") in times
    }


def _week(days: _Rows, rested: int, tested: int) -> _Labels:
    """Only each day's mean time is known, so its inverse approximates speed."""
    means = {(row["subject"], float(row["day"])): float(row["mean_rt_ms"]) for row in days}
    return {
        person: label_for(1 - means[person, rested] / mean)
        for (person, day), mean in means.items()
        if day == tested
    }


def _kss(rows: Sequence[Mapping[str, str]], column: str) -> _Labels:
    given = {row["subject"]: round(float(row[column])) for row in rows if row[column]}
    return {who: line.label for who, kss in given.items() if (line := Answers(kss).sleepiness)}


def _both(one: _Labels, other: _Labels) -> _Labels:
    return {who: worst([one[who], other[who]]) or "uncertain" for who in one if who in other}


def _rows(path: Path) -> _Rows:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))
