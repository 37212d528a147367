"""EEG and triggers from the Acquire server of NeuroScan's Scan 4.

It follows public clients, and has not met an amplifier. docs/headsets.md lists what is unconfirmed.
"""

import struct
import time
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.live.connection import PULL_S, Connection, Unreachable
from hypnostream.devices.neuroscan.server import (
    DAMAGE,
    MOST_CHANNELS,
    Frame,
    Protocol,
    Server,
    server_source,
)
from hypnostream.devices.neuroscan.triggers import TriggerColumn
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import Packet, PacketMarker
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, StreamInfo

_ASK_EDF_HEADER, _START, _STOP, _ASK_BASICS = ((b"CTRL", 3, n) for n in (1, 3, 4, 5))
_CLOSE = (b"CTRL", 1, 2)
_ENDINGS = (_CLOSE, (b"CTRL", 1, 3), (b"CTRL", 2, 2))  # closing, disconnected, acquisition stopped
_EDF_HEADER = (b"DATA", 1, 2)
_BASICS = (b"DATA", 1, 3)
_EEG = {(b"DATA", 2, 1): 2, (b"DATA", 2, 2): 4}  # with the bytes of a sample
ACQUIRE = Protocol(
    "Acquire",
    "acquire",
    4000,
    has_counter=False,
    requests=(_ASK_EDF_HEADER, _START, _STOP, _ASK_BASICS, _CLOSE),
    goodbye=(_STOP, _CLOSE),
    if_absent="Switch on its server, and check the port and the firewall.",
)

_BASIC_INFO = struct.Struct("<6if")
_EDF_HEADER_S = 0.7  # not every server sends one


def acquire_source(target: str, options: SourceOptions) -> Generator[Event, None, None]:
    """Stream from HOST[:PORT]."""
    return server_source(ACQUIRE, _Acquire, target, options)


class _Acquire(Connection):
    if_silent = "Start the acquisition in Acquire, which Hypnostream never does itself."

    def __init__(self, server: Server, options: SourceOptions) -> None:
        self._server = server
        basics = server.answer(_ASK_BASICS, _BASICS)
        if len(basics) < _BASIC_INFO.size:
            raise server.damaged("a description that is cut short")
        _, n_eeg, n_events, block, rate, width, resolution = _BASIC_INFO.unpack_from(basics)
        if not (0 < n_eeg <= n_eeg + n_events <= MOST_CHANNELS and 0 < block <= 10 * rate):
            raise server.damaged(f"a description of {n_eeg} channels in blocks of {block}")
        if width not in _EEG.values():
            raise server.damaged(f"a description with {width} bytes a sample")
        origin = f"Acquire at {server.place}"
        notes = []
        if not options.scale:
            if not 1e-6 < resolution < 1e3:
                raise InputError(f"{origin} states no resolution. Pass --scale with a count's µV.")
            options = replace(options, scale=resolution, unit=None)
            notes.append(f"One count is {resolution:.4g} µV, as it states. --scale sets another.")
        columns = [Column(label) for label in self._labels(n_eeg)]
        self._layout = layout = choose_layout(columns, options, origin)
        self.info = StreamInfo(
            options.rate or rate,
            layout.names,
            "NeuroScan Acquire",
            device="Acquire",
            notes=[*layout.notes, *notes],
            aux=layout.aux_streams(options.rate or rate),
            source_id=server.place,
        )
        self.inline = len(self.info.aux)
        self.notices = layout.notices
        self.packet = block
        self._n_eeg = n_eeg
        self._n_columns = n_eeg + n_events
        self._width = width
        self._triggers = TriggerColumn()
        self._failure: Unreachable | None = None
        server.send(_START)

    def _labels(self, count: int) -> list[str]:
        """Those of its EDF header, or else blanks."""
        self._server.send(_ASK_EDF_HEADER)
        header = self._server.wait_for(_EDF_HEADER, _EDF_HEADER_S) or b""
        stated = header[252:256].strip()
        if not (stated.isdigit() and count <= int(stated) <= (len(header) - 256) // 16):
            return [""] * count
        return [
            header[256 + 16 * row :][:16].decode("latin-1").strip(" \0") for row in range(count)
        ]

    def pull(self) -> Packet:
        """There is no counter, so arrivals time the samples, and damage needs a new connection."""
        if self._failure:
            raise self._failure
        server = self._server
        bodies = []
        for frame in server.receive(PULL_S):
            if frame.kind in _ENDINGS:
                self._failure = Unreachable(
                    f"Acquire at {server.place} has stopped. Start it again."
                )
            elif frame is DAMAGE or (frame.kind in _EEG and not self._fits(frame)):
                self._failure = server.damaged("a packet that does not fit its description")
            elif frame.kind in _EEG:
                bodies.append(frame.body)
            if self._failure:
                break
        now = time.perf_counter()
        counts = np.frombuffer(b"".join(bodies), f"<i{self._width}")
        columns = counts.reshape(-1, self._n_columns).T.astype(float)
        timestamps = now - np.arange(columns.shape[1])[::-1] / self.info.rate
        has_triggers = self._n_columns > self._n_eeg and bodies
        triggers = self._triggers.push(columns[self._n_eeg]) if has_triggers else []
        markers = [PacketMarker(code, "board", at) for at, code in triggers]
        samples = self._layout.scale_all(columns[self._layout.all_rows])
        return Packet(samples, timestamps, markers=markers)

    def _fits(self, frame: Frame) -> bool:
        is_whole = len(frame.body) % (self.packet * self._n_columns * self._width) == 0
        return is_whole and _EEG[frame.kind] == self._width

    def close(self) -> None:
        self._server.close()
