"""The LSL streams in reach, and which of them the user means."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from hypnostream.devices.live.connection import Unreachable
from hypnostream.devices.live.native import missing_liblsl
from hypnostream.devices.lsl.senders import Sender, sender_of
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError

try:
    import pylsl as pylsl
    import pylsl.util
except (ImportError, OSError, RuntimeError):
    raise missing_liblsl() from None

_SEARCH_S = 1.0


@dataclass(frozen=True)
class Outlet:
    """A stream in reach."""

    name: str
    type: str
    n_channels: int
    rate: float
    source_id: str
    uid: str  # new with each run of the sender
    host: str
    created: float  # on that host's LSL clock
    is_numeric: bool
    handle: Any = field(repr=False, compare=False)

    @property
    def sender(self) -> Sender:
        return sender_of(self.name, self.type, self.n_channels, self.rate)

    @property
    def is_eeg(self) -> bool:
        is_vouched_for = self.sender.is_eeg and self.rate > 0
        return self.is_numeric and (self.type.lower() in ("eeg", "exg") or is_vouched_for)

    def answers_to(self, name: str) -> bool:
        own = (self.name.lower(), self.source_id.lower(), self.uid[:8])
        return name.lower() in (*own, f"{self.name}@{self.host}".lower(), *self.sender.aliases)

    def address(self, among: Sequence["Outlet"]) -> str:
        """The shortest SOURCE that identifies this stream."""
        rivals = [other for other in among if other != self and other.is_eeg]
        names = [name for name in (self.name, self.source_id, f"{self.name}@{self.host}") if name]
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
            host=found.hostname(),
            created=found.created_at(),
            is_numeric=found.channel_format() != pylsl.cf_string,
            handle=found,
        )
        for found in pylsl.resolve_streams(_SEARCH_S)
    ]
    return sorted(outlets, key=lambda outlet: (outlet.name, outlet.source_id, outlet.type))


def choose_outlet(outlets: Sequence[Outlet], name: str, options: SourceOptions) -> Outlet:
    """The EEG stream that answers to `name`, or the only one if that is empty."""
    named = [outlet for outlet in outlets if not name or outlet.answers_to(name)]
    named = [outlet for outlet in named if outlet.name.lower() == name.lower()] or named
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
