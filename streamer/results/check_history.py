"""The records of past checks, which the database returns and the views show."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any, Literal, TypeAlias, get_args

import msgspec

from hypnostream.streamer.messages import EarlierWarning, Label, SleepQuality
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED

AuditKind: TypeAlias = Literal[
    "aborted check",
    "aborted simulation",
    "aborted enrolment",
    "aborted simulated enrolment",
    "accepted enrolment",
    "removed enrolment",
    "renamed",
    "erased",
    "restored",
]
Decision: TypeAlias = Literal["works", "rests first", "other duties", "sent home", "note"]


def aborted(*, simulated: bool, enrolment: bool = False) -> AuditKind:
    if enrolment:
        return "aborted simulated enrolment" if simulated else "aborted enrolment"
    return "aborted simulation" if simulated else "aborted check"


@dataclass(frozen=True)
class Action:
    """A supervisor's decision about a result, or a note on it."""

    time: datetime
    text: str
    kind: Decision = "note"
    supervisor: str = ""

    def __str__(self) -> str:
        decision = "" if self.kind == "note" else self.kind.capitalize()
        words = ": ".join(filter(None, [decision, self.text]))
        return f"{words} ({self.supervisor})" if self.supervisor else words


@dataclass(frozen=True)
class PastCheck:
    """A stored check, with its decisions and notes."""

    number: int
    headset: str
    result: SleepQuality
    actions: Sequence[Action] = ()

    @property
    def time(self) -> datetime:
        return self.result.time

    @property
    def person(self) -> str | None:
        return self.result.person

    @property
    def is_simulated(self) -> bool:
        return self.result.simulated

    @property
    def warning(self) -> EarlierWarning | None:
        """Its warning, which a line may give even if the check has no verdict."""
        result = self.result
        lines = result.evidence.lines.values() if result.evidence else ()
        labels = {result.label, *(line.label for line in lines)}
        if not (labels & {"poor", "uncertain"} or result.dozed):
            return None
        return EarlierWarning(self.time, "poor" if "poor" in labels else "uncertain", result.reason)

    @property
    def shows_tiredness(self) -> bool:
        """An uncertain EEG or reaction test does not, as rested people often get one."""
        result = self.result
        answers = (
            (result.evidence.sleepiness, result.evidence.prior_sleep) if result.evidence else ()
        )
        is_admitted = any(line and line.label != "good" for line in answers)
        return result.label == "poor" or bool(result.dozed) or is_admitted

    def as_json(self) -> dict[str, Any]:
        more = {"headset": self.headset, "number": self.number, "actions": self.actions}
        return msgspec.to_builtins(self.result) | msgspec.to_builtins(more)


@dataclass(frozen=True)
class AuditEntry:
    """A logged event other than a finished check. Erasure leaves only its time and kind."""

    time: datetime
    kind: AuditKind
    person: str | None
    detail: str
    label: Label | None = None  # of the warning, if an aborted attempt had given one

    @property
    def is_simulated(self) -> bool:
        return self.kind in ("aborted simulation", "aborted simulated enrolment")

    @property
    def is_aborted_check(self) -> bool:
        return self.kind in ("aborted check", "aborted simulation")

    @property
    def warning(self) -> EarlierWarning | None:
        return EarlierWarning(self.time, self.label, self.detail) if self.label else None

    @property
    def shows_tiredness(self) -> bool:
        return self.label is not None


Entry: TypeAlias = PastCheck | AuditEntry


def checks_among(entries: Iterable[Entry]) -> list[PastCheck]:
    return [entry for entry in entries if isinstance(entry, PastCheck)]


def warnings_among(entries: Iterable[Entry]) -> list[EarlierWarning]:
    return [warning for entry in entries if (warning := entry.warning)]


@dataclass(frozen=True)
class BaselineSummary:
    """How many enrolments count, from how many days, and why each of the others does not."""

    recordings: int
    days: int
    held_back: Sequence[str]
    latest: date | None = None

    @property
    def is_complete(self) -> bool:
        return self.days >= ENROLMENTS_WANTED


@dataclass(frozen=True)
class RosterStatus:
    """The baseline of one person on the desk's roster, and their entries that are still valid."""

    name: str
    stored_as: str
    baseline: BaselineSummary | None  # None at a desk that needs none
    entries: Sequence[Entry]

    @property
    def checks(self) -> list[PastCheck]:
        return checks_among(self.entries)

    @property
    def is_checked(self) -> bool:
        return any(check.result.label for check in self.checks)

    @property
    def is_enrolled(self) -> bool:
        return self.baseline is None or self.baseline.is_complete


@dataclass(frozen=True, order=True)
class RosteredShift:
    """A shift for which the desk expected a check. A row without times stands for a whole day."""

    person: str
    check_from: datetime
    start: datetime
    end: datetime
    has_times: bool
    is_simulated: bool

    @property
    def day(self) -> date:
        return self.start.astimezone().date()


@dataclass(frozen=True)
class PersonSummary:
    """One person's line in the auditor's summary."""

    person: str
    is_simulated: bool
    checks: Sequence[PastCheck]
    unfinished: int
    repeated_warnings: Sequence[date]
    rostered: int
    missed: Sequence[RosteredShift]
    baseline: BaselineSummary
    is_enrolment_overdue: bool

    @property
    def totals(self) -> dict[str | None, int]:
        counts = Counter(check.result.label for check in self.checks)
        return {label: counts[label] for label in (*get_args(Label), None) if counts[label]}


@dataclass(frozen=True)
class Integrity:
    """What the hash chain says of the database."""

    problems: Sequence[str]
    began: str = ""  # the day of the first link, in UTC
    hash_before: str = ""  # at the start of the period
    hash_after: str = ""  # at its end
