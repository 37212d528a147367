"""Tells the files that `score` wrote for a whole cohort from those that a user has edited."""

import hashlib
import json
import shutil
from contextlib import suppress
from pathlib import Path
from typing import IO

from hypnostream.output import Outputs
from hypnostream.streamer.storage.atomic import replacing, write_atomically

EDITED = "It was edited after `score` wrote it. Rename it to keep it, or pass --overwrite."
_RECORD = ".score-hashes.json"


def hash_of(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def hash_of_file(path: Path) -> str:
    """Empty if it cannot be read."""
    with suppress(OSError), path.open("rb") as file:
        return _hash_of_stream(file)
    return ""


def _hash_of_stream(file: IO[bytes]) -> str:
    digest = hashlib.sha256()
    while block := file.read(2**20):
        digest.update(block)
    return digest.hexdigest()


class OwnFiles:
    """Keeps the files' hashes in the folder of `--output`. Without that, no file is ours."""

    def __init__(self, output: Path | None, outputs: Outputs) -> None:
        self._record = output and output / _RECORD
        self._outputs = outputs
        self._hashes: dict[str, list[str]] = {}  # by the file's name
        with suppress(OSError, ValueError, AttributeError, TypeError):
            stored = json.loads(self._record.read_bytes()) if self._record else {}
            self._hashes = {name: list(hashes) for name, hashes in stored.items()}

    def knows(self, path: Path) -> bool:
        return path.name in self._hashes

    def claim(self, path: Path) -> None:
        if self.knows(path):
            is_own = hash_of_file(path) in self._hashes[path.name]
            self._outputs.claim(path, is_own=is_own, way_out=EDITED)
        else:
            self._outputs.claim(path)

    def write(self, path: Path, content: IO[bytes]) -> None:
        if self._record:  # first, and with the old hash too, in case the command is killed
            content.seek(0)
            self._hashes[path.name] = [_hash_of_stream(content), hash_of_file(path)]
            write_atomically(self._record, json.dumps(self._hashes).encode())
        content.seek(0)
        with replacing(path) as file:
            shutil.copyfileobj(content, file)
