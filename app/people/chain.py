"""A hash chain over every change to the people database, which shows changes made outside it.

Each link holds a row's digest before and after one change, and the hash of the link before. A row
has a random salt that is erased with it, so the chain tells nothing about an erased person.
"""

import hashlib
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime

from hypnostream.people import rows
from hypnostream.streamer.results.check_history import Integrity

RECORDS = {
    "people": "Person",
    "baselines": "Enrolment",
    "checks": "Check",
    "actions": "Decision or note",
    "traces": "Audit entry",
    "shifts": "Rostered shift",
}
_ABSENT = ""  # the digest of a row that does not exist


def salt() -> str:
    return secrets.token_hex(16)


def insert(database: sqlite3.Connection, table: str, **values: object) -> int:
    """Insert a row under a number that no row has had, and return that."""
    [highest] = database.execute(
        f"""SELECT max(coalesce((SELECT max(id) FROM {table}), 0),
            coalesce((SELECT max(number) FROM chain WHERE record = ?), 0))""",
        [table],
    ).fetchone()
    number = highest + 1
    values |= {"id": number, "salt": salt()}
    marks = ", ".join("?" * len(values))
    database.execute(
        f"INSERT INTO {table} ({', '.join(values)}) VALUES ({marks})", [*values.values()]
    )
    _append(database, table, number, _ABSENT)
    return number


@contextmanager
def changing(
    database: sqlite3.Connection, table: str, where: str, *values: object
) -> Iterator[None]:
    """Chain the updates and deletions that the block makes among these rows."""
    before = _digests(database, table, where, *values)
    yield
    for number, digest in before.items():
        _append(database, table, number, digest)


def begin(database: sqlite3.Connection) -> None:
    """Chain the rows that were stored before there was a chain."""
    for table in RECORDS:
        database.execute(f"UPDATE {table} SET salt = lower(hex(randomblob(16)))")
        for number in _digests(database, table, "true"):
            _append(database, table, number, _ABSENT)


def verify(
    database: sqlite3.Connection, since: datetime | None, until: datetime | None
) -> Integrity:
    """Check the whole database, and give the chain's hashes at the ends of a period."""
    if not database.execute("SELECT * FROM sqlite_master WHERE name = 'chain'").fetchone():
        return Integrity(["The hash chain was removed."])
    links = database.execute("SELECT * FROM chain ORDER BY id").fetchall()
    problems = [*_breaks(database, links), *_differences(database, links)]

    def hash_at(moment: datetime | None) -> str:
        earlier = (
            it for it in reversed(links) if not moment or str(it["time"]) <= rows.stamp(moment)
        )
        return next((str(link["hash"]) for link in earlier), "")

    began = str(links[0]["time"])[:10] if links else ""
    return Integrity(problems, began, hash_at(since) if since else "", hash_at(until))


def _breaks(database: sqlite3.Connection, links: list[sqlite3.Row]) -> Iterator[str]:
    previous = ""
    for link in links:
        *fields, own = link
        if own != _hash(previous, *fields[1:]):
            yield f"The hash chain is broken at link {link['id']}."
        previous = own
    counter = database.execute("SELECT seq FROM sqlite_sequence WHERE name = 'chain'").fetchone()
    if counter and counter["seq"] != len(links):
        yield f"The hash chain has {len(links)} of its {counter['seq']} links."


def _differences(database: sqlite3.Connection, links: list[sqlite3.Row]) -> Iterator[str]:
    for table, title in RECORDS.items():
        expected: dict[int, str] = {}
        for link in links:
            if link["record"] == table:
                # Or a later change by the program would cover up the one before it.
                if link["old"] != expected.get(link["number"], _ABSENT):
                    yield f"{title} {link['number']} was altered."
                expected[link["number"]] = link["new"]
        found = _digests(database, table, "true")
        for number in expected | found:
            was = expected.get(number, _ABSENT)
            if (now := found.get(number, _ABSENT)) != was:
                change = "removed" if now == _ABSENT else "added" if was == _ABSENT else "altered"
                yield f"{title} {number} was {change}."


def _append(database: sqlite3.Connection, table: str, number: int, old: str) -> None:
    new = _digests(database, table, "id = ?", number).get(number, _ABSENT)
    if new == old:
        return
    last = database.execute("SELECT hash FROM chain ORDER BY id DESC LIMIT 1").fetchone()
    fields = rows.now(), table, number, old, new
    database.execute(
        "INSERT INTO chain (time, record, number, old, new, hash) VALUES (?, ?, ?, ?, ?, ?)",
        [*fields, _hash(last["hash"] if last else "", *fields)],
    )


def _digests(
    database: sqlite3.Connection, table: str, where: str, *values: object
) -> dict[int, str]:
    """Null cells are left out, so that a later format can add a column."""
    return {
        row["id"]: _hash(
            *(f"{name}={cell}" for name, cell in dict(row).items() if cell is not None)
        )
        for row in database.execute(f"SELECT * FROM {table} WHERE {where}", values)
    }


def _hash(*parts: object) -> str:
    return hashlib.sha256(rows.as_text([str(part) for part in parts]).encode()).hexdigest()
