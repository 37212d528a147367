"""EEG from any board that BrainFlow supports."""

import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.devices.brainflow_boards import (
    RELAYS,
    Board,
    BrainFlowError,
    board_shim,
    find_board,
    relay_id,
)
from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.live import PULL_S, Unreachable, stay_connected
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.counters import PacketCounter
from hypnostream.devices.timing.gaps import Packet
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, StreamInfo

_POLL_S = 0.01
_END_OF_PLAYBACK_S = 5.0  # the end of the file shows only as silence
_HOPELESS = ("INVALID_ARGUMENTS", "UNSUPPORTED_BOARD", "GENERAL_ERROR")


def brainflow_source(name: str, options: SourceOptions) -> Iterator[Event]:
    """The board of that name, connected with `options.board_options`."""
    settings, relay = dict(options.board_options), relay_id(name)
    if relay is None:
        board = find_board(name)
    elif "master_board" in settings:
        board = find_board(settings["master_board"])
        settings["master_board"] = str(board.id)
    else:
        raise InputError(
            f"brainflow:{name} passes on another board's data. "
            "Name it, as in --board-option master_board=cyton."
        )
    if relay == RELAYS["playback"] and not Path(settings.get("file", "")).is_file():
        raise InputError(
            f"There is no file {settings.get('file', '')!r} to play back. "
            "Name one with --board-option file=PATH."
        )
    parameters = _parameters(settings)
    return stay_connected(lambda: _Session(board, relay, parameters, options), options)


def _parameters(settings: Mapping[str, str]) -> Any:
    parameters = board_shim.BrainFlowInputParams()
    defaults = vars(parameters)
    for key, value in settings.items():
        if key not in defaults:
            raise InputError(f"BrainFlow has no option {key!r}. Use {', '.join(defaults)}.")
        try:
            defaults[key] = type(defaults[key])(value)
        except ValueError:
            raise InputError(f"The board option {key} is {value!r}. Pass a whole number.") from None
    return parameters


class _Session:
    def __init__(
        self, board: Board, relay: int | None, parameters: Any, options: SourceOptions
    ) -> None:
        labels = board.labels if len(board.labels) == len(board.eeg_rows) else ()
        columns = [Column(label, "uV") for label in labels or [""] * len(board.eeg_rows)]
        self._layout = choose_layout(columns, options, f"The board {board.name}")
        self.info = StreamInfo(
            options.rate or board.rate,
            self._layout.names,
            f"BrainFlow {board.name}",
            simulated=board.name == "synthetic",
        )
        self.notices = self._layout.notices
        self._board = board
        self._is_playback = relay == RELAYS["playback"]
        self._counter = PacketCounter()
        self._opened, self._last_data = time.monotonic(), 0.0
        self._shim = board_shim.BoardShim(relay or board.id, parameters)
        try:
            self._shim.prepare_session()
            if self._is_playback:
                self._shim.config_board("old_timestamps")
            self._shim.start_stream()
        except BrainFlowError as error:
            self.close()
            cause = str(error).split(":")[0]
            raise (InputError if cause.startswith(_HOPELESS) else Unreachable)(
                f"BrainFlow could not open {board.name} ({cause}). Switch it on, and pass what it "
                "needs, as in --board-option serial_port=PORT."
            ) from None

    def pull(self) -> Packet | None:
        try:
            deadline = time.monotonic() + PULL_S
            while not self._shim.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            rows = self._shim.get_board_data()
        except BrainFlowError as error:
            raise Unreachable(f"The board {self._board.name} was lost ({error}).") from None
        if rows.shape[1]:
            self._last_data = time.monotonic()
        elif self._playback_is_over():
            return None
        board = self._board
        skipped = None if board.counter_row is None else self._counter.push(rows[board.counter_row])
        samples = self._layout.apply(rows[list(board.eeg_rows)])
        return Packet(samples, np.asarray(rows[board.time_row]), skipped)

    def _playback_is_over(self) -> bool:
        silence = time.monotonic() - (self._last_data or self._opened)
        if not self._is_playback or silence < _END_OF_PLAYBACK_S:
            return False
        if not self._last_data:
            raise InputError(
                f"The file holds no data of the board {self._board.name}. "
                "Set master_board to the board that recorded it."
            )
        return True

    def close(self) -> None:
        # Dropping the object now keeps its finaliser from releasing the next session.
        shim, self._shim = self._shim, None
        with suppress(BrainFlowError):
            shim.release_session()
