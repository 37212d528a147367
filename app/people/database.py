"""The one SQLite file that holds baselines and results, and never raw EEG."""

import sqlite3
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import msgspec

from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.people import rows
from hypnostream.people.home import database_path
from hypnostream.people.names import find, folded, person_id, suggestion
from hypnostream.people.rows import PastEnrolment, Row, as_text
from hypnostream.people.schema import transaction
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import SleepQuality
from hypnostream.streamer.results.check_history import (
    AuditEntry,
    AuditKind,
    Entry,
    PastCheck,
    aborted,
)

_T = TypeVar("_T")
_PERSON = "(SELECT id FROM people WHERE name = ?)"
_RECENT_CHECKS = 2000  # more than a desk gets through in a day


class People:
    """The people database.

    Each change is one transaction, so checks may run at once and be killed at any moment.

    A `name` is an ID as it is stored. Where it is optional, None stands for everyone.
    """

    def __init__(
        self, warn: Callable[[str], object] = lambda _: None, path: Path | None = None
    ) -> None:
        self.path = path or database_path()
        self.damaged: list[str] = []  # the rows that could not be read, each warned of once
        self._warn = warn

    def prepare(self) -> None:
        """Check that a result could be stored, before the recording begins."""
        with transaction(self.path):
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
        new = person_id(text)
        if taken := [it for it in self.names() if it != name and folded(it) == folded(new)]:
            raise InputError(f"{taken[0]!r} is another person's ID. Choose a different one.")
        with transaction(self.path) as database:
            database.execute("UPDATE people SET name = ? WHERE name = ?", [new, name])
            log_audit_entry(database, "renamed", new, f"Formerly {name}.")
        return new

    def erase(self, name: str) -> None:
        with transaction(self.path) as database:
            database.execute(f"UPDATE traces SET detail = '' WHERE person = {_PERSON}", [name])
            database.execute("DELETE FROM people WHERE name = ?", [name])
            log_audit_entry(database, "erased", None, "")

    def enrol(self, name: str, enrolment: Enrolment) -> int:
        """Store an enrolment, and return its number."""
        spectra = {channel: spectrum.tolist() for channel, spectrum in enrolment.spectra.items()}
        with transaction(self.path) as database:
            return _insert(
                database,
                "baselines",
                person=_number_of(database, name),
                time=rows.now(),
                setup=as_text(enrolment.setup),
                spectra=as_text(spectra),
                clean_seconds=enrolment.clean_seconds,
                reaction=as_text(enrolment.reaction),
                is_held=enrolment.is_held,
            )

    def enrolments(self, name: str) -> list[Enrolment]:
        return [each.enrolment for each in self.baselines(name)]

    def baselines(self, name: str | None = None) -> list[PastEnrolment]:
        """The stored enrolments, oldest first."""
        return self._read("Enrolment", self._rows_of("baselines", name), rows.enrolment_of)

    def accept_enrolment(self, name: str, number: int) -> None:
        self._change_enrolment(
            "UPDATE baselines SET is_held = 0", "accepted enrolment", name, number
        )

    def remove_enrolment(self, name: str, number: int) -> None:
        self._change_enrolment("DELETE FROM baselines", "removed enrolment", name, number)

    def note_attempt(
        self,
        name: str | None,
        detail: str,
        replacing: int | None = None,
        *,
        simulated: bool = False,
    ) -> int:
        """Log a check that has begun. The entry stays unless `record` replaces it."""
        with transaction(self.path) as database:
            database.execute("DELETE FROM traces WHERE id = ?", [replacing])
            return log_audit_entry(database, aborted(simulated=simulated), name, detail)

    def record(self, result: SleepQuality, headset: str, replacing: int | None = None) -> int:
        """Store a check, and return its number."""
        nameless = as_text(msgspec.structs.replace(result, person=None))
        with transaction(self.path) as database:
            database.execute("DELETE FROM traces WHERE id = ?", [replacing])
            person = _number_of(database, result.person)
            return _insert(database, "checks", person=person, headset=headset, result=nameless)

    def add_action(self, check: int, text: str) -> None:
        with transaction(self.path) as database:
            if not database.execute("SELECT id FROM checks WHERE id = ?", [check]).fetchone():
                raise InputError("That check has been erased, so it takes no note.")
            _insert(database, "actions", about=check, time=rows.now(), text=text)

    def checks(self, name: str | None = None, *, only_recent: bool = False) -> list[PastCheck]:
        """The stored checks with their notes, oldest first."""
        actions = defaultdict(list)
        notes = self._select("SELECT * FROM actions ORDER BY id")
        for about, action in self._read("Note", notes, rows.action_of):
            actions[about].append(action)
        found = self._rows_of("checks", name, _RECENT_CHECKS if only_recent else -1)
        checks = self._read("Check", found, rows.check_of)
        return [replace(check, actions=actions[check.number]) for check in checks]

    def audit_entries(self, name: str | None = None) -> list[AuditEntry]:
        return self._read("Trace", self._rows_of("traces", name), rows.audit_entry_of)

    def history(self, name: str | None = None) -> list[Entry]:
        return sorted([*self.checks(name), *self.audit_entries(name)], key=lambda entry: entry.time)

    def everyone(self) -> list[dict[str, Any]]:
        """Each person's counts of enrolments and checks, in all and without simulated ones."""
        counts = ("baselines", "checks", "real_baselines", "real_checks")
        found = {name: dict.fromkeys(counts, 0) for name in self.names()}
        for name, kind, is_simulated in (
            *((b.person, "baselines", b.enrolment.setup.is_simulated) for b in self.baselines()),
            *((c.result.person, "checks", c.result.simulated) for c in self.checks()),
        ):
            if name in found:
                found[name][kind] += 1
                found[name][f"real_{kind}"] += not is_simulated
        return [{"person": name, **held} for name, held in found.items()]

    def _change_enrolment(self, change: str, kind: AuditKind, name: str, number: int) -> None:
        own = {row["id"]: row for row in self._rows_of("baselines", name)}
        if number not in own:
            raise InputError(
                f"{name!r} has no enrolment {number}. `hypnostream people enrolments` lists them."
            )
        with transaction(self.path) as database:
            database.execute(f"{change} WHERE id = ? AND person = {_PERSON}", [number, name])
            made = str(own[number]["time"])[:10]
            log_audit_entry(database, kind, name, f"Number {number}, made on {made} (UTC).")

    def _rows_of(self, table: str, name: str | None, most: int = -1) -> list[Row]:
        query = f"""SELECT own.*, name FROM {table} AS own LEFT JOIN people ON person = people.id
            WHERE ? IS NULL OR name = ? ORDER BY own.id DESC LIMIT ?"""
        return self._select(query, name, name, most)[::-1]

    def _select(self, query: str, *values: object) -> list[Row]:
        if not self.path.exists():
            return []
        with transaction(self.path) as database:
            return [dict(row) for row in database.execute(query, values)]

    def _read(self, what: str, found: list[Row], convert: Callable[[Row], _T]) -> list[_T]:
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
    database: sqlite3.Connection, kind: AuditKind, name: str | None, detail: str
) -> int:
    person = _number_of(database, name)
    return _insert(database, "traces", person=person, time=rows.now(), kind=kind, detail=detail)


def _number_of(database: sqlite3.Connection, name: str | None) -> int | None:
    """A person's row ID. A new name is inserted."""
    if name is None:
        return None
    database.execute("INSERT OR IGNORE INTO people (name) VALUES (?)", [name])
    return database.execute(f"SELECT {_PERSON}", [name]).fetchone()[0]


def _insert(database: sqlite3.Connection, table: str, **values: object) -> int:
    columns = ", ".join(values)
    marks = ", ".join("?" * len(values))
    row = database.execute(f"INSERT INTO {table} ({columns}) VALUES ({marks})", [*values.values()])
    assert row.lastrowid
    return row.lastrowid
