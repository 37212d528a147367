"""A board's signals other than EEG, in each of its presets."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hypnostream.devices.brainflow.catalogue import Board, board_shim
from hypnostream.devices.channels.auxiliary import AuxColumn, grouped
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.stream import AuxStream

# By BrainFlow's name for the rows: their type, label and unit.
_SIGNALS = {
    "eog_channels": ("EOG", "EOG", "uV"),
    "emg_channels": ("EMG", "EMG", "uV"),
    "ecg_channels": ("ECG", "ECG", "uV"),
    "accel_channels": ("acceleration", "Accel", "g"),
    "gyro_channels": ("gyroscope", "Gyro", "deg/s"),
    "ppg_channels": ("PPG", "PPG", ""),
    "optical_channels": ("PPG", "PPG", ""),
    "eda_channels": ("EDA", "EDA", ""),
    "temperature_channels": ("temperature", "Temp", ""),
    "battery_channel": ("battery", "Battery", "%"),
}


@dataclass(frozen=True)
class Preset:
    """One of a board's buffers, which has its own rate and timestamps. The EEG is in number 0."""

    number: int
    time_row: int
    streams: Mapping[AuxStream, list[int]]  # each with its rows

    def samples(self, rows: Floats) -> list[Floats]:
        """Each stream's (channels, samples). A battery reads 0 or less until it has reported."""
        return [
            np.where(rows[own] > 0, rows[own], np.nan) if stream.type == "battery" else rows[own]
            for stream, own in self.streams.items()
        ]


@cache
def presets_of(board: Board) -> list[Preset]:
    presets = []
    for number in sorted(board_shim.BoardShim.get_board_presets(board.id)):
        facts = board_shim.BoardShim.get_board_descr(board.id, number)
        is_a_muse = board.name.startswith("muse")
        streams = grouped(_columns(facts), facts["sampling_rate"], is_head_aligned=is_a_muse)
        if streams or not number:
            presets.append(Preset(number, facts["timestamp_channel"], streams))
    return presets


def _columns(facts: Mapping[str, Any]) -> Iterator[AuxColumn]:
    """A row that the user may wire as they like is listed under several types, EEG among them."""
    taken = set(facts.get("eeg_channels", ()))
    for key, (kind, name, unit) in _SIGNALS.items():
        rows = [row for row in np.atleast_1d(facts.get(key, [])).tolist() if row not in taken]
        taken.update(rows)
        endings = "XYZ" if name in ("Accel", "Gyro") and len(rows) == 3 else range(1, len(rows) + 1)
        for row, ending in zip(rows, endings, strict=True):
            yield AuxColumn(row, name if len(rows) == 1 else f"{name} {ending}", kind, unit)
