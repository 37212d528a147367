"""The commands that steer a running session. Any thread may put them in its queue."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

Landmark: TypeAlias = Literal["previous_epoch", "next_epoch", "next_change", "next_disagreement"]
CANNOT_SEEK = "A replay that is recorded or reported, or whose channels change, cannot jump."


@dataclass(frozen=True)
class Pause:
    """Pause a replay, or resume it."""

    is_paused: bool = True


@dataclass(frozen=True)
class Seek:
    """Move a replay to the end of an epoch."""

    target: float | Landmark  # a number is in seconds since the first sample
    pause: bool = False  # on arrival
    is_remote: bool = False  # so that a failure has to be published


@dataclass(frozen=True)
class SetSpeed:
    """Change the speed of a replay."""

    speed: float  # times real time


@dataclass(frozen=True)
class Mark:
    """Put a marker at a time, or else at the present."""

    label: str
    at: float | None = None  # in seconds since the first sample
    origin: str = "key"


@dataclass(frozen=True)
class Warn:
    """Publish a warning."""

    detail: str
    code: str | None = None


@dataclass(frozen=True)
class Stop:
    """End the session in good order."""


Command: TypeAlias = Pause | Seek | SetSpeed | Mark | Warn | Stop
