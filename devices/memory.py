"""EEG that a program already holds: an array, or an MNE Raw."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.formats.mne.reader import read_raw
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_CHANNELS, Chunk, Event, StreamInfo

_VALUES_AT_ONCE = 2**18


def is_in_memory(source: object) -> bool:
    return isinstance(source, np.ndarray) or hasattr(source, "get_channel_types")


def read_memory(source: Any, options: SourceOptions) -> Iterator[Event]:
    if isinstance(source, np.ndarray):
        return _read_array(np.atleast_2d(source), options)
    if not hasattr(source, "n_times"):
        raise InputError(f"An MNE {type(source).__name__} is not continuous. Pass the Raw.")
    return read_raw(source, "The Raw", "MNE Raw", options)


def _read_array(values: Any, options: SourceOptions) -> Iterator[Event]:
    if (
        values.ndim != 2
        or values.dtype.kind not in "iuf"
        or not 0 < len(values) <= 2 * MAX_CHANNELS
    ):
        raise InputError(
            f"The array is {values.shape} of {values.dtype}. Pass numbers as channels by samples."
        )
    if options.rate is None:
        raise InputError("An array does not say its sampling rate. Pass rate=, in Hz.")
    layout = choose_layout([Column()] * len(values), options, "The array")
    yield StreamInfo(options.rate, layout.names, "array")
    yield from layout.notices
    step = _VALUES_AT_ONCE // len(values)
    for start in range(0, values.shape[1], step):
        yield Chunk(layout.apply(values[:, start : start + step]))
