"""EEG from any board that BrainFlow supports."""

import math
import secrets
import time
from collections.abc import Generator, Iterator, Mapping
from contextlib import closing, suppress
from typing import Any

from hypnostream.devices.brainflow.catalogue import (
    RELAYS,
    Board,
    BrainFlowError,
    board_shim,
    find_board,
    relay_id,
)
from hypnostream.devices.brainflow.playback import Playback
from hypnostream.devices.brainflow.rows import RowReader
from hypnostream.devices.brainflow.sensors import presets_of
from hypnostream.devices.brainflow.traits import absence, as_flag, traits_of
from hypnostream.devices.channels.auxiliary import named_apart
from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.live.connection import PULL_S, Connection, Unreachable, stay_connected
from hypnostream.devices.live.sensors import AuxPacket
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import Packet
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, Notice, StreamInfo

_POLL_S = 0.01
_OF_PRESET = {1: "_aux", 2: "_anc"}  # ends the name of an option
_HOPELESS = ("INVALID_ARGUMENTS", "UNSUPPORTED_BOARD")


def brainflow_source(name: str, options: SourceOptions) -> Generator[Event, None, None]:
    """Stream from the named board, connected with `options.board_options`."""
    given = dict(options.board_options)
    relay = relay_id(name)
    if relay is None:
        board = find_board(name)
        parameters = board_parameters(board, given)
        warning = identity_warning(board, given)
        return stay_connected(
            lambda: _Session(board, parameters, options, warning=warning), options
        )
    if "master_board" not in given:
        raise InputError(
            f"brainflow:{name} passes on another board's data. "
            "Name it, as in --board-option master_board=cyton."
        )
    board = find_board(given["master_board"])
    parameters = _parameters(given | {"master_board": str(board.id)})
    if relay == RELAYS["playback"]:
        return _played(board, parameters, options)
    return stay_connected(lambda: _Session(board, parameters, options, relay=relay), options)


def board_parameters(board: Board, given: Mapping[str, str]) -> Any:
    """BrainFlow's parameters: the user's options, and the board's own where the user gave none."""
    traits = traits_of(board.name)
    parameters = _parameters({**traits.defaults, **given})
    if missing := {key: example for key, example in traits.needs.items() if not given.get(key)}:
        raise InputError(
            f"The board {board.name} needs its {next(iter(missing))}. Pass it, "
            f"as in {as_flag(missing)}."
        )
    return parameters


def identity_warning(board: Board, given: Mapping[str, str]) -> str | None:
    """A warning unless the options name one unit, since BrainFlow takes any in reach."""
    pins = traits_of(board.name).pins
    keys = pins or ("serial_number", "mac_address", "serial_port", "ip_address")
    if board.name == "synthetic" or any(given.get(key) for key in keys):
        return None
    way_out = as_flag(pins) if pins else "--board-option, if BrainFlow has one for this board"
    return (
        f"After a dropout, any {board.name} in reach could continue this night. "
        f"Name yours with {way_out}."
    )


def _serial(parameters: Any) -> str:
    """The unit's identity. A serial port is none, since it changes with the dongle's socket."""
    named = (
        f"{key.replace('_', ' ')} {value.upper()}"
        for key in ("serial_number", "mac_address")
        if (value := getattr(parameters, key))
    )
    return next(named, "")


def _source_id(parameters: Any, relay: int | None) -> str:
    """A dongle's port stays the same through a night, and talks to one Cyton only."""
    if relay == RELAYS["playback"]:
        return "played back"
    return parameters.serial_port or parameters.ip_address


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


def _played(board: Board, parameters: Any, options: SourceOptions) -> Generator[Event, None, None]:
    with closing(Playback(parameters.file, board)) as playback:
        parameters.file = str(playback.path)
        yield from stay_connected(lambda: _Played(board, parameters, options, playback), options)


class _Session(Connection):
    def __init__(
        self,
        board: Board,
        parameters: Any,
        options: SourceOptions,
        *,
        relay: int | None = None,
        warning: str | None = None,
    ) -> None:
        traits = traits_of(board.name)
        labels = board.labels if len(board.labels) == len(board.eeg_rows) else ()
        columns = [Column(label, "uV") for label in labels or [""] * len(board.eeg_rows)]
        layout = choose_layout(columns, options, f"The board {board.name}")
        beside_the_eeg, *self._presets = presets_of(board)
        if relay:  # which passes on only the presets that it has been given
            key = "file" if relay == RELAYS["playback"] else "ip_address"
            self._presets = [
                it for it in self._presets if getattr(parameters, key + _OF_PRESET[it.number])
            ]
        inline = [*layout.aux_streams(board.rate), *beside_the_eeg.streams]
        aux = named_apart([*inline, *(it for preset in self._presets for it in preset.streams)])
        self.inline = len(inline)
        self.info = StreamInfo(
            options.rate or board.rate,
            layout.names,
            f"BrainFlow {board.name}",
            simulated=board.name == "synthetic",
            rail=traits.rail and traits.rail * float(layout.gains.max()),
            notes=layout.notes,
            serial=_serial(parameters),
            aux=tuple(aux),
            source_id=_source_id(parameters, relay),
        )
        self.notices = [*layout.notices, Notice(warning)] if warning else layout.notices
        self.is_identified = not warning
        self.if_silent = traits.if_silent
        self.packet = traits.counting.samples if traits.counting else 1
        self._board = board
        self._reader = RowReader(board, layout, beside_the_eeg)
        if board.name == "synthetic" or relay == RELAYS["playback"]:
            # BrainFlow keeps one session for each set of parameters, which two beds must not share.
            parameters.other_info = secrets.token_hex(8)
        self._shim = board_shim.BoardShim(relay or board.id, parameters)
        try:
            self._shim.prepare_session()
            if relay == RELAYS["playback"]:
                self._shim.config_board("old_timestamps")
            self._shim.start_stream()
        except BrainFlowError as error:
            self.close()
            cause = str(error).split(":")[0]
            advice, is_hopeless = "Check the --board-option values.", False
            if not relay:
                advice, is_hopeless = absence(traits, vars(parameters))
            raise (InputError if is_hopeless or cause.startswith(_HOPELESS) else Unreachable)(
                f"BrainFlow could not open {board.name} ({cause}). {advice}"
            ) from None

    def pull(self) -> Packet | None:
        return self._reader.push(self._rows())

    def pull_aux(self) -> Iterator[AuxPacket]:
        streams = iter(self.info.aux[self.inline :])
        with suppress(BrainFlowError):  # the EEG will say that the board is lost
            for preset in self._presets:
                rows = self._shim.get_board_data(preset=preset.number)
                for samples, stream in zip(preset.samples(rows), streams, strict=False):
                    if samples.size:
                        yield AuxPacket(stream, samples, rows[preset.time_row])

    def close(self) -> None:
        # Dropping the object now keeps its finaliser from releasing the next session.
        shim = self._shim
        self._shim = None
        with suppress(BrainFlowError):
            shim.release_session()

    def _rows(self) -> Floats:
        try:
            deadline = time.monotonic() + PULL_S
            while not self._shim.get_board_data_count() and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            return self._shim.get_board_data()
        except BrainFlowError as error:
            raise Unreachable(f"The board {self._board.name} was lost ({error}).") from None


class _Played(_Session):
    """A playback connection, which ends with the file's last row."""

    patience, can_resume = math.inf, False  # a new connection would begin the file again

    def __init__(
        self, board: Board, parameters: Any, options: SourceOptions, playback: Playback
    ) -> None:
        super().__init__(board, parameters, options, relay=RELAYS["playback"])
        self._left = playback.n_samples
        self._units_per_second = playback.units_per_second

    def pull(self) -> Packet | None:
        if self._left <= 0:
            return None
        rows = self._rows()
        self._left -= rows.shape[1]
        rows[self._board.time_row] *= self._units_per_second
        return self._reader.push(rows)
