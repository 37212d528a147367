"""The records of past checks, which the database returns and the views show."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal, TypeAlias

import msgspec

from hypnostream.streamer.messages import SleepQuality

AuditKind: TypeAlias = Literal[
    "aborted check",
    "aborted simulation",
    "accepted enrolment",
    "removed enrolment",
    "renamed",
    "erased",
    "restored",
]


def aborted(*, simulated: bool) -> AuditKind:
    return "aborted simulation" if simulated else "aborted check"


@dataclass(frozen=True)
class Action:
    """The supervisor's note on what was done about a result."""

    time: datetime
    text: str


@dataclass(frozen=True)
class PastCheck:
    """A stored check, with its notes."""

    number: int
    headset: str
    result: SleepQuality
    actions: Sequence[Action] = ()

    @property
    def time(self) -> datetime:
        return self.result.time

    def as_json(self) -> dict[str, Any]:
        more = {"headset": self.headset, "number": self.number, "actions": self.actions}
        return msgspec.to_builtins(self.result) | msgspec.to_builtins(more)


@dataclass(frozen=True)
class AuditEntry:
    """A logged event other than a finished check. Erasure empties `person` and `detail`."""

    time: datetime
    kind: AuditKind
    person: str | None
    detail: str


Entry: TypeAlias = PastCheck | AuditEntry


def checks_among(entries: Iterable[Entry]) -> list[PastCheck]:
    return [entry for entry in entries if isinstance(entry, PastCheck)]


@dataclass(frozen=True)
class RosterStatus:
    """Today's checks and the enrolments of one person on the desk's roster."""

    name: str
    stored_as: str
    enrolments: int  # on this headset
    checks: Sequence[PastCheck]
    was_stopped: bool

    @property
    def is_checked(self) -> bool:
        return any(check.result.label for check in self.checks)
