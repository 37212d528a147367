"""Sleep stages, the hypnogram of a night, and its statistics, which docs/nights.md defines."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Literal, Self, TypeAlias, TypedDict, get_args

from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.streamer.arrays import Integers

StageName: TypeAlias = Literal["W", "N1", "N2", "N3", "REM"]
STAGES: tuple[StageName, ...] = get_args(StageName)
EPOCH_SECONDS = 30
MAX_EPOCHS = 24 * 120

_LETTERS: dict[StageName | None, str] = {
    "W": "W", "N1": "1", "N2": "2", "N3": "3", "REM": "R", None: "?"
}  # fmt: skip
_FROM_LETTER = {letter: stage for stage, letter in _LETTERS.items()}

_EPOCH_MIN = EPOCH_SECONDS / 60
_PERSISTENT_EPOCHS = 20

_EARLY_MIN = 15  # the usual limit for a sleep-onset REM period
_SURE = 0.9


def stage_numbers(labels: Iterable[str | None]) -> "Integers":
    """Convert labels to indices into `STAGES`, with -1 for anything else."""
    import numpy as np  # which a subscriber need not wait for

    numbers: dict[str | None, int] = {stage: number for number, stage in enumerate(STAGES)}
    return np.array([numbers.get(label, -1) for label in labels], dtype=np.intp)


def stages_from_letters(letters: str) -> list[StageName | None]:
    """Decode one of `W123R?` for each epoch."""
    return [_FROM_LETTER.get(letter) for letter in letters]


def annotation_text(stage: StageName | None) -> str:
    """A stage as an EDF+ annotation."""
    return f"Sleep stage {'R' if stage == 'REM' else stage or '?'}"


class RecentStages:
    """A rolling window of the latest 24 hours of stages, for `info` and the dashboard."""

    def __init__(self, stages: Iterable[StageName | None] = (), first_epoch: int = 0) -> None:
        listed = list(stages)
        self._stages = deque(listed, MAX_EPOCHS)
        self._end = first_epoch + len(listed)

    def __len__(self) -> int:
        return len(self._stages)

    def __iter__(self) -> Iterator[StageName | None]:
        return iter(self._stages)

    @property
    def first_epoch(self) -> int:
        return self._end - len(self)

    @property
    def letters(self) -> str:
        """The stages as one of `W123R?` for each epoch."""
        return "".join(_LETTERS[stage] for stage in self)

    def add(self, epoch: int, stage: StageName | None) -> None:
        """Append an epoch, leaving any that were skipped unscored. Earlier epochs are ignored."""
        if epoch >= self._end:
            self._stages.extend([None] * min(epoch - self._end, MAX_EPOCHS))
            self._stages.append(stage)
            self._end = epoch + 1

    def seconds_in(self, stage: StageName | None) -> int:
        return self._stages.count(stage) * EPOCH_SECONDS

    @property
    def seconds_asleep(self) -> int:
        return sum(self.seconds_in(stage) for stage in STAGES if stage != "W")


class Statistics(TypedDict):
    """A night's sleep statistics. One is None where undefined, such as a latency without sleep."""

    time_in_bed_min: float
    total_sleep_min: float
    efficiency_percent: float | None
    sleep_latency_min: float | None
    rem_latency_min: float | None
    waso_min: float | None
    awakenings: int | None
    unscored_min: float
    minutes: dict[StageName, float]
    percent_of_sleep: dict[StageName, float]
    persistent_sleep_latency_min: float | None


@dataclass(frozen=True, eq=False)
class Hypnogram:
    """The stage of each 30 s epoch of a night, with None where it is unscored.

    Edits are a layer over the scorer's stages, so that both remain known.
    """

    scored: Sequence[StageName | None]
    start: datetime | None = None  # on the recorder's own clock
    scorer: str | None = None  # a person or a model
    edits: Mapping[int, StageName | None] = field(default_factory=dict)  # by epoch

    @cached_property
    def stages(self) -> list[StageName | None]:
        """With the edits applied."""
        return [self.edits.get(epoch, stage) for epoch, stage in enumerate(self.scored)]

    def stage_at(self, epoch: int) -> StageName | None:
        """None beyond either end."""
        return self.stages[epoch] if 0 <= epoch < len(self.scored) else None

    def with_stage(self, epoch: int, stage: StageName | None) -> Self:
        """A copy with one epoch edited. Giving it the scorer's stage removes the edit."""
        if not 0 <= epoch < len(self.scored):
            raise InputError(f"There is no epoch {epoch}. Use 0 to {len(self.scored) - 1}.")
        edits = {**self.edits, epoch: stage}
        if stage == self.scored[epoch]:
            del edits[epoch]
        return replace(self, edits=edits)

    def statistics(self) -> Statistics:
        stages = self.stages
        asleep = [epoch for epoch, stage in enumerate(stages) if stage not in ("W", None)]
        period = stages[asleep[0] : asleep[-1] + 1] if asleep else []
        # A gap in the signal does not make two awakenings of one.
        runs = [stage for stage, _ in groupby(filter(None, period))]
        spans = zip(asleep, asleep[_PERSISTENT_EPOCHS - 1 :], strict=False)
        persistent = (first for first, last in spans if last - first < _PERSISTENT_EPOCHS)
        return Statistics(
            time_in_bed_min=len(stages) * _EPOCH_MIN,
            total_sleep_min=len(asleep) * _EPOCH_MIN,
            efficiency_percent=round(100 * len(asleep) / len(stages), 2) if any(stages) else None,
            sleep_latency_min=asleep[0] * _EPOCH_MIN if asleep else None,
            rem_latency_min=period.index("REM") * _EPOCH_MIN if "REM" in period else None,
            waso_min=period.count("W") * _EPOCH_MIN if asleep else None,
            awakenings=runs.count("W") if asleep else None,
            unscored_min=stages.count(None) * _EPOCH_MIN,
            minutes={stage: stages.count(stage) * _EPOCH_MIN for stage in STAGES},
            percent_of_sleep={
                stage: round(100 * stages.count(stage) / len(asleep), 2)
                for stage in STAGES[1:]
                if asleep
            },
            persistent_sleep_latency_min=next((first * _EPOCH_MIN for first in persistent), None),
        )


class EarlyRem:
    """Warns of uncertain REM soon after sleep onset, which is read as a sign of narcolepsy."""

    def __init__(self) -> None:
        self._since_onset: int | None = None  # in epochs
        self._has_had_rem = False

    def push(self, stage: StageName | None, p_rem: float) -> str | None:
        """Take the next epoch. Return a warning if it is an early and uncertain first REM."""
        if self._since_onset is None:
            if stage in (None, "W"):
                return None
            self._since_onset = 0
        minutes = self._since_onset * EPOCH_SECONDS / 60
        self._since_onset += 1
        if stage != "REM" or self._has_had_rem:
            return None
        self._has_had_rem = True
        if minutes > _EARLY_MIN or p_rem >= _SURE:
            return None
        return (
            f"REM begins only {minutes:g} min after sleep onset, and is unsure ({p_rem:.0%}). It "
            "may be N1 or wake: have it scored before reading it as sleep-onset REM."
        )
