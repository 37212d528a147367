"""A hypnogram that has been read, and its conversion to epochs of 30 s."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Self

import numpy as np

from hypnostream.devices.hypnograms.alignment import Span, align, misfit
from hypnostream.devices.hypnograms.intervals import UNSCORED, Intervals
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, Hypnogram, StageName


@dataclass(frozen=True, eq=False, kw_only=True)
class HypnogramFile(Hypnogram):
    """A hypnogram as it was read, with the intervals that let it be aligned with a recording."""

    format: str
    intervals: Intervals
    has_times: bool  # of its own, so that the length of an epoch is no assumption
    notes: list[str]
    warnings: list[str]
    events: Sequence[tuple[float, str]] = ()  # each with its seconds from the start
    automatic: Sequence[float] = ()  # the onsets of a review's epochs that nobody has reviewed
    artefacts: Sequence[float] = ()  # the onsets of those that were marked as artefacts

    def without_automatic(self) -> Self:
        """A copy in which only people's stages are scored."""
        is_automatic = np.isin(self.intervals.onsets, self.automatic)
        stages = np.where(is_automatic, UNSCORED, self.intervals.stages)
        intervals = replace(self.intervals, stages=stages)
        return replace(self, scored=epochs_of(intervals), intervals=intervals, warnings=[])

    def fitted_to(
        self,
        n_epochs: int,
        start: datetime | None = None,
        limit: float | None = None,
        skipped: float = 0,
    ) -> tuple[list[StageName | None], list[str]]:
        """The stages of a recording that begins at `start`, and the warnings.

        One that was cut at a `limit` of seconds may well be shorter than its hypnogram.
        The hypnogram is of the whole file, of which the first seconds may have been `skipped`.
        """
        staged = self.intervals.stages != UNSCORED
        span = self.span
        seconds = n_epochs * EPOCH_SECONDS + round(skipped)
        start = start and start - timedelta(seconds=skipped)
        offset, doubts = align(self.start, span, start, seconds)
        last_stage = float(self.intervals.ends[staged].max(initial=0))
        is_aligned = bool(self.start and start)
        if not doubts and (limit is None or limit >= seconds + EPOCH_SECONDS):
            doubts = misfit(span, last_stage, offset, seconds, is_aligned, self.has_times)
        return epochs_of(self.intervals, offset - skipped, n_epochs), self.warnings + doubts

    def offset_in(self, start: datetime | None, seconds: float) -> float:
        """Its own start, timed from the `start` of a recording of so many `seconds`."""
        return align(self.start, self.span, start, seconds)[0]

    @property
    def span(self) -> Span:
        return float(self.intervals.onsets.min()), float(self.intervals.ends.max())


def epochs_of(
    intervals: Intervals, offset: float = 0, count: int | None = None
) -> list[StageName | None]:
    """Give each epoch the stage that fills most of it, or in a tie the one at its middle."""
    if count is None:
        count = math.ceil(intervals.ends.max() / EPOCH_SECONDS - 0.5)
    seconds = np.full(max(count, 0) * EPOCH_SECONDS, UNSCORED, np.int8)
    onsets = intervals.onsets
    ends = intervals.ends
    stages = intervals.stages
    firsts, stops = np.clip(np.ceil(np.array([onsets, ends]) + offset - 0.5), 0, len(seconds))
    for row in np.lexsort((-ends, onsets)):
        if stages[row] != UNSCORED:
            seconds[int(firsts[row]) : int(stops[row])] = stages[row]
    epochs = seconds.reshape(-1, EPOCH_SECONDS)
    middles = epochs[:, EPOCH_SECONDS // 2]
    votes = [2 * (epochs == n).sum(axis=1) + (middles == n) for n in range(UNSCORED + 1)]
    names: list[StageName | None] = [*STAGES, None]
    return [names[number] for number in np.argmax(votes, axis=0)]
