"""Writes users' files: whole or not at all, and readable only by their owner."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from hypnostream.streamer.errors import InputError


def claim(path: Path, overwrite: bool) -> None:
    """Find out before long work whether its result can be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file.")
    if os.path.lexists(path) and not overwrite:
        raise InputError(f"{path} exists. Choose a new name, or pass --overwrite.")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise InputError(f"Cannot write in {path.parent}. Make that folder, or choose another.")


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """A file that takes the place of `path` if the block ends well."""
    partial = None
    try:
        with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".part", delete=False) as file:
            partial = Path(file.name)
            yield file
        partial.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    finally:
        if partial:
            partial.unlink(missing_ok=True)


def write_whole(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)


def inert(value: object) -> object:
    """Keep a spreadsheet from running text as a formula."""
    is_formula = isinstance(value, str) and value.startswith(tuple("=+-@＝＋－＠\t\r\n"))
    return f"'{value}" if is_formula else value
