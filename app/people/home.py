"""The paths of people's data, and the key under which models hash people's names."""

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
    """Read the key, or make it on first use.

    If it cannot be stored, a model will recognise only recordings, and not names.
    """
    path = name_key_path()
    fresh = secrets.token_bytes(32)
    with suppress(OSError):
        make_private_folder(path.parent)
        with suppress(FileExistsError), create_private(path) as file:
            file.write(fresh)
        return path.read_bytes() or fresh
    return fresh
