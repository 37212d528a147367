"""Stand-ins for BrainFlow's boards: rows with each driver's counter and stamps, and when they come.

The ways of each board are written out here a second time, so that the product's table is tested
against something other than itself.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from hypnostream.devices.brainflow.catalogue import find_board
from hypnostream.devices.brainflow.rows import RowReader
from hypnostream.devices.brainflow.traits import traits_of
from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.live.connection import PULL_S, Connection, stay_connected
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.wall_clock import WallClock
from hypnostream.streamer.stream import StreamInfo

UNIX = 1.79e9


@dataclass(frozen=True)
class Ways:
    count: object  # from the numbers of the samples that were taken, and of those that came
    packet: int = 1  # samples that are lost together
    burst: int = 1  # samples that arrive together
    stamps: str = "arrival"  # or "spread", "ticks" or "device ms"
    offset: float = 0.0  # µV


_MUSE = Ways(lambda taken, _: (65_500 + taken // 12) % 2**16, 12, 12, "spread")
_GANGLION = Ways(lambda taken, _: 100 + taken // 2 % 100, 2, 6)
_NEUROSITY = Ways(lambda taken, _: taken % 32, 1, 16, "device ms", offset=-90_000)
BOARDS = {
    "muse_2": _MUSE,
    "muse_s": _MUSE,
    "muse_s_athena": Ways(
        lambda n, _: (n // 14 * 3 // 2 % 256 << 8) | n // 2 % 256, 14, 14, "ticks"
    ),
    "cyton": Ways(lambda taken, _: taken % 256, 1, 120, offset=60_000),
    "cyton_daisy": Ways(lambda taken, _: taken * 2 % 256, 1, 60, offset=-40_000),
    "ganglion": _GANGLION,
    "ganglion_native": _GANGLION,
    "crown": _NEUROSITY,
    "notion_1": _NEUROSITY,
    "notion_2": _NEUROSITY,
    "unicorn": Ways(lambda taken, _: taken + 1, 1, 4, offset=700_000),
    "brainbit": Ways(lambda _, came: came, 2, 8),
    "enophone": Ways(lambda taken, _: (65_000 + taken) % 2**16, 1, 10, offset=20_000),
}


@dataclass
class Night:
    """`rows` are (rows, samples). `taken` numbers them, and `arrives` is in seconds."""

    board: object
    rows: np.ndarray
    taken: np.ndarray
    arrives: np.ndarray


def stand_in(name, seconds, losses=(), ways=None, jitter=0.015):
    """10 Hz at 20 µV on every channel. Each loss is a start and a length in seconds."""
    board, ways, rng = find_board(name), ways or BOARDS[name], np.random.default_rng(0)
    taken = np.arange(round(seconds * board.rate / ways.packet) * ways.packet)
    delays = 0.01 + rng.uniform(0, jitter, len(taken))
    for start, length in losses:
        first = round(start * board.rate / ways.packet)
        count = max(round(length * board.rate / ways.packet), 1)
        taken = taken[(taken // ways.packet < first) | (taken // ways.packet >= first + count)]
    bursts = taken // ways.burst
    arrives = np.maximum.accumulate((bursts + 1) * ways.burst / board.rate + delays[bursts])
    rows = np.zeros((board.n_rows, len(taken)))
    noise = rng.normal(size=(len(board.eeg_rows), len(taken)))
    rows[list(board.eeg_rows)] = 20 * np.sin(20 * np.pi * taken / board.rate) + noise + ways.offset
    rows[board.counter_row] = ways.count(taken, np.arange(len(taken)))
    rows[board.time_row] = _stamps(ways, taken / board.rate, arrives)
    return Night(board, rows, taken, arrives)


def _stamps(ways, true, arrives):
    if ways.stamps == "device ms":
        return np.round((UNIX + true) * 1000)
    if ways.stamps == "spread":  # evenly from the arrival of the packet before
        ends = arrives[ways.packet - 1 :: ways.packet]
        places = np.arange(-1, len(true), ways.packet)
        return UNIX + np.interp(np.arange(len(true)), places, [0, *ends])
    if ways.stamps == "ticks":  # the first block of a packet follows on from the last packet
        stamps, firsts = arrives.copy(), np.arange(ways.packet, len(true), ways.packet)
        stamps[firsts], stamps[firsts + 1] = arrives[firsts - 1] + [[1 / 256], [2 / 256]]
        return UNIX + stamps
    return UNIX + arrives


class VirtualClock(WallClock):
    """`room` is the true time. During a suspend only the calendar goes on, as on Linux."""

    def __init__(self):
        self.room = self._suspended = 0.0
        super().__init__()

    def sleep(self, seconds):
        self.room += seconds

    def suspend(self, seconds):
        self.room += seconds
        self._suspended += seconds

    def _read(self):
        return self.room - self._suspended, UNIX + self.room


class Radio(Connection):
    """Delivers a night on a virtual clock. A `pause` is a time, and what then befalls the clock."""

    patience = np.inf

    def __init__(self, night, clock, pauses=()):
        board, counting = night.board, traits_of(night.board.name).counting
        columns = [Column(f"Ch{row}", "uV") for row in board.eeg_rows]
        layout = choose_layout(columns, SourceOptions(), board.name)
        self.info, self.packet = (
            StreamInfo(board.rate, layout.names),
            counting.samples if counting else 1,
        )
        self._night, self._clock, self._pauses = night, clock, deque(pauses)
        self._reader, self._sent = RowReader(board, layout), 0

    def pull(self):
        arrives, clock = self._night.arrives, self._clock
        if self._sent == len(arrives):
            return None
        clock.sleep(np.clip(arrives[self._sent] - clock.room + 1e-6, 0, PULL_S))
        if self._pauses and clock.room >= self._pauses[0][0]:
            self._pauses.popleft()[1](clock)
        start, self._sent = self._sent, np.searchsorted(arrives, clock.room, "right")
        return self._reader.push(self._night.rows[:, start : self._sent])

    def close(self):
        pass


def received(night, pauses=(), **options):
    """The night as a source, and the clock that it runs on."""
    clock = VirtualClock()
    return stay_connected(
        lambda: Radio(night, clock, pauses), SourceOptions(**options), clock
    ), clock
