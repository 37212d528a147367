"""Evaluates the check on a dry headband: one rested person on several days, and impostors."""

import csv
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from scipy import stats

from hypnostream.models.evaluation.metrics import Proportion
from hypnostream.models.quality.clean_seconds import contact_while_awake
from hypnostream.models.quality.levels import channel_levels
from hypnostream.models.quality.model import QualityModel
from hypnostream.models.quality.rested_range import LIMITS_BY_SHARE, Change, Limits, RestedRange
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Policy
from hypnostream.streamer.offline import collect
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.sources import first_info
from hypnostream.streamer.stream import Source

Days: TypeAlias = Mapping[str, Sequence[Floats]]  # each day's recordings, as levels

_WITHIN_PATTERN = 0.99  # of a person's own recordings
_MARGIN = 0.02  # since new days are referred a little more often than those that set the limits
_HEADSETS_GOOD = "1"
_HEADSETS_BAD = "4"


def measure_days(folder: Path, sit: Callable[[Path], RestingEeg]) -> dict[str, dict[str, Any]]:
    """Evaluate on a data folder's `muse/`, leaving one day out when choosing the limits."""
    paths = [path for name in ("days", "strangers") for path in (folder / name).glob("*.edf")]
    recordings = {path: sit(path) for path in sorted(paths)}
    days: dict[str, list[Floats]] = defaultdict(list)
    other_people: list[Floats] = []
    for path, resting in recordings.items():
        if not resting.obstacle:
            own = days[path.stem.split("_")[0]] if path.parent.name == "days" else other_people
            own.append(channel_levels(resting.spectra))
    if len(days) < ENROLMENTS_WANTED + 2 or len(other_people) < 2:
        return {}

    model = next(iter(recordings.values())).comparison.model
    chosen = {day: choose_limits(model, _without(days, day)) for day in days}
    limits = {day: by_share[Policy().eeg_referral_share] for day, by_share in chosen.items()}
    figures: dict[str, dict[str, Any]] = {
        "sittings": {
            "with_a_verdict": Proportion.of([not each.obstacle for each in recordings.values()]),
            "called_dozing": Proportion.of([each.dozed for each in recordings.values()]),
        },
    }
    for size in (1, ENROLMENTS_WANTED):
        own_days = [_labels(model, _own_changes(days, day, size), limits[day]) for day in days]
        figures[f"own other days, {size} enrolled"] = _shares(own_days)
    changes = {day: _own_changes(days, day, ENROLMENTS_WANTED) for day in days}
    baselines = [
        RestedRange(np.array([days[day][0] for day in three]))
        for three in combinations(days, ENROLMENTS_WANTED)
    ]
    of_stand_ins = [[rested.change(other) for rested in baselines] for other in other_people]
    for share, from_all in choose_limits(model, days).items():
        own_days = [_labels(model, changes[day], chosen[day][share]) for day in days]
        figures[f"limits for a share of {share}"] = from_all._asdict()
        figures[f"own other days at a share of {share}"] = _shares(own_days)
        stand_ins = [_labels(model, each, from_all) for each in of_stand_ins]
        figures[f"stand-ins at a share of {share}"] = _shares(stand_ins)
    everyone = [*other_people, *(recordings[0] for recordings in days.values())]
    # The other people had no say in any limits, so each fold's will do.
    impostors = [
        [
            model.judge_change(RestedRange(one[None]).change(other), each).label
            for one in everyone
            for each in limits.values()
            if one is not other
        ]
        for other in other_people
    ]
    return figures | {"on another's baseline": _shares(impostors)}


def choose_limits(model: QualityModel, days: Days) -> dict[float, Limits]:
    """For each share, the narrowest limits that refer no more of a person's own recordings.

    A quarter of that share lie outside the rested range, and the rest towards a sleepless night.
    """
    changes = [each for day in days for each in _own_changes(days, day, ENROLMENTS_WANTED)]
    pattern = round(float(np.quantile([each.pattern for each in changes], _WITHIN_PATTERN)), 1)

    def narrowest(share: float) -> Limits:
        size = round(float(np.quantile([each.size for each in changes], 1 - share / 4)), 1)
        candidates = [Limits(size, pattern, step / 20) for step in range(25)]
        wanted = (1 - share + _MARGIN) * len(changes)
        index = bisect_left(
            candidates, wanted, key=lambda it: _labels(model, changes, it).count("good")
        )
        return candidates[min(index, len(candidates) - 1)]

    return {share: narrowest(share) for share in LIMITS_BY_SHARE}


def measure_fit(folder: Path, replay: Callable[[Path], Source]) -> dict[str, dict[str, Any]]:
    """Compare the signal check with the headset's own indicator in `fit.csv`, second by second."""
    if not (folder / "fit.csv").exists():
        return {}
    with (folder / "fit.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    passed = defaultdict(list)
    for name in dict.fromkeys(row["file"] for row in rows):
        parts, _ = collect(replay(folder / name), lambda _: contact_while_awake)
        verdicts = np.concatenate(parts)
        info = first_info(replay(folder / name))
        for ours, row in zip(verdicts, (row for row in rows if row["file"] == name), strict=False):
            for verdict, channel in zip(ours, info.channels, strict=True):
                passed[row[channel]].append(verdict == Signal.GOOD)
    kept, let_by = (float(np.mean(passed[each])) for each in (_HEADSETS_GOOD, _HEADSETS_BAD))
    return {"fit": {"good_kept": round(kept, 3), "bad_refused": round(1 - let_by, 3)}}


def _own_changes(days: Days, day: str, size: int) -> list[Change]:
    """That day's recordings against baselines of `size` other days, taking their runs in turn."""
    others = _without(days, day)
    ranges = [
        RestedRange(np.array([others[each][run % len(others[each])] for each in chosen]))
        for chosen in combinations(others, size)
        for run in range(max(len(others[each]) for each in chosen))
    ]
    return [rested.change(levels) for rested in ranges for levels in days[day]]


def _without(days: Days, day: str) -> Days:
    return {other: recordings for other, recordings in days.items() if other != day}


def _labels(model: QualityModel, changes: Iterable[Change], limits: Limits) -> list[str]:
    return [model.judge_change(change, limits).label for change in changes]


def _shares(groups: Sequence[Sequence[str]]) -> dict[str, str]:
    """Mean proportions with 95% intervals over days or people, as recordings are correlated."""
    found = {}
    for label in ("good", "poor"):
        shares = [group.count(label) / len(group) for group in groups]
        margin = stats.t.ppf(0.975, len(shares) - 1) * stats.sem(shares)
        low, mean, high = np.clip(np.mean(shares) + np.array([-margin, 0, margin]), 0, 1)
        found[f"called_{label}"] = f"{mean:.0%} ({low:.0%} to {high:.0%})"
    return found
