"""Sums up what is on record for each person, for the list of people and for an auditor."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any, TypeVar

from hypnostream.models.quality.baseline import by_setup, summarise
from hypnostream.people.database import People
from hypnostream.people.period import Period
from hypnostream.people.rows import PastEnrolment
from hypnostream.streamer.results.check_history import (
    AuditEntry,
    BaselineSummary,
    Entry,
    PastCheck,
    PersonSummary,
    RosteredShift,
    checks_among,
)
from hypnostream.streamer.results.check_progress import DAYS_TO_ENROL, REPEATED_WITHIN_DAYS

_Record = TypeVar("_Record", Entry, PastEnrolment, RosteredShift)


def everyone(people: People) -> list[dict[str, Any]]:
    """Each person's counts of enrolments and checks, and the state of their real baseline."""
    enrolments = _by_person(people.baselines())
    checks = _by_person(people.history())
    found = []
    for name in people.names():
        real, simulated = (checks_among(checks[name, each]) for each in (False, True))
        baseline = _latest_baseline(enrolments[name, False])
        found.append(
            {
                "person": name,
                "baselines": len(enrolments[name, False]) + len(enrolments[name, True]),
                "checks": len(real) + len(simulated),
                "real_baselines": len(enrolments[name, False]),
                "real_checks": len(real),
                "baseline": baseline,
                "simulated_baseline": _latest_baseline(enrolments[name, True]),
            }
        )
    return found


def summaries(people: People, name: str | None, period: Period) -> list[PersonSummary]:
    """A summary of the period for each person. Their rehearsals get one of their own."""
    whole = people.history(name)
    chosen = period.of(whole)
    now = datetime.now(UTC)
    until = min(period.until or now, now)
    since = chosen[0].time if period.last and chosen else period.since
    history = _by_person(whole)
    entries = _by_person(chosen)
    enrolments = _by_person(people.baselines(name))
    shifts = _by_person(people.shifts(name))

    found = []
    for key in sorted({*history, *enrolments, *shifts}, key=lambda it: (it[1], it[0].casefold())):
        due = sorted({it for it in shifts[key] if (since or it.start) <= it.start <= until})
        person, is_simulated = key
        if is_simulated and not (entries[key] or due):
            continue
        baseline = _latest_baseline(enrolments[key])
        times = [it.time for it in history[key]] + [it.time for it in enrolments[key]]
        first_seen = min(times + [it.start for it in shifts[key]])
        is_late = now - first_seen > timedelta(days=DAYS_TO_ENROL)
        found.append(
            PersonSummary(
                person,
                is_simulated,
                checks_among(entries[key]),
                sum(isinstance(it, AuditEntry) and it.is_aborted_check for it in entries[key]),
                _repeated_warnings(entries[key]),
                len(due),
                [shift for shift in due if _was_missed(shift, checks_among(history[key]))],
                baseline,
                is_enrolment_overdue=is_late and not baseline.is_complete,
            )
        )
    return found


def _by_person(records: Iterable[_Record]) -> dict[tuple[str, bool], list[_Record]]:
    """By name, and by whether they are simulated."""
    found = defaultdict(list)
    for record in records:
        if record.person is not None:
            found[record.person, record.is_simulated].append(record)
    return found


def _latest_baseline(enrolments: Sequence[PastEnrolment]) -> BaselineSummary:
    """The baseline for the headset that the person last enrolled on."""
    groups = by_setup([each.enrolment for each in enrolments if each.enrolment.setup.has_eeg])
    return summarise(groups[0] if groups else [])


def _repeated_warnings(entries: Sequence[Entry]) -> list[date]:
    """The days with a sign of tiredness that have another such day near them."""
    days = sorted({entry.time.astimezone().date() for entry in entries if entry.shows_tiredness})
    return [
        day
        for day in days
        if any(0 < abs((other - day).days) < REPEATED_WITHIN_DAYS for other in days)
    ]


def _was_missed(shift: RosteredShift, checks: Sequence[PastCheck]) -> bool:
    return not any(shift.check_from <= it.time <= shift.end and it.result.label for it in checks)
