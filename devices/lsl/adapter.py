"""EEG from a Lab Streaming Layer outlet."""

from collections.abc import Generator, Sequence
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np

from hypnostream.devices.channels.auxiliary import named_apart
from hypnostream.devices.live.connection import PULL_S, Connection, stay_connected
from hypnostream.devices.live.sensors import AuxPacket
from hypnostream.devices.lsl.columns import stream_layout
from hypnostream.devices.lsl.identity import Identity, lost
from hypnostream.devices.lsl.markers import MarkerClock
from hypnostream.devices.lsl.outlets import Outlet, choose_outlet, find_outlets, pylsl
from hypnostream.devices.lsl.senders import (
    gives_identity,
    highpass_of,
    is_named_as,
    lasting_id,
    serial_of,
)
from hypnostream.devices.lsl.siblings import SiblingInlet, is_a_muse, siblings_of
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.counters import PacketCounter
from hypnostream.devices.timing.gaps import Packet
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, Notice, StreamInfo

_OPEN_S = 3.0
_MOST_SAMPLES = 4096
_COUNTED_WITHIN = 100  # samples, by which a counter has shown itself


def lsl_source(name: str, options: SourceOptions) -> Generator[Event, None, None]:
    """Stream from the outlet of that name or source ID, or from the only one in reach."""
    identity: Identity | None = None

    def connect() -> _Inlet:
        nonlocal identity
        in_reach = find_outlets()
        outlet = identity.find(in_reach) if identity else choose_outlet(in_reach, name, options)
        identity = identity or Identity(outlet, in_reach)
        return _Inlet(outlet, siblings_of(outlet, in_reach), identity, options)

    return stay_connected(connect, options)


class _Inlet(Connection):
    if_silent = "Check that it is on, and that its program is streaming."

    def __init__(
        self, outlet: Outlet, siblings: Sequence[Outlet], identity: Identity, options: SourceOptions
    ) -> None:
        origin = f"The LSL stream {outlet.name!r}"
        sender = outlet.sender
        self._outlet = outlet
        self._identity = identity
        if not (rate := options.rate or outlet.rate):
            raise InputError(f"{origin} declares no sampling rate. Pass it with --rate.")
        # liblsl's own recovery hides a dead source, and its smoothing of timestamps hides gaps.
        self._inlet = pylsl.StreamInlet(outlet.handle, recover=False)
        try:
            header = ElementTree.fromstring(self._inlet.info(_OPEN_S).as_xml())
            self._layout = stream_layout(header, options, origin)
            device = f"LSL {outlet.name}"
            self.info = StreamInfo(
                rate,
                self._layout.names,
                "LSL",
                device=device,
                rail=sender.rail,
                notes=self._layout.notes,
                serial=serial_of(sender, outlet.name, outlet.source_id),
                highpass=highpass_of(outlet.name),
                source_id=_source_id(outlet),
            )
            self._inlet.open_stream(_OPEN_S)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise lost(outlet) from None
        except (ElementTree.ParseError, UnicodeError):
            raise InputError(f"{origin} has an unreadable description. Check its sender.") from None
        self._siblings = [SiblingInlet(it, is_head_aligned=is_a_muse(outlet)) for it in siblings]
        self._describe_other_signals()
        doubts = [Notice(identity.warning)] if identity.warning else []
        self.notices = [*self._layout.notices, *doubts]
        self.is_identified = not doubts
        self.packet = sender.packet
        self._counter = PacketCounter()
        self._counter_column = sender.counter
        self._received = 0
        markers = options.lsl_markers
        self._marker_clock = None if markers is None else MarkerClock(self._inlet, markers)
        is_vouched_for = options.labels or options.montage or options.channels
        self._is_guessed = not (is_vouched_for or is_named_as(sender, outlet.name))

    def pull(self) -> Packet:
        try:
            values, timestamps = self._inlet.pull_chunk(
                PULL_S, _MOST_SAMPLES, min_samples=1, as_numpy=True
            )
        except pylsl.util.LostError:
            raise lost(self._outlet) from None
        columns = np.asarray(values, dtype=float).reshape(-1, self._outlet.n_channels).T
        samples = self._layout.scale_all(columns[self._layout.all_rows])
        timestamps = np.asarray(timestamps, dtype=float)
        if len(timestamps):
            self._identity.note_alive()
        markers = self._marker_clock.take(timestamps) if self._marker_clock else ()
        if self._counter_column is None:
            return Packet(samples, timestamps, markers=markers)
        skipped = self._counter.push(columns[self._counter_column])
        self._received += len(timestamps)
        if self._is_guessed and self._received > _COUNTED_WITHIN and not self._counter.is_steady:
            raise InputError(
                f"The LSL stream {self._outlet.name!r} has the shape of "
                f"{self._outlet.sender.title}'s, but not its counter. "
                "Name its columns with --labels."
            )
        return Packet(samples, timestamps, skipped, self._counter.cycle, markers)

    def pull_aux(self) -> list[AuxPacket]:
        return [packet for sibling in self._siblings for packet in sibling.pull()]

    def close(self) -> None:
        self._inlet.close_stream()
        for sibling in self._siblings:
            sibling.close()

    def _describe_other_signals(self) -> None:
        inline = self._layout.aux_streams(self.info.rate)
        aux = named_apart([*inline, *(it for sibling in self._siblings for it in sibling.streams)])
        self.inline = len(inline)
        self.info = replace(self.info, aux=tuple(aux))
        rest = iter(aux[len(inline) :])
        for sibling in self._siblings:
            sibling.streams = [next(rest) for _ in sibling.streams]


def _source_id(outlet: Outlet) -> str:
    is_telling = gives_identity(outlet.sender, outlet.name, outlet.source_id)
    return f"source ID {lasting_id(outlet.source_id) or outlet.name}" if is_telling else ""
