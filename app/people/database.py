"""The one SQLite file that holds baselines and results, and never raw EEG."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TypeVar

import msgspec

from hypnostream.models.quality.baseline import reviewed
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.people import chain, rows
from hypnostream.people.home import database_path
from hypnostream.people.names import find, folded, person_id, suggestion
from hypnostream.people.rows import PastEnrolment, Row, as_text
from hypnostream.people.schema import BUSY_S, transaction
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Label, SleepQuality
from hypnostream.streamer.results.check_history import (
    AuditEntry,
    AuditKind,
    Decision,
    Entry,
    Integrity,
    PastCheck,
    RosteredShift,
)

_T = TypeVar("_T")
_PERSON = "(SELECT id FROM people WHERE name = ?)"
_RECENT_ROWS = 2000  # more than a desk gets through in a day
_CLOCK_SLACK = timedelta(hours=1)  # an entry from further ahead was made under a wrong clock


class People:
    """The people database.

    Each change is one transaction, so checks may run at once and be killed at any moment.

    A `name` is an ID as it is stored. Where it is optional, None stands for everyone.
    """

    def __init__(
        self,
        warn: Callable[[str], object] = lambda _: None,
        path: Path | None = None,
        busy_s: float = BUSY_S,
    ) -> None:
        """`busy_s` is how long to wait while another program has the file locked."""
        self._busy_s = busy_s
        self.path = path or database_path()
        self.damaged: list[str] = []  # the rows that could not be read, each warned of once
        self._warn = warn

    def prepare(self) -> None:
        """Check that a result could be stored, before the recording begins."""
        with self._transaction():
            pass

    def names(self) -> list[str]:
        return [str(row["name"]) for row in self._select("SELECT name FROM people ORDER BY name")]

    def meant_by(self, text: str) -> str:
        """The stored ID that `text` means, or else a new one."""
        return find(text, self.names()) or person_id(text)

    def known(self, text: str) -> str:
        """The stored ID that `text` means."""
        if name := find(text, names := self.names()):
            return name
        way_out = suggestion(text, names) or " `hypnostream people` lists those known."
        raise InputError(f"Nobody has the ID {person_id(text)!r}.{way_out}")

    def enrolled(self) -> list[str]:
        query = "SELECT name FROM people WHERE id IN (SELECT person FROM baselines)"
        return [str(row["name"]) for row in self._select(query)]

    def warning_about(self, name: str) -> str | None:
        """A warning if nobody is enrolled under that name."""
        if name in (enrolled := self.enrolled()):
            return None
        return f"Nobody is enrolled as {name!r}.{suggestion(name, enrolled)}"

    def rename(self, name: str, text: str) -> str:
        """An ID that only the roster has used is free, and its shifts pass to this person."""
        new = person_id(text)
        taken = [it for it in self.names() if it != name and folded(it) == folded(new)]
        for other in taken:
            if any(self._rows_of(table, other, 1) for table in ("baselines", "checks", "traces")):
                raise InputError(f"{other!r} is another person's ID. Choose a different one.")
        own = f"person = {_PERSON}"
        with self._transaction() as database:
            for other in taken:
                with chain.changing(database, "shifts", own, other):
                    database.execute(f"UPDATE shifts SET {own} WHERE {own}", [name, other])
                _delete(database, "people", "name = ?", other)
            with chain.changing(database, "people", "name = ?", name):
                database.execute("UPDATE people SET name = ? WHERE name = ?", [new, name])
            log_audit_entry(database, "renamed", new, f"Formerly {name}.")
        return new

    def erase(self, name: str) -> None:
        own = f"person = {_PERSON}"
        with self._transaction() as database:
            _delete(database, "actions", f"about IN (SELECT id FROM checks WHERE {own})", name)
            for table in ("checks", "baselines", "shifts"):
                _delete(database, table, own, name)
            with chain.changing(database, "traces", own, name):
                blank = "person = NULL, detail = '', label = NULL, salt = ?"
                database.execute(f"UPDATE traces SET {blank} WHERE {own}", [chain.salt(), name])
            _delete(database, "people", "name = ?", name)
            log_audit_entry(database, "erased", None, "")

    def enrol(self, name: str, enrolment: Enrolment) -> int:
        """Store an enrolment, and return its number."""
        spectra = {channel: spectrum.tolist() for channel, spectrum in enrolment.spectra.items()}
        with self._transaction() as database:
            return chain.insert(
                database,
                "baselines",
                person=_number_of(database, name),
                time=rows.now(),
                day=enrolment.day.isoformat(),
                setup=as_text(enrolment.setup),
                spectra=as_text(spectra),
                clean_seconds=enrolment.clean_seconds,
                reaction=as_text(enrolment.reaction),
                is_held=enrolment.is_held,
            )

    def enrolments(self, name: str) -> list[Enrolment]:
        return [each.enrolment for each in self.baselines(name)]

    def baselines(self, name: str | None = None) -> list[PastEnrolment]:
        """The stored enrolments, oldest first. Each says whether it is held back."""
        by_person = defaultdict(list)
        for each in self._read("Enrolment", self._rows_of("baselines", name), rows.enrolment_of):
            by_person[each.person].append(each)
        found = [
            replace(stored, enrolment=enrolment)
            for own in by_person.values()
            for stored, enrolment in zip(own, reviewed([it.enrolment for it in own]), strict=True)
        ]
        return sorted(found, key=lambda each: each.number)

    def accept_enrolment(self, name: str, number: int) -> None:
        self._change_enrolment(
            "UPDATE baselines SET is_accepted = 1", "accepted enrolment", name, number
        )

    def remove_enrolment(self, name: str, number: int) -> None:
        self._change_enrolment("DELETE FROM baselines", "removed enrolment", name, number)

    def note_attempt(
        self,
        name: str | None,
        detail: str,
        replacing: int | None = None,
        *,
        kind: AuditKind = "aborted check",
        label: Label | None = None,
    ) -> int:
        """Log an attempt that has begun. The entry stays unless `record` replaces it."""
        with self._transaction() as database:
            if replacing is None:
                return log_audit_entry(database, kind, name, detail, label)
            with chain.changing(database, "traces", "id = ?", replacing):
                # An entry whose person has been erased meanwhile stays empty.
                change = "SET kind = ?, detail = ?, label = ? WHERE id = ? AND detail != ''"
                database.execute(f"UPDATE traces {change}", [kind, detail, label, replacing])
            return replacing

    def record(self, result: SleepQuality, headset: str, replacing: int | None = None) -> int:
        """Store a check, and return its number."""
        nameless = as_text(msgspec.structs.replace(result, person=None))
        with self._transaction() as database:
            _delete(database, "traces", "id = ?", replacing)
            person = _number_of(database, result.person)
            return chain.insert(database, "checks", person=person, headset=headset, result=nameless)

    def add_action(
        self, check: PastCheck, text: str, kind: Decision = "note", supervisor: str = ""
    ) -> None:
        """Store a decision or a note. After a restore, the check's number may be another's."""
        query = "SELECT *, NULL AS name FROM checks WHERE id = ?"
        with self._transaction() as database:
            found = [dict(row) for row in database.execute(query, [check.number])]
            if [it.time for it in self._read("Check", found, rows.check_of)] != [check.time]:
                raise InputError("That check is no longer on record, so it takes no note.")
            action = {"time": rows.now(), "text": text, "kind": kind, "supervisor": supervisor}
            chain.insert(database, "actions", about=check.number, **action)

    def checks(self, name: str | None = None, most: int = -1) -> list[PastCheck]:
        """The stored checks with their notes, or the latest `most` of them, oldest first."""
        actions = defaultdict(list)
        notes = self._select("SELECT * FROM actions ORDER BY id")
        for about, action in self._read("Note", notes, rows.action_of):
            actions[about].append(action)
        checks = self._read("Check", self._rows_of("checks", name, most), rows.check_of)
        return [replace(check, actions=actions[check.number]) for check in checks]

    def audit_entries(self, name: str | None = None, most: int = -1) -> list[AuditEntry]:
        return self._read("Trace", self._rows_of("traces", name, most), rows.audit_entry_of)

    def history(self, name: str | None = None, most: int = -1) -> list[Entry]:
        entries: list[Entry] = [*self.checks(name, most), *self.audit_entries(name, most)]
        return sorted(entries, key=lambda entry: entry.time)

    def recent(self, name: str | None, hours: float, *, simulated: bool) -> list[Entry]:
        """The history of the last hours. Rehearsals and real checks are kept apart."""
        now = datetime.now(UTC)
        return [
            entry
            for entry in self.history(name, _RECENT_ROWS)
            if -_CLOCK_SLACK <= now - entry.time <= timedelta(hours=hours)
            and entry.is_simulated == simulated
        ]

    def shifts(self, name: str | None = None) -> list[RosteredShift]:
        return self._read("Shift", self._rows_of("shifts", name), rows.shift_of)

    def expect_checks(
        self, roster: str, shifts: Collection[RosteredShift], *, simulated: bool
    ) -> None:
        """Store a roster's shifts. One that it no longer has is dropped, unless it has begun."""
        now = datetime.now(UTC)
        query = """SELECT shifts.*, name FROM shifts JOIN people ON person = people.id
            WHERE ends > ? AND is_simulated = ?"""
        with self._transaction() as database:
            found = [dict(row) for row in database.execute(query, [rows.stamp(now), simulated])]
            stored = set()
            for row, shift in self._read("Shift", found, lambda it: (it, rows.shift_of(it))):
                if row["roster"] == roster and shift not in shifts and shift.start > now:
                    _delete(database, "shifts", "id = ?", row["id"])
                else:
                    stored.add((shift.person, shift.start))
            for shift in shifts:
                if (shift.person, shift.start) not in stored:
                    chain.insert(
                        database,
                        "shifts",
                        person=_number_of(database, shift.person),
                        roster=roster,
                        check_from=rows.stamp(shift.check_from),
                        starts=rows.stamp(shift.start),
                        ends=rows.stamp(shift.end),
                        has_times=shift.has_times,
                        is_simulated=simulated,
                    )

    def integrity(self, since: datetime | None = None, until: datetime | None = None) -> Integrity:
        if not self.path.exists():
            return Integrity([])
        with self._transaction(writes=False) as database:
            return chain.verify(database, since, until)

    def _change_enrolment(self, change: str, kind: AuditKind, name: str, number: int) -> None:
        own = {row["id"]: row for row in self._rows_of("baselines", name)}
        if number not in own:
            raise InputError(
                f"{name!r} has no enrolment {number}. `hypnostream people enrolments` lists them."
            )
        with self._transaction() as database:
            with chain.changing(database, "baselines", "id = ?", number):
                database.execute(f"{change} WHERE id = ? AND person = {_PERSON}", [number, name])
            made = str(own[number]["time"])[:10]
            log_audit_entry(database, kind, name, f"Number {number}, made on {made} (UTC).")

    def _rows_of(self, table: str, name: str | None, most: int = -1) -> list[Row]:
        query = f"""SELECT own.*, name FROM {table} AS own LEFT JOIN people ON person = people.id
            WHERE ? IS NULL OR name = ? ORDER BY own.id DESC LIMIT ?"""
        return self._select(query, name, name, most)[::-1]

    def _transaction(self, *, writes: bool = True) -> AbstractContextManager[sqlite3.Connection]:
        return transaction(self.path, self._busy_s, writes=writes)

    def _select(self, query: str, *values: object) -> list[Row]:
        if not self.path.exists():
            return []
        with self._transaction(writes=False) as database:
            return [dict(row) for row in database.execute(query, values)]

    def _read(self, what: str, found: Sequence[Row], convert: Callable[[Row], _T]) -> list[_T]:
        sound = []
        for row in found:
            try:
                sound.append(convert(row))
            except (ValueError, TypeError, OverflowError, msgspec.MsgspecError):
                whose = f" of {row['name']!r}" if row.get("name") else ""
                if (named := f"{what} {row['id']}{whose}") not in self.damaged:
                    self.damaged.append(named)
                    self._warn(f"{named} is damaged, and is left out. A backup may have it whole.")
        return sound


def log_audit_entry(
    database: sqlite3.Connection,
    kind: AuditKind,
    name: str | None,
    detail: str,
    label: Label | None = None,
) -> int:
    entry = {"time": rows.now(), "kind": kind, "detail": detail, "label": label}
    return chain.insert(database, "traces", person=_number_of(database, name), **entry)


def _number_of(database: sqlite3.Connection, name: str | None) -> int | None:
    """A person's row ID. A new name is inserted."""
    if name is None:
        return None
    [number] = database.execute(f"SELECT {_PERSON}", [name]).fetchone()
    return chain.insert(database, "people", name=name) if number is None else number


def _delete(database: sqlite3.Connection, table: str, where: str, *values: object) -> None:
    with chain.changing(database, table, where, *values):
        database.execute(f"DELETE FROM {table} WHERE {where}", values)
