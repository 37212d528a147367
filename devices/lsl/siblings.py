"""The streams of motion, PPG and battery that a Muse's senders open beside its EEG."""

import re
from collections.abc import Sequence
from contextlib import suppress
from xml.etree import ElementTree

import numpy as np

from hypnostream.devices.channels.auxiliary import AuxColumn, aux_type, aux_unit, grouped
from hypnostream.devices.live.sensors import AuxPacket
from hypnostream.devices.lsl.columns import stream_columns
from hypnostream.devices.lsl.outlets import Outlet, pylsl
from hypnostream.devices.lsl.senders import lasting_id
from hypnostream.streamer.stream import AuxStream

_OPEN_S = 2.0
_MOST_SAMPLES = 1024
_MOST_CHANNELS = 32
_SLOWEST_HZ = 0.1  # taken for a stream that declares no rate
_NAMES = {"acceleration": "Accel", "gyroscope": "Gyro"}
_OPENMUSE = re.compile(r"Muse[-_]\w+ \((.+)\)")
_BLUEMUSE = re.compile(r"(Muse.+) \w+")


def siblings_of(eeg: Outlet, in_reach: Sequence[Outlet]) -> list[Outlet]:
    """The other streams of the same headset. There are none if another could be taken for it."""
    if not (key := _headset(eeg)):
        return []
    own = [it for it in in_reach if _headset(it) == key and it.host == eeg.host and it != eeg]
    if any(outlet.is_eeg for outlet in own):
        return []
    return [it for it in own if it.is_numeric and it.n_channels <= _MOST_CHANNELS]


def is_a_muse(outlet: Outlet) -> bool:
    return outlet.name.startswith("Muse")


def _headset(outlet: Outlet) -> tuple[str, ...]:
    """What all the streams of one headset share. BlueMuse gives every headset one source ID."""
    if found := _OPENMUSE.fullmatch(outlet.name) or _BLUEMUSE.fullmatch(outlet.name):
        return ("name", found[1])
    identity = lasting_id(outlet.source_id)
    return ("ID", outlet.name, identity) if identity or outlet.name == "Muse" else ()


class SiblingInlet:
    """One of those streams. It has no `streams` if it cannot be opened, or holds no signal."""

    def __init__(self, outlet: Outlet, *, is_head_aligned: bool) -> None:
        # liblsl brings it back if its sender restarts, by its name, type and source ID.
        self._inlet = pylsl.StreamInlet(outlet.handle, recover=bool(lasting_id(outlet.source_id)))
        self._n_channels = outlet.n_channels
        self._rows: list[list[int]] = []
        self.streams: list[AuxStream] = []
        failures = (pylsl.util.LostError, pylsl.util.TimeoutError, ElementTree.ParseError)
        with suppress(*failures, UnicodeError):
            header = ElementTree.fromstring(self._inlet.info(_OPEN_S).as_xml())
            rate = outlet.rate if 0 < outlet.rate < 1e4 else _SLOWEST_HZ
            found = grouped(_signals(header, outlet), rate, is_head_aligned=is_head_aligned)
            if found:
                self._inlet.open_stream(_OPEN_S)
            self.streams = list(found)
            self._rows = list(found.values())

    def pull(self) -> list[AuxPacket]:
        packets = []
        with suppress(pylsl.util.LostError):
            while self._inlet.samples_available():
                values, stamps = self._inlet.pull_chunk(0, _MOST_SAMPLES, as_numpy=True)
                if not len(stamps):
                    break
                columns = np.asarray(values, dtype=float).reshape(-1, self._n_channels).T
                packets += [
                    AuxPacket(stream, columns[rows], np.array(stamps, dtype=float))
                    for stream, rows in zip(self.streams, self._rows, strict=True)
                ]
        return packets

    def close(self) -> None:
        self._inlet.close_stream()


def _signals(header: ElementTree.Element, outlet: Outlet) -> list[AuxColumn]:
    columns = stream_columns(header)
    found = []
    for row, column in enumerate(columns):
        kind = aux_type(column.label, column.kind, outlet.type, outlet.name)
        if "ACCGYRO" in f"{outlet.type} {outlet.name}".upper() and len(columns) == 6:
            kind = "acceleration" if row < 3 else "gyroscope"
        if kind in _NAMES:
            label = f"{_NAMES[kind]} {'XYZ'[row % 3]}"
        elif kind == "PPG":
            label = f"PPG {row + 1}"
        else:
            label = column.label or f"{kind} {row + 1}"
        if kind and (kind != "battery" or len(columns) == 1 or aux_type(column.label) == kind):
            found.append(AuxColumn(row, label, kind, aux_unit(kind, column.unit)))
    return found
