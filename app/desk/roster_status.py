"""The status of each person on the roster, and the shifts for which a check is expected."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from datetime import datetime, time, timedelta

from hypnostream.desk.roster import Member, Roster
from hypnostream.models.quality.baseline import by_setup, comparable, summarise
from hypnostream.models.quality.enrolment import Enrolment, Setup, with_reaction_test
from hypnostream.people.database import People
from hypnostream.people.names import find
from hypnostream.streamer.results.check_history import BaselineSummary, RosteredShift, RosterStatus
from hypnostream.streamer.results.forecast import Interval


def roster_statuses(
    people: People,
    roster: Roster,
    valid_hours: float,
    setup: Setup | None,
    computer: Collection[str] = (),
) -> dict[Member, RosterStatus]:
    """Each member's status. Until the headset is known, the last that they enrolled on counts.

    A desk that tests reactions names its `computer`, and needs rested tests from that one too.
    """
    is_simulated = bool(setup and setup.is_simulated)
    enrolments: dict[str, list[Enrolment]] = defaultdict(list)
    for each in people.baselines():
        if each.is_simulated == is_simulated:
            enrolments[each.person].append(each.enrolment)
    entries = defaultdict(list)
    for entry in people.recent(None, valid_hours, simulated=is_simulated):
        entries[entry.person].append(entry)

    names = people.names()
    found = {}
    for member in roster.members:
        stored = [name for text in member.possible_ids if (name := find(text, names))]
        in_use = [it for it in stored if enrolments[it]] or [it for it in stored if entries[it]]
        name = in_use[0] if in_use else find(member.name, names) or member.name
        baseline = _baseline(enrolments[name], setup, computer)
        found[member] = RosterStatus(member.name, name, baseline, entries[name])
    return found


def shift_ahead(member: Member, hours: float) -> Interval | None:
    """The shift that is under way, or that starts within so many hours."""
    now = datetime.now().astimezone()
    shift = member.next_shift(now)
    return shift if shift and shift.start - now <= timedelta(hours=hours) else None


def rostered_shifts(
    statuses: Mapping[Member, RosterStatus], valid_hours: float, *, simulated: bool
) -> list[RosteredShift]:
    """The shifts ahead. On a roster that has no times at all, everyone is expected today."""
    has_times = any(member.shifts for member in statuses)
    midnight = datetime.combine(datetime.now(), time.min)
    today = Interval(midnight.astimezone(), (midnight + timedelta(days=1)).astimezone())
    found = []
    for member, status in statuses.items():
        if shift := shift_ahead(member, valid_hours) if has_times else today:
            since = shift.start - timedelta(hours=valid_hours if has_times else 0)
            found.append(
                RosteredShift(status.stored_as, since, shift.start, shift.end, has_times, simulated)
            )
    return found


def _baseline(
    enrolments: list[Enrolment], setup: Setup | None, computer: Collection[str]
) -> BaselineSummary | None:
    """The less complete of those that the desk needs: of the EEG, and of the reaction test."""
    needed = []
    if setup is None:
        needed.append(next(iter(by_setup([it for it in enrolments if it.setup.has_eeg])), []))
    elif setup.has_eeg:
        needed.append(comparable(setup, enrolments))
    if computer:
        is_simulated = bool(setup and setup.is_simulated)
        needed.append(with_reaction_test(enrolments, computer, simulated=is_simulated))
    return min(map(summarise, needed), key=lambda it: (it.days, it.recordings), default=None)
