"""The tables of the people database, and the migrations between its formats."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from hypnostream.people import chain
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.storage.private import create_private, make_private_folder

_MIGRATIONS = (
    (
        "CREATE TABLE people (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE)",
        """CREATE TABLE baselines (
            id INTEGER PRIMARY KEY, person INTEGER NOT NULL REFERENCES people ON DELETE CASCADE,
            time TEXT NOT NULL, setup TEXT NOT NULL, spectra TEXT NOT NULL,
            clean_seconds INTEGER NOT NULL)""",
        """CREATE TABLE checks (
            id INTEGER PRIMARY KEY, person INTEGER REFERENCES people ON DELETE CASCADE,
            headset TEXT NOT NULL, result TEXT NOT NULL)""",
    ),
    (
        "ALTER TABLE baselines ADD COLUMN reaction TEXT NOT NULL DEFAULT 'null'",
        "ALTER TABLE baselines ADD COLUMN is_held INTEGER NOT NULL DEFAULT 0",
        """CREATE TABLE actions (
            id INTEGER PRIMARY KEY, about INTEGER NOT NULL REFERENCES checks ON DELETE CASCADE,
            time TEXT NOT NULL, text TEXT NOT NULL)""",
        """CREATE TABLE traces (
            id INTEGER PRIMARY KEY AUTOINCREMENT,
            person INTEGER REFERENCES people ON DELETE SET NULL,
            time TEXT NOT NULL, kind TEXT NOT NULL, detail TEXT NOT NULL)""",
        "CREATE INDEX baselines_by_person ON baselines (person)",
        "CREATE INDEX checks_by_person ON checks (person)",
    ),
    (
        # `is_held` keeps what was said at enrolment. What is held back now follows from them all.
        "ALTER TABLE baselines ADD COLUMN is_accepted INTEGER NOT NULL DEFAULT 0",
        """UPDATE baselines SET is_accepted = 1 WHERE NOT is_held AND EXISTS (
            SELECT * FROM traces WHERE kind = 'accepted enrolment'
            AND traces.person = baselines.person AND traces.time >= baselines.time
            AND detail LIKE 'Number ' || baselines.id || ', %')""",
        "ALTER TABLE baselines ADD COLUMN day TEXT",
        "ALTER TABLE actions ADD COLUMN kind TEXT NOT NULL DEFAULT 'note'",
        "ALTER TABLE actions ADD COLUMN supervisor TEXT NOT NULL DEFAULT ''",
        "ALTER TABLE traces ADD COLUMN label TEXT",
        """CREATE TABLE shifts (
            id INTEGER PRIMARY KEY, person INTEGER NOT NULL REFERENCES people ON DELETE CASCADE,
            roster TEXT NOT NULL, check_from TEXT NOT NULL, starts TEXT NOT NULL,
            ends TEXT NOT NULL, has_times INTEGER NOT NULL, is_simulated INTEGER NOT NULL)""",
        "CREATE INDEX shifts_by_end ON shifts (ends)",
        *(
            f"ALTER TABLE {table} ADD COLUMN salt TEXT"
            for table in ("people", "baselines", "checks", "actions", "traces", "shifts")
        ),
        """CREATE TABLE chain (
            id INTEGER PRIMARY KEY AUTOINCREMENT, time TEXT NOT NULL, record TEXT NOT NULL,
            number INTEGER NOT NULL, old TEXT NOT NULL, new TEXT NOT NULL, hash TEXT NOT NULL)""",
        "CREATE INDEX chain_by_row ON chain (record, number)",
    ),
)
SCHEMA_VERSION = len(_MIGRATIONS)
_FIRST_CHAINED_VERSION = 3
BUSY_S = 30.0
_RESTORE = "or run: hypnostream people restore BACKUP"


class DatabaseLocked(HypnostreamError):
    """Another program has kept the database locked for too long."""


@contextmanager
def transaction(
    path: Path, busy_s: float = BUSY_S, *, writes: bool = True
) -> Iterator[sqlite3.Connection]:
    """Open the database in one transaction with any migration, so a kill leaves it consistent."""
    # It tells a database that is being made from one that has lost its content.
    marker = path.with_name(f"{path.name}-new")
    try:
        if not path.exists():
            make_private_folder(path.parent)
            # SQLite would make the file readable by all. Its journal copies the file's mode.
            for each in (marker, path):
                with suppress(FileExistsError):
                    create_private(each).close()
        with closing(connect(path, busy_s)) as database:
            needs_lock = writes or _version(database) != SCHEMA_VERSION
            database.execute("BEGIN IMMEDIATE" if needs_lock else "BEGIN")
            if not _version(database) and not marker.exists():
                raise InputError(
                    f"{path} is empty, so records may be lost. Delete it to start anew, {_RESTORE}"
                )
            migrate(database, path)
            yield database
            database.execute("COMMIT")
        with suppress(OSError):
            marker.unlink()
    except (OSError, sqlite3.OperationalError) as error:
        if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
            raise DatabaseLocked(f"{path} is locked. Close the program that has it open.") from None
        raise HypnostreamError(
            f"Cannot use {path}: {error}. Put that right, or set HYPNOSTREAM_HOME."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(f"{path} is damaged ({error}). Move it away, {_RESTORE}") from None


def connect(path: Path | str, busy_s: float = BUSY_S) -> sqlite3.Connection:
    database = sqlite3.connect(path, timeout=busy_s, isolation_level=None)
    database.row_factory = sqlite3.Row
    database.text_factory = lambda text: text.decode(errors="replace")
    database.execute("PRAGMA foreign_keys = ON")
    database.execute("PRAGMA secure_delete = ON")
    return database


def migrate(database: sqlite3.Connection, path: Path) -> None:
    if (version := _version(database)) > SCHEMA_VERSION:
        raise InputError(
            f"{path} is in format {version}, from a newer release. Upgrade Hypnostream."
        )
    for reached, statements in enumerate(_MIGRATIONS[version:], start=version + 1):
        for statement in (*statements, f"PRAGMA user_version = {reached}"):
            database.execute(statement)
    if version < _FIRST_CHAINED_VERSION:
        chain.begin(database)


def _version(database: sqlite3.Connection) -> int:
    return database.execute("PRAGMA user_version").fetchone()[0]
