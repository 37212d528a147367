"""Backs up and restores the people database, and erases from the copies that restoring keeps."""

import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from datetime import datetime
from pathlib import Path

from hypnostream.people.database import People, log_audit_entry
from hypnostream.people.schema import connect, migrate, transaction
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.storage.private import make_private_folder

_REPLACED = "people-replaced-{}.sqlite"


def back_up(people: People, path: Path) -> None:
    """Write a consistent snapshot, even while checks are running."""
    if not people.path.exists():
        raise InputError(f"There is no {people.path} yet. Enrol someone, or set HYPNOSTREAM_HOME.")
    with transaction(people.path) as database:
        _require_whole(database)
        write_atomically(path, database.serialize())


def restore(people: People, path: Path, warn: Callable[[str], object]) -> Path | None:
    """Replace the database with a backup. Return where the old one is kept."""
    erasures = []
    with suppress(HypnostreamError):  # damage is the usual reason to restore
        erasures = [each.time for each in people.audit_entries() if each.kind == "erased"]
    kept = people.path.with_name(_REPLACED.format(f"{datetime.now():%Y%m%d-%H%M%S-%f}"))
    is_replacing = people.path.exists()
    detail = f"Whatever came after the backup is in {kept.name}." if is_replacing else ""
    content = _as_restored(path, detail)

    make_private_folder(people.path.parent)
    if is_replacing:
        write_atomically(kept, people.path.read_bytes())
    Path(f"{people.path}-journal").unlink(missing_ok=True)  # it would be played into the backup
    write_atomically(people.path, content)
    if undone := set(erasures) - {each.time for each in people.audit_entries()}:
        days = ", ".join(f"{time.astimezone():%Y-%m-%d}" for time in sorted(undone))
        warn(f"The backup may hold people who were erased on {days}. Erase them again.")
    return kept if is_replacing else None


def erase_everywhere(people: People, name: str, warn: Callable[[str], object]) -> None:
    """Erase a person, from the copies that `restore` kept too. Users' backups are untouched."""
    people.erase(name)
    for path in people.path.parent.glob(_REPLACED.format("*")):
        with suppress(HypnostreamError):
            if name in (copy := People(path=path)).names():
                copy.erase(name)
                continue
        warn(f"{path} may hold this person under another name, or be damaged. Delete it.")


def _as_restored(path: Path, detail: str) -> bytes:
    try:
        with closing(connect(":memory:")) as database:
            database.deserialize(path.read_bytes() or b"empty")
            _require_whole(database)
            database.execute("SELECT count(*) FROM people, baselines, checks WHERE false")
            migrate(database, path)
            log_audit_entry(database, "restored", None, detail)
            return database.serialize()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name a backup.") from None
    except sqlite3.Error as error:
        raise InputError(
            f"{path} is not a whole people database ({error}). Name another backup."
        ) from None


def _require_whole(database: sqlite3.Connection) -> None:
    [verdict] = database.execute("PRAGMA integrity_check(1)").fetchone()
    if verdict != "ok":
        raise sqlite3.DatabaseError(verdict.splitlines()[-1])
