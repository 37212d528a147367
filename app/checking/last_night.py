"""Last night's sleep, from its recording or its hypnogram."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import groupby
from pathlib import Path
from typing import Self

from hypnostream.devices.datasets.file_type import recording_or_hypnogram
from hypnostream.devices.options import HypnogramOptions
from hypnostream.models.loading import ModelSpec
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import NightSummary, Rating
from hypnostream.streamer.results.forecast import Interval
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, Hypnogram
from hypnostream.streamer.results.scored_night import hypnogram_of_night
from hypnostream.streamer.stream import has_date

_MOST_UNSCORED = 0.2  # of a night, for it to be rated
_DAY = timedelta(days=1)
_EPOCH = timedelta(seconds=EPOCH_SECONDS)
_WAY_OUT = "Give --slept the hours instead."


@dataclass(frozen=True)
class LastNight:
    hypnogram: Hypnogram

    @classmethod
    def read(
        cls,
        path: Path,
        mains: int | None = None,
        scoring: HypnogramOptions | None = None,
        warn: Callable[[str], object] = lambda _: None,
    ) -> Self:
        found = recording_or_hypnogram(
            path, lambda: _staged(path, mains), scoring or HypnogramOptions()
        )
        for warning in found.warnings:
            warn(warning)
        return cls(hypnogram_of_night(found) if isinstance(found, Night) else found)

    @property
    def summary(self) -> NightSummary:
        """Sleep time and efficiency, rated by the nearest of the papers' 8, 6 and 4 hours."""
        metrics = self.hypnogram.statistics()
        asleep = metrics["total_sleep_min"]
        unscored = metrics["unscored_min"]
        # What was not scored may have been sleep, so the rating must hold either way.
        ratings = {_rating(asleep / 60), _rating((asleep + unscored) / 60)}
        is_rated = len(ratings) == 1 and unscored <= _MOST_UNSCORED * metrics["time_in_bed_min"]
        efficiency = metrics["efficiency_percent"]
        return NightSummary(
            total_sleep_min=asleep,
            efficiency_percent=None if efficiency is None else round(efficiency, 1),
            unscored_min=unscored,
            rating=ratings.pop() if is_rated else None,
        )

    def hours_in_the_last_day(self) -> float:
        """Hours of sleep in the last 24. A night without a date has just ended."""
        if self.summary.rating is None:
            raise InputError(f"Too much of the night is unscored to count its sleep. {_WAY_OUT}")
        stages = self.hypnogram.stages
        start = self.hypnogram.start
        age = len(stages) * _EPOCH
        if start and has_date(start):
            age = datetime.now(start.tzinfo) - start
        recent = stages[max(math.ceil((age - _DAY) / _EPOCH), 0) :]
        if not recent or age < timedelta(0):
            raise InputError(f"The night is of {start:%Y-%m-%d}, not the last. {_WAY_OUT}")
        return round(Hypnogram(recent).statistics()["total_sleep_min"] / 60, 2)

    def sleeps(self, woke: datetime | None) -> list[Interval]:
        """Each unbroken sleep; an unscored epoch counts as wake. `woke` is when the last ended."""
        stages = self.hypnogram.stages
        if stages.count(None) > _MOST_UNSCORED * len(stages):
            raise InputError("Too much of the night is unscored. Give its times with --sleep.")
        runs = []
        epoch = 0
        for is_asleep, run in groupby(stages, lambda stage: stage not in ("W", None)):
            first = epoch
            epoch += len(list(run))
            if is_asleep:
                runs.append((first, epoch))
        if not runs:
            raise InputError("The night has no sleep. Give the one before it with --sleep.")
        start = self.hypnogram.start
        if woke:
            start = woke - runs[-1][1] * _EPOCH
        elif start and has_date(start) and start.year > 1970:
            start = start.astimezone()
        else:
            raise InputError("The night has no date. Say when its sleep ended, with --woke.")
        return [Interval(start + first * _EPOCH, start + end * _EPOCH) for first, end in runs]


def _staged(path: Path, mains: int | None) -> Night:
    """Stage a recording causally, as the monitor did."""
    try:
        return RecordingScorer(ModelSpec.named(), live=True, mains=mains).score(path)
    except InputError as error:
        raise type(error)(f"--night takes a recording that needs no flags. {error}") from None


def _rating(hours: float) -> Rating:
    return "good" if hours >= 7 else "normal" if hours >= 5 else "poor"
