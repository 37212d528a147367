"""Where people's data lives."""

import os
import secrets
from contextlib import suppress
from pathlib import Path

from platformdirs import user_data_path

from hypnostream.streamer.storage.private import create_private, make_private_folder


def database_path() -> Path:
    home = os.environ.get("HYPNOSTREAM_HOME")
    folder = Path(home).expanduser() if home else user_data_path("hypnostream", appauthor=False)
    return folder / "people.sqlite"


def name_key_path() -> Path:
    return database_path().with_name("models.key")


def desk_settings_path() -> Path:
    return database_path().with_name("desk.json")


def name_key() -> bytes:
    """It is made on first use. Where it cannot be kept, only recordings will be known again."""
    path, fresh = name_key_path(), secrets.token_bytes(32)
    with suppress(OSError):
        make_private_folder(path.parent)
        with suppress(FileExistsError), create_private(path) as file:
            file.write(fresh)
        return path.read_bytes() or fresh
    return fresh
