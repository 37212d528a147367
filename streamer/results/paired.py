"""Paired differences between a study's conditions, with each person as their own control."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from statistics import fmean, stdev
from typing import NamedTuple

from hypnostream.streamer.results.hypnogram import Statistics
from hypnostream.streamer.results.night_record import NightRecord, Record

MOST_UNSCORED = 0.1  # of a night that takes part, since unscored time would pass for less sleep
_MOST_FOR_ALL_PAIRS = 4  # conditions; more are each compared with the first


class Measure(NamedTuple):
    title: str
    unit: str
    of: Callable[[NightRecord], float | None]
    derivation: Callable[[NightRecord], str | None] = lambda _: None


def _statistic(title: str, unit: str, of: Callable[[Statistics], float | None]) -> Measure:
    return Measure(title, unit, lambda night: of(night.statistics))


def _density(title: str, name: str) -> Measure:
    return Measure(
        title, "a minute", lambda it: it.densities.get(name), lambda it: it.event_derivation
    )


MEASURES = (
    _statistic("Total sleep", "min", lambda it: it["total_sleep_min"]),
    _statistic("Efficiency", "%", lambda it: it["efficiency_percent"]),
    _statistic("Sleep latency", "min", lambda it: it["sleep_latency_min"]),
    _statistic("Wake after onset", "min", lambda it: it["waso_min"]),
    _statistic("REM latency", "min", lambda it: it["rem_latency_min"]),
    _statistic("N1", "min", lambda it: it["minutes"]["N1"]),
    _statistic("N2", "min", lambda it: it["minutes"]["N2"]),
    _statistic("N3", "min", lambda it: it["minutes"]["N3"]),
    _statistic("REM", "min", lambda it: it["minutes"]["REM"]),
    Measure(
        "Delta power in N3",
        "µV²",
        lambda it: it.band_power.get("N3", {}).get("delta"),
        lambda it: it.band_derivation,
    ),
    _density("Spindles", "spindles_per_min"),
    _density("Slow waves", "slow_waves_per_min"),
)


@dataclass(frozen=True)
class Difference:
    """One measure in two conditions, over the people who have it in both."""

    measure: Measure
    pairs: list[tuple[float, float]]  # each person's mean in the first condition and in the second

    @property
    def means(self) -> tuple[float, float]:
        firsts, seconds = zip(*self.pairs, strict=True)
        return fmean(firsts), fmean(seconds)

    @property
    def differences(self) -> list[float]:
        return [second - first for first, second in self.pairs]

    @property
    def mean(self) -> float:
        return fmean(self.differences)

    @property
    def interval(self) -> tuple[float, float] | None:
        """The mean's 95% confidence interval by Student's t. None for a single person."""
        from scipy.special import stdtrit  # slow to load

        if (count := len(self.pairs)) < 2:
            return None
        margin = float(stdtrit(count - 1, 0.975)) * stdev(self.differences) / count**0.5
        return self.mean - margin, self.mean + margin


class Contrast(NamedTuple):
    first: str
    second: str
    differences: list[Difference]  # the second condition less the first


def is_mostly_scored(night: NightRecord) -> bool:
    return night.stages.count(None) <= MOST_UNSCORED * len(night.stages)


def contrasts(records: Sequence[Record]) -> list[Contrast]:
    """Between the conditions, in the order in which the study first names them."""
    conditions = [*dict.fromkeys(it.study.condition for it in records if it.study)]
    pairs = list(combinations(filter(None, conditions), 2))
    if len(conditions) > _MOST_FOR_ALL_PAIRS:
        pairs = [pair for pair in pairs if pair[0] == pairs[0][0]]
    nights = [it for it in records if isinstance(it, NightRecord) and is_mostly_scored(it)]
    found = []
    for first, second in pairs:
        every = (Difference(it, list(_pairs(nights, it, first, second))) for it in MEASURES)
        found.append(Contrast(first, second, [each for each in every if each.pairs]))
    return found


def _pairs(
    nights: Sequence[NightRecord], measure: Measure, first: str, second: str
) -> Iterator[tuple[float, float]]:
    """A person's nights are paired only if their derivation and their kind of stages are alike."""
    values: dict[tuple[str, object], dict[str, list[float]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for night in nights:
        if night.study and night.study.person and (value := measure.of(night)) is not None:
            method = measure.derivation(night), bool(night.model and not night.scorer)
            values[night.study.person, method][night.study.condition].append(value)
    by_person = {
        person: (fmean(own[first]), fmean(own[second]))
        for (person, _), own in reversed(values.items())
        if own[first] and own[second]
    }
    return reversed(by_person.values())
