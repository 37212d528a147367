"""A night of a Hypnodyne ZMax: a folder with an EDF file for each sensor."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.formats.edf.reader import read_edf
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Event, Notice, StreamInfo

_SIDES = ("EEG L", "EEG R")


def zmax_files(folder: Path) -> list[Path]:
    """The files of EEG, or none if the folder is not a ZMax's."""
    files = [folder / f"{side}.edf" for side in _SIDES]
    return files if all(file.is_file() for file in files) else []


def read_zmax(folder: Path, options: SourceOptions) -> Iterator[Event]:
    layout = choose_layout([Column(side, "uV") for side in _SIDES], options, folder.name)
    readers = [read_edf(file, SourceOptions(rate=options.rate)) for file in zmax_files(folder)]
    left, right = (next(reader, None) for reader in readers)
    if not (isinstance(left, StreamInfo) and isinstance(right, StreamInfo)):
        return
    if (left.rate, left.start) != (right.rate, right.start) or len(
        left.channels + right.channels
    ) != 2:
        raise InputError(f"The EEG files in {folder.name} are not of one night. Name one of them.")
    note = "The folder is taken for one night of a ZMax, and its other sensors are left out."
    yield replace(left, channels=layout.names, format="ZMax", notes=(note, *layout.notes), aux=())
    yield from layout.notices
    held = [np.empty(0), np.empty(0)]
    sides = [chain(_samples(reader), [None]) for reader in readers]
    while (fresh := next(sides[short := int(len(held[1]) < len(held[0]))])) is not None:
        held[short] = np.concatenate([held[short], fresh])
        if count := min(map(len, held)):
            yield Chunk(layout.apply(np.array([side[:count] for side in held])))
            held = [side[count:] for side in held]
    if len(held[1 - short]) or next(sides[1 - short]) is not None:
        yield Notice(f"{_SIDES[short]}.edf is the shorter of the two, and the night ends with it.")


def _samples(events: Iterator[Event]) -> Iterator[Floats]:
    for event in events:
        if isinstance(event, Chunk):
            yield np.concatenate([np.full(event.gap, np.nan), event.samples[0]])
