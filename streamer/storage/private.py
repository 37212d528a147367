"""New files and folders that only their owner can read."""

import os
import sys
from io import FileIO
from pathlib import Path


def create_private(path: Path) -> FileIO:
    """Create an owner-only file, open for unbuffered writing. It must not exist yet."""
    file = FileIO(path, "x", opener=lambda name, flags: os.open(name, flags, 0o600))
    _restrict(path)
    return file


def make_private_folder(path: Path) -> None:
    """Create an owner-only folder. An existing one is left as it is."""
    if not path.is_dir():
        path.mkdir(mode=0o700, parents=True, exist_ok=True)
        _restrict(path)


def _restrict(path: Path) -> None:
    """Windows ignores the mode, and gives a new file the access list of its folder."""
    if sys.platform == "win32":
        from hypnostream.streamer.storage.windows_access import admit_only_this_user

        admit_only_this_user(path)
