"""Recognises BrainFlow's files, and infers the board from their width, timestamps and counter."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from hypnostream.devices.brainflow.traits import traits_of
from hypnostream.devices.channels.layout import Column
from hypnostream.devices.formats.csv.columns import Roles
from hypnostream.devices.formats.csv.shape import TableShape
from hypnostream.devices.timing.counters import PacketCounter
from hypnostream.devices.timing.rates import rate_of
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import HypnostreamError, InputError

if TYPE_CHECKING:
    from hypnostream.devices.brainflow.catalogue import Board


def brainflow_roles(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    """Correct `roles` and name the format, if the table is BrainFlow's."""
    units = {row: unit for row, values in enumerate(head) if (unit := _unix_unit(values))}
    names = [column.label for column in shape.columns if column.label]
    if len(names) > len(head) / 2 and not all(map(str.isdecimal, names[: len(names) // 2])):
        return None
    if not units or 0 in units:
        return None
    try:
        from hypnostream.devices.brainflow.catalogue import boards
    except HypnostreamError as error:
        raise InputError(f"{name} seems to be from BrainFlow. {error}") from None
    is_numbered = head.shape[1] > 300 and bool(np.all(np.diff(head[0]) == 1))
    for first in (1, 0) if is_numbered else (0,):  # pandas puts the row's number in front
        if fitting := _fitting(boards().values(), head[first:]):
            break
    else:
        return None
    head = head[first:]
    if _differ(fitting):
        fitting = [board for board in fitting if _counts_like(board, head)] or fitting
    if _differ(fitting):
        raise InputError(
            f"{name} could be from any of {', '.join(board.name for board in fitting)}. Replay it "
            "as brainflow:playback with --board-option file=PATH --board-option master_board=BOARD."
        )
    _assign(roles, fitting, head, first)
    return "BrainFlow"


def _fitting(boards: Iterable["Board"], head: Floats) -> list["Board"]:
    """The boards that fit. If the width is off by one, the rate and the counter must fit too."""
    units = [_unix_unit(values) for values in head]
    rates = {row: rate_of(head[row] * unit) or 0 for row, unit in enumerate(units) if unit}
    timed = [
        board
        for board in boards
        if board.time_row in rates
        and board.n_rows <= len(head) + 1
        and units[board.time_row] in (1, traits_of(board.name).seconds_per_stamp)
    ]
    paced = [board for board in timed if abs(rates[board.time_row] / board.rate - 1) < 0.15]
    return (
        [board for board in paced if board.n_rows == len(head)]
        or [board for board in paced if _counts_like(board, head)]
        or [board for board in timed if board.n_rows == len(head)]
    )


def _unix_unit(values: Floats) -> float | None:
    """The seconds in one unit, if these are Unix times."""
    shares = {unit: np.mean((values > 1e9 / unit) & (values < 5e9 / unit)) for unit in (1, 1e-3)}
    return next((unit for unit, share in shares.items() if share > 0.9), None)


def _differ(boards: Sequence["Board"]) -> bool:
    return len({(board.eeg_rows, board.time_row) for board in boards}) > 1


def _counts_like(board: "Board", head: Floats) -> bool:
    counting = traits_of(board.name).counting
    if counting is None or board.counter_row is None or board.counter_row >= len(head):
        return False
    (counter := PacketCounter(counting)).push(head[board.counter_row])
    return counter.is_steady and counter.cycle == PacketCounter(counting).cycle


def _assign(roles: Roles, fitting: Sequence["Board"], head: Floats, first: int) -> None:
    """Fill in the roles on which all these boards agree."""
    board = fitting[0]
    labels: Sequence[str] = board.labels
    if len({other.labels for other in fitting if other.labels}) > 1 or not labels:
        labels = [""] * len(board.eeg_rows)
    named = zip(board.eeg_rows, labels, strict=False)
    roles.channels = {first + row: Column(label, "uV") for row, label in named}
    roles.time = first + board.time_row
    roles.counter = None if board.counter_row is None else first + board.counter_row
    rows = {other.marker_row if other.n_rows == len(head) else None for other in fitting}
    roles.markers = [first + row for row in rows if row is not None and len(rows) == 1]
    countings = {traits_of(other.name).counting for other in fitting if _counts_like(other, head)}
    roles.counting = countings.pop() if len(countings) == 1 else None
    roles.rate = board.rate if len({other.rate for other in fitting}) == 1 else None
