"""Chooses the model for a stream, and those of a person's enrolments that make its baseline."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.levels import channel_levels
from hypnostream.models.quality.model import QualityModel, Verdict, choose_model
from hypnostream.models.quality.rested_range import LIMITS, Limits, RestedRange
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Basis, Eyes, SleepQuality
from hypnostream.streamer.results.check_history import BaselineSummary
from hypnostream.streamer.stream import StreamInfo

_AGREEING = 1.5  # times the rested range
_FARTHEST = 3.0  # so that one wild recording does not choose among the sound ones
_FAR = "far from the person's other enrolments (a poor fit, or someone else)"
_SLEEPLESS = "like a night without sleep, beside the person's other enrolments"


class BaselineComparison:
    """Compares resting spectra with a person's baseline, or with the population."""

    def __init__(
        self,
        info: StreamInfo,
        eyes: Eyes,
        enrolments: Sequence[Enrolment] | None,
        limits: Limits = LIMITS,
    ) -> None:
        """`enrolments` is None for a wearer who gave no ID."""
        self.model: QualityModel = choose_model(info.channels, eyes)
        self.setup = Setup.of(info, self.model)
        self.matching = baseline_for(self.setup, enrolments or [])
        self.summary = summarise(comparable(self.setup, enrolments or []))
        self._limits = limits
        self._rested = None
        if self.matching:
            spectra = np.array([each.spectra_of(self.model.channels) for each in self.matching])
            self._rested = RestedRange(channel_levels(spectra), is_cap=bool(self.model.reference))
        self.caveat = "" if enrolments is None or self.matching else self._mismatch(enrolments)

    def verdict(self, spectra: Floats) -> Verdict:
        return self.model.judge(spectra, self._rested, self._limits)

    def message(self, t: float, found: Verdict) -> SleepQuality:
        message = self.no_verdict(t, self.caveat + found.reason)
        message.label = found.label
        message.p_poor = found.p_poor
        message.changes_db = found.changes_db
        return message

    def no_verdict(self, t: float, reason: str) -> SleepQuality:
        basis: Basis = "personal" if self.matching else "population"
        return SleepQuality(
            t=t,
            label=None,
            p_poor=None,
            basis=basis,
            reason=reason,
            eyes=self.setup.eyes,
            model=self.model.name,
            simulated=self.setup.is_simulated,
        )

    def _mismatch(self, enrolments: Sequence[Enrolment]) -> str:
        if not (counted := [it for it in enrolments if it.setup.has_eeg and not it.is_held]):
            return "This person has no baseline. "
        difference = self.setup.difference(counted[-1].setup)
        return f"The baseline is from {difference}, and was not used. "


def comparable(setup: Setup, enrolments: Sequence[Enrolment]) -> list[Enrolment]:
    """The enrolments that match a setup. A source without a serial gets the latest unit's."""
    found = [each for each in enrolments if not setup.difference(each.setup)]
    latest = next((each.setup for each in reversed(found) if each.setup.serial), setup)
    return [each for each in found if each.setup.serial in ("", setup.serial, latest.serial)]


def baseline_for(setup: Setup, enrolments: Sequence[Enrolment]) -> list[Enrolment]:
    return [each for each in comparable(setup, enrolments) if not each.is_held]


def by_setup(enrolments: Sequence[Enrolment]) -> list[list[Enrolment]]:
    """Group one person's enrolments into baselines, the most recently used first."""
    groups = []
    rest = list(enrolments)
    while rest:
        groups.append(comparable(rest[-1].setup, rest))
        rest = [each for each in rest if each not in groups[-1]]
    return groups


def summarise(enrolments: Sequence[Enrolment]) -> BaselineSummary:
    days = [each.day for each in enrolments if not each.is_held]
    held_back = [
        f"that of {each.day} is {each.held_because}" for each in enrolments if each.is_held
    ]
    return BaselineSummary(len(days), len(set(days)), held_back, max(days, default=None))


def reviewed(enrolments: Sequence[Enrolment]) -> list[Enrolment]:
    """One person's enrolments, with those held back that disagree with the most central one."""
    reasons = {
        enrolment: reason
        for group in by_setup(enrolments)
        if len(group) > 1 and group[0].setup.has_eeg
        for enrolment, reason in zip(group, _disagreements(group), strict=True)
        if not enrolment.is_accepted
    }
    return [replace(each, held_because=reasons.get(each, "")) for each in enrolments]


def _disagreements(group: Sequence[Enrolment]) -> list[str]:
    setup = group[0].setup
    model = choose_model(setup.montage, setup.eyes)
    levels = channel_levels(np.array([each.spectra_of(setup.montage) for each in group]))
    ranges = [RestedRange(each[None], is_cap=bool(setup.reference)) for each in levels]
    changes = [[rested.change(each) for each in levels] for rested in ranges]
    one_way = np.array([[min(it.distance(), _FARTHEST) for it in row] for row in changes])
    distances = (one_way + one_way.T) / 2

    def rank(index: int) -> tuple[int, int, float, float]:
        """A day has one vote. Of two alone the quieter wins, as faults and lost sleep add power."""
        agreeing = list(compress(group, distances[index] <= _AGREEING))
        days = len({each.day for each in agreeing})
        loudness = model.personal.score(np.nanmean(levels[index], axis=0))
        return -days, -len(agreeing), round(distances[index].sum(), 6), loudness

    centre = min(range(len(group)), key=rank)
    reasons = []
    for distance, change in zip(distances[centre], changes[centre], strict=True):
        verdict = model.judge_change(change)
        if distance > _AGREEING or verdict.p_poor is None:
            reasons.append(_FAR)
        else:
            reasons.append(_SLEEPLESS if verdict.label == "poor" else "")
    return reasons
