"""EEG, events and impedances from the NetStreaming server of Curry 8.

It follows public clients, and has not met an amplifier. docs/headsets.md lists what is unconfirmed.
"""

import struct
from collections import deque
from collections.abc import Generator, Iterator
from typing import NamedTuple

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
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, Impedances, Notice, StreamInfo

_ASK_VERSION, _ASK_CHANNELS, _ASK_BASICS, _START, _STOP = ((b"CTRL", 2, n) for n in (1, 3, 6, 8, 9))
_ACQUIRING, _NOT_ACQUIRING, _CHECK_BEGINS, _CHECK_ENDS = ((b"CTRL", 1, n) for n in (1, 2, 3, 4))
_VERSION, _BASICS, _CHANNELS = ((b"DATA", 1, n) for n in (1, 2, 4))
_EEG = (b"DATA", 2, 1)
_COMPRESSED_EEG = (b"DATA", 2, 2)
_EVENTS = (b"DATA", 3, 3)
_IMPEDANCES = (b"DATA", 4, 1)
CURRY = Protocol(
    "Curry",
    "curry",
    4455,
    has_counter=True,
    requests=(_ASK_VERSION, _ASK_CHANNELS, _ASK_BASICS, _START, _STOP),
    goodbye=(_STOP,),
    if_absent="Switch on its NetStreaming server, and check the port and the firewall.",
)

_CHANNEL = struct.Struct("<i80si")  # its ID, label and type; what follows varies with the version
_CHANNEL_BYTES = range(_CHANNEL.size, 257)
_EVENT = struct.Struct("<iiii520s")
_TYPES = {0: "EEG", 101: "EEG", 1: "", 3: "trigger"}
_KNOWN_VERSIONS = (802, 803)
_IDLE_S = 1.0  # between two questions to a Curry without an amplifier
_LONGEST_CHECK_S = 600  # of silence; a new connection would not know of the check
_EVENT_REACH_S = 30  # an event further from the latest sample is on some other count
_SAME_TRIGGER_S = 0.005
_MOST_MARKERS = 1000  # that wait for samples
_DAMAGED = Notice("Part of Curry's stream was damaged, and is left out. Check the network.")
_CHECKING = Notice("Curry is checking the impedances. The EEG waits until that ends.")


class _Amplifier(NamedTuple):
    rate: int
    columns: list[Column]


def curry_source(target: str, options: SourceOptions) -> Generator[Event, None, None]:
    """Stream from HOST[:PORT]."""
    return server_source(CURRY, _NetStreaming, target, options)


class _NetStreaming(Connection):
    if_silent = "Check that Curry is acquiring."

    def __init__(self, server: Server, options: SourceOptions) -> None:
        self._server = server
        server.send(_ASK_VERSION)
        self._amplifier = self._ask_of_the_amplifier()
        rate, columns = self._amplifier
        self._layout = layout = choose_layout(columns, options, f"Curry at {server.place}")
        self.info = StreamInfo(
            options.rate or rate,
            layout.names,
            "Curry NetStreaming",
            device="Curry",
            notes=layout.notes,
            aux=layout.aux_streams(options.rate or rate),
            source_id=server.place,
        )
        self.inline = len(self.info.aux)
        self.notices = [*layout.notices, *_doubts_of_version(server.wait_for(_VERSION, 0))]
        self._trigger_row = _trigger_row(columns)
        self._triggers = TriggerColumn()
        self._offset = 0  # from Curry's count to ours, which never goes back
        self._next: int | None = None  # the sample that is due, by our count
        self._last_block = DAMAGE
        self._markers: deque[PacketMarker] = deque(maxlen=_MOST_MARKERS)
        self._marked: deque[PacketMarker] = deque(maxlen=_MOST_MARKERS)
        self._news: list[Notice | Impedances] = []
        self._is_checking = False
        self._failure: Exception | None = None
        server.send(_START)

    def _ask_of_the_amplifier(self) -> _Amplifier:
        server = self._server
        basics = server.answer(_ASK_BASICS, _BASICS)
        if len(basics) < 16:
            raise server.damaged("a description that is cut short")
        _, count, rate, width = struct.unpack_from("<4i", basics)
        if count <= 0 or rate <= 0:
            server.wait_for(_ACQUIRING, _IDLE_S)
            raise self._idle()
        if count > MOST_CHANNELS or width != 4:
            raise server.damaged(f"a description of {count} channels of {width} bytes")
        channels = server.answer(_ASK_CHANNELS, _CHANNELS)
        size, rest = divmod(len(channels), count)
        if rest or size not in _CHANNEL_BYTES:
            raise server.damaged(f"{len(channels)} bytes to describe {count} channels")
        described = (_CHANNEL.unpack_from(channels, row * size) for row in range(count))
        return _Amplifier(rate, [_column(_text(label), kind) for _, label, kind in described])

    def _idle(self) -> Unreachable:
        return Unreachable(f"Curry at {self._server.place} is not acquiring. Start its amplifier.")

    def pull(self) -> Packet:
        """The samples that came before a failure are delivered first."""
        if self._failure:
            raise self._failure
        frames = self._server.receive(PULL_S)
        blocks = [np.empty((len(self._amplifier.columns), 0))]
        times = [np.empty(0)]
        try:
            for block, its_times in filter(None, map(self._take, frames)):
                blocks.append(block)
                times.append(its_times)
        except (Unreachable, InputError) as error:
            self._failure = error
        timestamps = np.concatenate(times)
        markers = [self._markers.popleft() for _ in range(len(self._markers)) if len(timestamps)]
        samples = self._layout.scale_all(np.hstack(blocks)[self._layout.all_rows])
        return Packet(samples, timestamps, markers=markers)

    def pull_news(self) -> Iterator[Notice | Impedances]:
        while self._news:
            yield self._news.pop(0)

    def close(self) -> None:
        self._server.close()

    def _take(self, frame: Frame) -> tuple[Floats, Floats] | None:
        """Act on a packet. One of EEG gives its (columns, samples) and their times."""
        kind = frame.kind
        if kind == _EEG and not self._is_checking:
            return self._block(frame)
        if kind == _EVENTS:
            self._note_events(frame.body)
        elif kind == _IMPEDANCES:
            self._note_impedances(frame.body)
        elif kind in (_CHECK_BEGINS, _CHECK_ENDS):
            self._is_checking = kind == _CHECK_BEGINS
            self.patience = _LONGEST_CHECK_S if self._is_checking else Connection.patience
            self._news += [_CHECKING] if self._is_checking else []
        elif kind == _NOT_ACQUIRING:
            raise self._idle()
        elif kind == _ACQUIRING and self._ask_of_the_amplifier() != self._amplifier:
            raise Unreachable(f"Curry at {self._server.place} has another configuration now.")
        elif kind == _COMPRESSED_EEG:
            raise InputError("Curry sends compressed EEG. Set NetStreaming to uncompressed.")
        elif frame is DAMAGE:
            self._news.append(_DAMAGED)
        return None

    def _block(self, frame: Frame) -> tuple[Floats, Floats] | None:
        """Curry's count of samples is the clock, so a packet that is left out becomes a gap."""
        count, rest = divmod(len(frame.body), 4 * len(self._amplifier.columns))
        if rest:
            self._news.append(_DAMAGED)
        if rest or not count or (frame == self._last_block and frame.sample):
            return None
        self._last_block = frame
        if self._next is not None and frame.sample + self._offset < self._next:
            self._offset = self._next - frame.sample  # it has wrapped, or begun again
        first = frame.sample + self._offset
        self._next = first + count
        times = np.arange(first, first + count) / self.info.rate
        with np.errstate(invalid="ignore"):
            columns = np.frombuffer(frame.body, "<f4").astype(float).reshape(count, -1).T
        if self._trigger_row is not None:
            for at, code in self._triggers.push(columns[self._trigger_row]):
                self._mark(code, times[at])
        return columns, times

    def _note_events(self, body: bytes) -> None:
        if len(body) % _EVENT.size:
            self._news.append(_DAMAGED)
            return
        for code, latency, _, _, text in _EVENT.iter_unpack(body):
            sample = latency % 2**32 + self._offset
            if (
                self._next is not None
                and abs(sample - self._next) > _EVENT_REACH_S * self.info.rate
            ):
                sample = self._next
            self._mark(_text(text) or str(code), sample / self.info.rate)

    def _mark(self, label: str, time: float) -> None:
        """Curry may send one trigger both in its column and as an event."""
        for other in self._marked:
            if other.label == label and abs(other.timestamp - time) <= _SAME_TRIGGER_S:
                return
        self._marked.append(marker := PacketMarker(label, "board", timestamp=time))
        self._markers.append(marker)

    def _note_impedances(self, body: bytes) -> None:
        if len(body) % 4 or not max(self._layout.rows) < len(body) // 4 <= MOST_CHANNELS:
            self._news.append(_DAMAGED)
            return
        ohms = struct.unpack(f"<{len(body) // 4}f", body)
        kilohms = {
            name: round(ohms[row] / 1000, 1) if 0 < ohms[row] < 1e15 else None
            for name, row in zip(self._layout.names, self._layout.rows, strict=True)
        }
        self._news.append(Impedances(kilohms))


def _text(field: bytes) -> str:
    return field.decode("utf-16-le", "replace").partition("\0")[0].strip()


def _column(label: str, channel_type: int) -> Column:
    kind = _TYPES.get(channel_type, "other")
    return Column(label, "uV" if kind in ("EEG", "") else "", kind)


def _trigger_row(columns: list[Column]) -> int | None:
    rows = (n for n, it in enumerate(columns) if "trig" in f"{it.kind} {it.label}".lower())
    return next(rows, None)


def _doubts_of_version(body: bytes | None) -> list[Notice]:
    if not body or (version := int.from_bytes(body[:4], "little")) in _KNOWN_VERSIONS:
        return []
    return [
        Notice(
            f"Curry's NetStreaming has version {version}, and is read as 803. Check that the "
            "waveform is the one that Curry shows."
        )
    ]
