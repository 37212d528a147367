"""Facts about each program that sends EEG over LSL, beyond what its stream says."""

import re
from dataclasses import dataclass

from hypnostream.devices.channels.montages import fit_montage
from hypnostream.streamer.stream import HighPass

# pylsl makes one up for each run of a sender that gives none, and muselsl may know no address.
_NO_IDENTITY = re.compile(r"-?\d{15,20}|MuseNone")


@dataclass(frozen=True)
class Sender:
    """A sending program, recognised by its stream's `name`, or else by type, width and rate."""

    title: str = ""
    name: str = ""  # a pattern
    shape: tuple[str, int, float] | None = None
    aliases: tuple[str, ...] = ()  # that `lsl:NAME` takes for it
    is_eeg: bool = False  # whatever type it declares
    identity: str = r"\S$"  # a pattern for "NAME SOURCE_ID" that names one headset; "" if none does
    if_anonymous: str = "Give it a name or a source ID of its own in the program that sends it."
    packet: int = 1  # samples are lost in whole packets of this many
    rail: float | None = None  # µV either side of zero
    labels: tuple[str, ...] = ()  # of a stream that has none
    counter: int | None = None  # its column


SENDERS = (
    Sender("muselsl", r"Muse", packet=12),
    Sender("BlueMuse", r"Muse.+ EEG", identity=r"^Muse", packet=12),
    Sender(
        "the OpenBCI GUI",
        r"obci_eeg\d",
        identity="",
        if_anonymous="Give each bed's stream a name of its own in the GUI's networking widget.",
    ),
    Sender(
        "NeuroScan",
        r"Neuroscan",
        identity="",
        if_anonymous="Send only one amplifier from each computer.",
    ),
    Sender(
        "Curry",
        r"CURRYStream",
        aliases=("curry", "neuroscan"),
        is_eeg=True,
        identity="",
        if_anonymous="Send only one amplifier from each computer.",
    ),
    Sender(
        "a Unicorn",
        r"UN-\d.*|Unicorn.*",
        shape=("data", 17, 250),
        aliases=("unicorn",),
        is_eeg=True,
        identity=r"UN-\d",
        rail=750_000,
        labels=tuple(fit_montage("unicorn", 17).labels),
        counter=15,
    ),
)


def sender_of(name: str, kind: str, n_channels: int, rate: float) -> Sender:
    for sender in SENDERS:
        if sender.shape == (kind.lower(), n_channels, rate):
            return sender
        if not sender.shape and is_named_as(sender, name):
            return sender
    return Sender()


def highpass_of(name: str) -> HighPass | None:
    """The filter that a stream of this name is known to have passed."""
    is_neurosity = re.match(r"(Crown|Notion|Neurosity)\b", name, re.IGNORECASE)
    return HighPass(2, origin="Neurosity") if is_neurosity else None


def is_named_as(sender: Sender, name: str) -> bool:
    return bool(re.fullmatch(sender.name, name, re.IGNORECASE))


def lasting_id(source_id: str) -> str:
    """The source ID, unless it is one that says nothing of the headset."""
    return "" if _NO_IDENTITY.fullmatch(source_id) else source_id


def serial_of(sender: Sender, name: str, source_id: str) -> str:
    """The headset's lasting identity, if known. An unknown sender's ID may change on each run."""
    if not (sender.title and gives_identity(sender, name, source_id)):
        return ""
    return f"source ID {lasting_id(source_id) or name}"


def gives_identity(sender: Sender, name: str, source_id: str) -> bool:
    """Whether the stream's name and source ID belong to one headset and no other."""
    return bool(sender.identity and re.search(sender.identity, f"{name} {lasting_id(source_id)}"))
