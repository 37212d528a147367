"""Guards what commands write: which paths they may use, and text bound for spreadsheets."""

import os
from collections.abc import Hashable, Iterable
from pathlib import Path

from hypnostream.people.home import database_path, name_key_path
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.storage.lock import refuse_if_locked

_WAY_OUT = "Choose a new name, or pass --overwrite."


class Outputs:
    """Checks output paths. None may be an input or people's data, by any name or link."""

    def __init__(self, inputs: Iterable[Path | None] = (), *, overwrite: bool) -> None:
        self.overwrite = overwrite
        self._taken = {_identity(path): "one of the inputs" for path in inputs if path}
        for suffix in ("", "-journal"):
            self._taken[_identity(Path(f"{database_path()}{suffix}"))] = "the people database"
        self._taken[_identity(name_key_path())] = "the key of your models' records"

    def claim(self, path: Path, *, is_own: bool = False, way_out: str = _WAY_OUT) -> None:
        """Check before long work that its result can be written.

        A file that `is_own`, from an earlier run of the same command, needs no --overwrite.
        """
        if what := self._taken.get(identity := _identity(path)):
            raise InputError(f"{path} is {what}. Write to another name.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a {'folder' if path.is_dir() else 'device'}. Name a file.")
        refuse_if_locked(path)
        if os.path.lexists(path) and not (self.overwrite or is_own):
            raise InputError(f"{path} exists. {way_out}")
        if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise InputError(f"Cannot write in {path.parent}. Make that folder, or choose another.")
        self._taken[identity] = "one of the other outputs"


def _identity(path: Path) -> Hashable:
    """A key that is the same for every name of one file, whether or not it exists yet."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        found = None
    if found and found.st_ino:  # some network drives number no files
        return found.st_dev, found.st_ino
    return os.path.normcase(os.path.realpath(path))


def inert(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(tuple("=+-@＝＋－＠\t\r\n"))
    return f"'{value}" if is_formula else value
