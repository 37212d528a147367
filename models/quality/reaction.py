"""Scores the PVT-B: Basner, Mollicone and Dinges, Acta Astronaut 69, 2011."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median
from typing import Self

from hypnostream.streamer.messages import Label, Reaction
from hypnostream.streamer.results.check_progress import FALSE_START_S

_LAPSE_S = 0.355
_UNCERTAIN_SLOWER, _POOR_SLOWER = 0.07, 0.15  # a rested person varies by about 0.09
_UNCERTAIN_FASTER = 0.25
_MOST_FALSE_STARTS = 0.1  # of the presses; honest people seldom exceed 0.06
_LEAST_RESTED_SPEED = 2.0  # the slowest rested person in the data has 2.6


@dataclass(frozen=True)
class RestedSpeed:
    computer: str  # since 40 ms more between key and screen cost as much as a sleepless night
    speed: float


@dataclass(frozen=True)
class Responses:
    times: Sequence[float]  # in seconds
    false_starts: int

    @classmethod
    def of(cls, times: Sequence[float]) -> Self:
        """From all presses, in which one that is too quick to be a reaction is a false start."""
        true = [time for time in times if time >= FALSE_START_S]
        return cls(true, len(times) - len(true))

    @property
    def speed(self) -> float:
        """The mean of 1/RT in 1/s. A false start counts as 0, so guessing does not pay."""
        return sum(1 / time for time in self.times) / max(len(self.times) + self.false_starts, 1)

    @property
    def is_tapping(self) -> bool:
        return self.false_starts > _MOST_FALSE_STARTS * (len(self.times) + self.false_starts)

    @property
    def obstacle(self) -> str | None:
        """Why this cannot be a rested baseline. A slow one would let any later test pass."""
        if self.is_tapping:
            return f"The reaction test had {self.false_starts} false starts."
        if self.speed < _LEAST_RESTED_SPEED:
            return "The reaction test was slower than a rested person's."
        return None

    def against(self, rested_speeds: Sequence[float]) -> Reaction:
        slower = 1 - self.speed / median(rested_speeds) if rested_speeds else None
        label, reason = _judged(slower)
        if self.is_tapping:
            label = "uncertain" if label == "good" else label
            reason = f"Pressed {self.false_starts} times too soon, which counts as slow. {reason}"
        return Reaction(
            label,
            reason,
            round(self.speed, 3),
            None if slower is None else round(100 * slower, 1),
            trials=len(self.times),
            lapses=sum(time >= _LAPSE_S for time in self.times),
            false_starts=self.false_starts,
        )


def label_for(slower: float) -> Label:
    """Label a result by the proportion of rested speed that has been lost."""
    if slower >= _POOR_SLOWER:
        return "poor"
    return "good" if -_UNCERTAIN_FASTER < slower < _UNCERTAIN_SLOWER else "uncertain"


def _judged(slower: float | None) -> tuple[Label, str]:
    if slower is None:
        return "uncertain", "No rested test from this computer and terminal. Enrol with one."
    label = label_for(slower)
    change = f"{abs(slower):.0%} {'slower' if slower >= 0 else 'faster'} than when rested"
    if label == "good":
        return label, f"{change}, which is usual."
    return label, f"{change}." if slower > 0 else f"{change}. Check the keyboard, and who used it."
