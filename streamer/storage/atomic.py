"""Atomic writes: a private temporary file takes the final name once it is complete."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from io import BufferedWriter
from pathlib import Path
from typing import IO

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.storage.private import create_private


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Open a file that replaces `path` if the block raises no error."""
    partial = path.parent / f"{secrets.token_hex(6)}.part"
    try:
        with BufferedWriter(create_private(partial)) as file:
            yield file
        with partial.open("rb+") as written:
            os.fsync(written.fileno())  # or a power cut could leave the name on an empty file
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. Close it if it is open, or choose another."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_atomically(path: Path, content: bytes) -> None:
    with replacing(path) as file:
        file.write(content)
