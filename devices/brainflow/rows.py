"""Converts BrainFlow's rows into packets."""

import numpy as np

from hypnostream.devices.brainflow.catalogue import Board
from hypnostream.devices.brainflow.sensors import Preset
from hypnostream.devices.brainflow.traits import as_flag, traits_of
from hypnostream.devices.channels.layout import Layout
from hypnostream.devices.timing.counters import PacketCounter
from hypnostream.devices.timing.gaps import Packet, PacketMarker
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

LATEST_UNIX_S = 1e11  # any later Unix time is in a smaller unit
_MIXED_S = 2  # of samples, in which to look for a second unit


class RowReader:
    """Reads one connection's rows by the board's traits."""

    def __init__(self, board: Board, layout: Layout, sensors: Preset | None = None) -> None:
        """A packet has the layout's rows, and then those of the `sensors` beside the EEG."""
        self._board = board
        self._layout = layout
        self._rows = [board.eeg_rows[row] for row in layout.all_rows]
        self._sensors = sensors
        self._traits = traits_of(board.name)
        self._counter_row = None if self._traits.counts_on_the_host else board.counter_row
        self._counter = PacketCounter(self._traits.counting)
        self._unfinished = np.empty((board.n_rows, 0))
        self._timestamps = np.empty(0)

    def push(self, rows: Floats) -> Packet:
        """Convert (the board's rows, samples) into a packet."""
        rows = self._whole_packets(np.hstack([self._unfinished, rows]))
        samples = self._layout.scale_all(rows[self._rows])
        if self._sensors:
            samples = np.vstack([samples, *self._sensors.samples(rows)])
        timestamps = rows[self._board.time_row]
        # Data that has passed through BrainFlow's playback board once is timestamped in seconds.
        timestamps = np.where(
            timestamps > LATEST_UNIX_S, timestamps * self._traits.seconds_per_stamp, timestamps
        )
        if self._traits.is_broadcast:
            self._refuse_a_mixture(timestamps)
        markers = self._markers(rows)
        if self._counter_row is None:
            return Packet(samples, timestamps, markers=markers)
        skipped = self._counter.push(rows[self._counter_row])
        return Packet(samples, timestamps, skipped, self._counter.cycle, markers)

    def _markers(self, rows: Floats) -> list[PacketMarker]:
        """BrainFlow puts each marker on one sample, so that equal neighbours are two."""
        if self._board.marker_row is None:
            return []
        codes = np.nan_to_num(rows[self._board.marker_row])
        return [PacketMarker(f"{codes[at]:.10g}", "board", int(at)) for at in np.flatnonzero(codes)]

    def _whole_packets(self, rows: Floats) -> Floats:
        """Hold back a partial packet, since only a Muse packet's last timestamp is real."""
        size = self._counter.samples_per_packet
        end = rows.shape[1]
        if self._counter_row is not None and size > 2 and end:
            counts = rows[self._counter_row, -size:]
            end -= np.count_nonzero(counts == counts[-1]) % size
        self._unfinished = rows[:, end:]
        return rows[:, :end]

    def _refuse_a_mixture(self, timestamps: Floats) -> None:
        """Detect two units in one stream, by twice the samples or by alternating clocks."""
        length = round(_MIXED_S * self._board.rate)
        self._timestamps = np.concatenate([self._timestamps, timestamps])[-length:]
        is_crowded = len(self._timestamps) == length and np.ptp(self._timestamps) < _MIXED_S / 1.5
        if is_crowded or np.count_nonzero(np.diff(self._timestamps) < -0.5) >= 3:
            raise InputError(
                f"More than one {self._board.name} is sending, and their samples are mixed. "
                f"Name yours with {as_flag(self._traits.pins)}."
            )
