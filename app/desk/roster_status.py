"""Today's status of each person on the roster."""

from collections import defaultdict
from datetime import datetime, time, timedelta

from hypnostream.desk.roster import Member, Roster
from hypnostream.models.quality.baseline import baseline_for
from hypnostream.models.quality.enrolment import Enrolment, Setup, rested_speeds
from hypnostream.people.database import People
from hypnostream.people.names import find
from hypnostream.streamer.results.check_history import RosterStatus, aborted

_ACROSS_MIDNIGHT = timedelta(hours=6)


def start_of_today(now: datetime) -> datetime:
    """The start of the working day. A check just before midnight counts for the next shift."""
    return min(datetime.combine(now.date(), time.min), now - _ACROSS_MIDNIGHT).astimezone()


def roster_statuses(
    people: People, roster: Roster, setup: Setup | None, computer: str | None = None
) -> dict[Member, RosterStatus]:
    """Each member's status. Until the headset is known, every real enrolment counts.

    A desk that tests reactions names its `computer`, and needs rested tests from that one too.
    """
    since = start_of_today(datetime.now())
    is_simulated = bool(setup and setup.is_simulated)
    enrolments: dict[str, list[Enrolment]] = defaultdict(list)
    for each in people.baselines():
        if each.enrolment.setup.is_simulated == is_simulated and not each.enrolment.is_held:
            enrolments[each.person].append(each.enrolment)
    checks = defaultdict(list)
    for check in people.checks(only_recent=True):
        if check.time >= since and check.result.simulated == is_simulated:
            checks[check.result.person].append(check)
    kind = aborted(simulated=is_simulated)
    stopped = {it.person for it in people.audit_entries() if it.kind == kind and it.time >= since}

    names = people.names()
    found = {}
    for member in roster.members:
        # Someone may have been enrolled under their staff number.
        stored = [name for text in (member.name, *member.codes) if (name := find(text, names))]
        name = next(
            (it for it in stored if enrolments[it]), find(member.name, names) or member.name
        )
        count = len(baseline_for(setup, enrolments[name]) if setup else enrolments[name])
        if computer:
            count = min(
                count, len(rested_speeds(enrolments[name], computer, simulated=is_simulated))
            )
        found[member] = RosterStatus(member.name, name, count, checks[name], name in stopped)
    return found
