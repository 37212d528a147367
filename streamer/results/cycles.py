"""The structure of a night: its sleep cycles, and the transitions between its stages."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from hypnostream.streamer.results.hypnogram import StageName

CYCLE_RULE = "Feinberg and Floyd, Psychophysiology 16, 1979"
_LEAST_NREM_EPOCHS = 30
_LEAST_REM_EPOCHS = 10
_NREM = ("N1", "N2", "N3")


class Cycle(NamedTuple):
    """An NREM period and the REM period after it, as ranges of epochs."""

    nrem: range
    rem: range  # empty if the night ends first

    @property
    def epochs(self) -> range:
        return range(self.nrem.start, self.rem.stop)


def sleep_cycles(stages: Sequence[StageName | None]) -> list[Cycle]:
    """Divide a night by Feinberg and Floyd's rule.

    A cycle begins with N2 or N3. It has 15 min or more of NREM sleep, and then 5 min or more of
    REM, though any REM ends the first cycle. A last NREM period counts without its REM.
    """
    cycles: list[Cycle] = []
    start = _next_n2_or_n3(stages, 0)
    for rem in _rem_periods(stages):
        least_rem = _LEAST_REM_EPOCHS if cycles else 1
        has_nrem = _count(stages, range(start, rem.start), _NREM) >= _LEAST_NREM_EPOCHS
        if has_nrem and _count(stages, rem, ("REM",)) >= least_rem:
            cycles.append(Cycle(range(start, rem.start), rem))
            start = _next_n2_or_n3(stages, rem.stop)
    rest = range(start, len(stages))
    if _count(stages, rest, _NREM) >= _LEAST_NREM_EPOCHS:
        stop = 1 + max(epoch for epoch in rest if stages[epoch] not in ("W", None))
        cycles.append(Cycle(range(start, stop), range(stop, stop)))
    return cycles


def _rem_periods(stages: Sequence[StageName | None]) -> list[range]:
    """Runs of REM, joined where too little NREM sleep lies between them to make a period."""
    periods: list[range] = []
    nrem_since = _LEAST_NREM_EPOCHS
    for epoch, stage in enumerate(stages):
        if stage == "REM":
            start = periods.pop().start if nrem_since < _LEAST_NREM_EPOCHS else epoch
            periods.append(range(start, epoch + 1))
            nrem_since = 0
        elif stage in _NREM:
            nrem_since += 1
    return periods


def _next_n2_or_n3(stages: Sequence[StageName | None], start: int) -> int:
    epochs = range(start, len(stages))
    return next((epoch for epoch in epochs if stages[epoch] in ("N2", "N3")), len(stages))


def _count(stages: Sequence[StageName | None], epochs: range, wanted: Sequence[str]) -> int:
    return sum(stages[epoch] in wanted for epoch in epochs)


def transitions(stages: Sequence[StageName | None]) -> Counter[tuple[StageName, StageName]]:
    """How often each stage follows each. None is counted across an unscored epoch."""
    return Counter((before, after) for before, after in pairwise(stages) if before and after)
