"""The tables of the people database, and the migrations between its formats."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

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
)
SCHEMA_VERSION = len(_MIGRATIONS)
_BUSY_S = 30


@contextmanager
def transaction(path: Path) -> Iterator[sqlite3.Connection]:
    """Open the database in one transaction with any migration, so a kill leaves it consistent."""
    try:
        make_private_folder(path.parent)
        # SQLite would make the file readable by all. Its journal copies the file's mode.
        with suppress(FileExistsError):
            create_private(path).close()
        with closing(sqlite3.connect(path, timeout=_BUSY_S, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.text_factory = lambda text: text.decode(errors="replace")
            database.execute("PRAGMA foreign_keys = ON")
            database.execute("PRAGMA secure_delete = ON")
            database.execute("BEGIN IMMEDIATE")
            migrate(database, path)
            yield database
            database.execute("COMMIT")
    except (OSError, sqlite3.OperationalError) as error:
        raise HypnostreamError(
            f"Cannot use {path}: {error}. Put that right, or set HYPNOSTREAM_HOME."
        ) from None
    except sqlite3.DatabaseError as error:
        raise InputError(
            f"{path} is damaged ({error}). Move it away, or run: hypnostream people restore BACKUP"
        ) from None


def migrate(database: sqlite3.Connection, path: Path) -> None:
    [version] = database.execute("PRAGMA user_version").fetchone()
    if version > SCHEMA_VERSION:
        raise InputError(
            f"{path} is in format {version}, from a newer release. Upgrade Hypnostream."
        )
    for reached, statements in enumerate(_MIGRATIONS[version:], start=version + 1):
        for statement in (*statements, f"PRAGMA user_version = {reached}"):
            database.execute(statement)
