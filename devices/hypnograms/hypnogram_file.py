"""A hypnogram that has been read: its intervals as epochs of 30 s, alone or beside a recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property

import numpy as np

from hypnostream.devices.hypnograms.alignment import Span, align, misfit
from hypnostream.devices.hypnograms.intervals import UNSCORED, Intervals
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, StageName


@dataclass(frozen=True, eq=False)
class HypnogramFile:
    format: str
    intervals: Intervals
    start: datetime | None
    scorer: str | None
    has_times: bool  # of its own, so that the length of an epoch is no assumption
    notes: list[str]
    warnings: list[str]
    events: Sequence[tuple[float, str]] = ()  # each with its seconds from the start

    @cached_property
    def stages(self) -> list[StageName | None]:
        """Of each epoch from its start."""
        return self._epochs(0.0, math.ceil(self.intervals.ends.max() / EPOCH_SECONDS - 0.5))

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
        span, seconds = self._span, n_epochs * EPOCH_SECONDS + round(skipped)
        start = start and start - timedelta(seconds=skipped)
        offset, doubts = align(self.start, span, start, seconds)
        last_stage = float(self.intervals.ends[staged].max())
        is_aligned = bool(self.start and start)
        if not doubts and (limit is None or limit >= seconds + EPOCH_SECONDS):
            doubts = misfit(span, last_stage, offset, seconds, is_aligned, self.has_times)
        return self._epochs(offset - skipped, n_epochs), self.warnings + doubts

    def events_beside(self, start: datetime | None, seconds: float) -> list[tuple[float, str]]:
        """Timed from the `start` of a recording of so many `seconds`."""
        offset, _ = align(self.start, self._span, start, seconds)
        return [(onset + offset, label) for onset, label in self.events]

    @property
    def _span(self) -> Span:
        return float(self.intervals.onsets.min()), float(self.intervals.ends.max())

    def _epochs(self, offset: float, count: int) -> list[StageName | None]:
        """Each gets the stage that fills most of it, or in a tie the one at its middle."""
        seconds = np.full(max(count, 0) * EPOCH_SECONDS, UNSCORED, np.int8)
        onsets, ends, stages = self.intervals.onsets, self.intervals.ends, self.intervals.stages
        firsts, stops = np.clip(np.ceil(np.array([onsets, ends]) + offset - 0.5), 0, len(seconds))
        for row in np.lexsort((-ends, onsets)):
            if stages[row] != UNSCORED:
                seconds[int(firsts[row]) : int(stops[row])] = stages[row]
        epochs = seconds.reshape(-1, EPOCH_SECONDS)
        middles = epochs[:, EPOCH_SECONDS // 2]
        votes = [2 * (epochs == n).sum(axis=1) + (middles == n) for n in range(UNSCORED + 1)]
        names: list[StageName | None] = [*STAGES, None]
        return [names[number] for number in np.argmax(votes, axis=0)]
