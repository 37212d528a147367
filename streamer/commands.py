"""The commands that steer a running session. Any thread may put them in its queue."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Landmark: TypeAlias = Literal["previous_epoch", "next_epoch", "next_change", "next_disagreement"]


@dataclass(frozen=True)
class Pause:
    """Pause a replay, or resume it."""

    is_paused: bool = True


@dataclass(frozen=True)
class Seek:
    """Move a replay to the end of an epoch."""

    target: float | Landmark  # a number is in seconds since the first sample
    pause: bool = False  # on arrival


@dataclass(frozen=True)
class SetSpeed:
    """Change the speed of a replay."""

    speed: float  # times real time


@dataclass(frozen=True)
class Mark:
    """Put a marker at the latest sample."""

    label: str


@dataclass(frozen=True)
class Stop:
    """End the session in good order."""


Command: TypeAlias = Pause | Seek | SetSpeed | Mark | Stop
