"""Prepares a file for BrainFlow's playback board, which reports no end and no wrong board."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from hypnostream.devices.brainflow.catalogue import Board
from hypnostream.devices.brainflow.rows import LATEST_UNIX_S
from hypnostream.streamer.errors import InputError


class Playback:
    """A file to play back: its `path`, and the `n_samples` rows that it has for this board."""

    def __init__(self, file: str, board: Board) -> None:
        self.path = Path(file)
        self._board = board
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        if not self.path.is_file():
            raise InputError(
                f"There is no file {file!r} to play back. Name one with --board-option file=PATH."
            )
        self.n_samples = sum(1 for _ in self._rows())
        if not self.n_samples:
            raise InputError(
                f"The file holds no data of the board {board.name}. "
                "Set master_board to the board that recorded it."
            )
        self.units_per_second = 1000.0 if self._stamp(next(self._rows())) > LATEST_UNIX_S else 1.0
        # BrainFlow would wait a second for each millisecond, and on Windows opens only ASCII names.
        if self.units_per_second != 1 or not file.isascii():
            self._copy_in_seconds()

    def close(self) -> None:
        if self._folder:
            self._folder.cleanup()

    def _rows(self) -> Iterator[list[bytes]]:
        with self.path.open("rb") as file:
            for line in file:
                cells = re.split(rb"\t" if b"\t" in line else b",", line.strip(b"\t,\r\n"))
                if len(cells) == self._board.n_rows:
                    yield cells

    def _stamp(self, cells: list[bytes]) -> float:
        with suppress(ValueError):
            return float(cells[self._board.time_row])
        return 0.0

    def _copy_in_seconds(self) -> None:
        self._folder = tempfile.TemporaryDirectory(
            prefix="hypnostream-", ignore_cleanup_errors=True
        )
        copy = Path(self._folder.name) / "playback.txt"
        with copy.open("wb") as file:
            for cells in self._rows():
                cells[self._board.time_row] = b"%.6f" % (self._stamp(cells) / self.units_per_second)
                file.write(b"\t".join(cells) + b"\n")
        self.path = copy
