"""BrainFlow's catalogue of boards."""

import difflib
import importlib.resources
import os
from dataclasses import dataclass
from functools import cache

from hypnostream.devices.live.native import missing_brainflow
from hypnostream.streamer.errors import InputError

try:
    from brainflow import board_shim as board_shim
    from brainflow.exit_codes import BrainFlowError as BrainFlowError

    # On Python 3.11 BrainFlow's own look-up of its library fails, and falls back to
    # pkg_resources, which current setuptools no longer has.
    board_shim.files = lambda _: importlib.resources.files("brainflow")
    if os.environ.get("HYPNOSTREAM_DEBUG"):
        board_shim.BoardShim.enable_dev_board_logger()
    else:
        board_shim.BoardShim.disable_board_logger()
except (ImportError, OSError):
    raise missing_brainflow() from None

RELAYS = {"playback": -3, "streaming": -2}
"""Boards that pass on the data of another, their `master_board`."""


@dataclass(frozen=True)
class Board:
    id: int
    name: str
    rate: float
    n_rows: int
    eeg_rows: tuple[int, ...]
    labels: tuple[str, ...]  # empty where the wiring is up to the user
    time_row: int
    counter_row: int | None
    marker_row: int | None = None


@cache
def boards() -> dict[str, Board]:
    """Every board that records EEG, by name."""
    found = {}
    for identifier in board_shim.BoardIds:
        try:
            facts = board_shim.BoardShim.get_board_descr(identifier.value)
        except BrainFlowError:
            continue
        if facts.get("eeg_channels"):
            name = _plain(identifier.name)
            found[name] = Board(
                id=identifier.value,
                name=name,
                rate=facts["sampling_rate"],
                n_rows=facts["num_rows"],
                eeg_rows=tuple(facts["eeg_channels"]),
                labels=tuple(filter(None, facts.get("eeg_names", "").split(","))),
                time_row=facts["timestamp_channel"],
                counter_row=facts.get("package_num_channel"),
                marker_row=facts.get("marker_channel"),
            )
    return found


def relay_id(name: str) -> int | None:
    return RELAYS.get(_plain(name).removesuffix("_file"))


def find_board(name: str) -> Board:
    """The board of that name or number."""
    for board in boards().values():
        if _plain(name).replace("_", "") == board.name.replace("_", "") or name == str(board.id):
            return board
    close = difflib.get_close_matches(_plain(name), [*boards(), *RELAYS], n=1)
    guess = f"Did you mean {close[0]}? " if close else ""
    raise InputError(
        f"BrainFlow has no EEG board {name!r}. {guess}`hypnostream devices` lists them."
    )


def _plain(name: str) -> str:
    return name.lower().replace("-", "_").removesuffix("_board")
