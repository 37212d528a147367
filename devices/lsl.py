"""EEG from a Lab Streaming Layer outlet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hypnostream.devices.live import PULL_S, Unreachable, stay_connected
from hypnostream.devices.lsl_columns import stream_layout
from hypnostream.devices.native import missing_liblsl
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import Packet
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, StreamInfo

try:
    import pylsl
    from pylsl.util import LostError
    from pylsl.util import TimeoutError as LslTimeoutError
except (ImportError, OSError, RuntimeError):
    raise missing_liblsl() from None

_SEARCH_S = 1.0
_OPEN_S = 3.0
_MOST_SAMPLES = 4096


@dataclass(frozen=True)
class Outlet:
    """A stream in reach."""

    name: str
    type: str
    n_channels: int
    rate: float
    source_id: str
    uid: str
    is_numeric: bool
    handle: Any = field(repr=False, compare=False)

    @property
    def is_eeg(self) -> bool:
        return self.is_numeric and self.type.lower() in ("eeg", "exg")

    def answers_to(self, name: str) -> bool:
        return name.lower() in (self.name.lower(), self.source_id.lower(), self.uid[:8])

    def address(self, among: Sequence["Outlet"]) -> str:
        """The plainest SOURCE that means this stream and no other."""
        rivals = [other for other in among if other != self and other.is_eeg]
        names = [name for name in (self.name, self.source_id) if name]
        unique = [name for name in names if not any(other.answers_to(name) for other in rivals)]
        return f"lsl:{unique[0] if unique else self.uid[:8]}"


def find_outlets() -> list[Outlet]:
    outlets = [
        Outlet(
            name=found.name(),
            type=found.type(),
            n_channels=found.channel_count(),
            rate=found.nominal_srate(),
            source_id=found.source_id(),
            uid=found.uid(),
            is_numeric=found.channel_format() != pylsl.cf_string,
            handle=found,
        )
        for found in pylsl.resolve_streams(_SEARCH_S)
    ]
    return sorted(outlets, key=lambda outlet: (outlet.name, outlet.source_id, outlet.type))


def lsl_source(name: str, options: SourceOptions) -> Iterator[Event]:
    """The EEG stream of that name or source ID, or the only one in reach if `name` is empty."""
    others: set[str] = set()

    def connect() -> _Inlet:
        nonlocal name
        outlets = [outlet for outlet in find_outlets() if outlet.uid not in others]
        outlet = _choose(outlets, name, options)
        inlet = _Inlet(outlet, options)
        # After a dropout, the headset at the next bed must not pass for this one.
        others.update(other.uid for other in outlets if other != outlet)
        name = outlet.name if name in ("", outlet.uid[:8]) else name
        return inlet

    return stay_connected(connect, options)


def _choose(outlets: Sequence[Outlet], name: str, options: SourceOptions) -> Outlet:
    named = [outlet for outlet in outlets if not name or outlet.answers_to(name)]
    eeg = [outlet for outlet in named if outlet.is_eeg]
    if name and not eeg:
        vouched_for = options.channels or options.labels or options.montage
        eeg = [outlet for outlet in named if outlet.is_numeric and (vouched_for or not outlet.type)]
        if named and not eeg:
            raise InputError(
                f"The LSL stream {name!r} is of type {named[0].type!r}, not EEG. Choose another "
                "from `hypnostream devices`, or name its EEG channels with --channels."
            )
    if len(eeg) > 1:
        choices = ", ".join(outlet.address(outlets) for outlet in eeg)
        raise InputError(f"{len(eeg)} EEG streams are in reach. Choose one: {choices}.")
    if not eeg:
        wanted = f"LSL stream {name!r}" if name else "EEG stream over LSL"
        seen = ", ".join(sorted({f"{outlet.name} ({outlet.type})" for outlet in outlets}))
        raise Unreachable(
            f"No {wanted} is in reach{f', only {seen}' if seen else ''}. "
            "Switch the headset on and start its streaming program."
        )
    return eeg[0]


class _Inlet:
    def __init__(self, outlet: Outlet, options: SourceOptions) -> None:
        origin = f"The LSL stream {outlet.name!r}"
        self._lost = Unreachable(f"{origin} was lost. Waiting for it to come back.")
        if not (rate := options.rate or outlet.rate):
            raise InputError(f"{origin} declares no sampling rate. Pass it with --rate.")
        # liblsl's own recovery hides a dead source, and its smoothing of stamps hides gaps.
        self._inlet = pylsl.StreamInlet(outlet.handle, recover=False)
        try:
            header = ElementTree.fromstring(self._inlet.info(_OPEN_S).as_xml())
            self._layout = stream_layout(header, options, origin)
            self.info = StreamInfo(rate, self._layout.names, "LSL", device=f"LSL {outlet.name}")
            self._inlet.open_stream(_OPEN_S)
        except (LostError, LslTimeoutError):
            raise self._lost from None
        except (ElementTree.ParseError, UnicodeError):
            raise InputError(f"{origin} has an unreadable description. Check its sender.") from None
        self.notices = self._layout.notices
        self._n_columns = outlet.n_channels

    def pull(self) -> Packet:
        try:
            values, stamps = self._inlet.pull_chunk(
                PULL_S, _MOST_SAMPLES, min_samples=1, as_numpy=True
            )
        except LostError:
            raise self._lost from None
        values = np.asarray(values, dtype=float).reshape(-1, self._n_columns)
        return Packet(self._layout.apply(values.T), np.asarray(stamps, dtype=float))

    def close(self) -> None:
        self._inlet.close_stream()
