"""Real recordings, which are not part of the project. Tests that need them skip without them."""

import os
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
_FOLDER = Path(os.environ.get("HYPNOSTREAM_REFERENCE", PROJECT.parent / "shared"))


def reference(relative):
    if not (_FOLDER / relative).exists():
        pytest.skip(f"{relative} is absent; HYPNOSTREAM_REFERENCE names the folder of recordings")
    return _FOLDER / relative
