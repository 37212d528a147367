"""What a source of EEG yields: a description, then chunks, with notices in between."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

MIN_RATE, MAX_RATE = 100, 2048
MAX_CHANNELS = 256
HARMLESS_HZ = 0.6  # laboratories have a high-pass up to here, and the stager expects that
MAX_HIGH_PASS_HZ = 5  # behind a higher one, no slow waves are left to restore
SIMULATOR = "simulator"  # begins the name of a headset that is not real
UNKNOWN_START = datetime(1985, 1, 1)  # what anonymisers write; on that day only the time counts


def has_date(start: datetime) -> bool:
    return start.date() != UNKNOWN_START.date()


@dataclass(frozen=True)
class HighPass:
    """A Butterworth high-pass that the headset has already applied. At 0 Hz, there is none."""

    hz: float
    order: int | None = None  # None where it is unknown
    origin: str = "The source"  # who says so, as the subject of a sentence; empty for a guess

    def power_gain(self, hz: Floats) -> Floats:
        """At frequencies above 0. An unknown order is taken for the second."""
        return 1 / (1 + (self.hz / hz) ** (2 * (self.order or 2)))


@dataclass(frozen=True)
class StreamInfo:
    """Describes the chunks that follow it."""

    rate: float
    channels: tuple[str, ...]
    format: str = "custom"
    simulated: bool = False
    device: str = ""  # tells one kind of headset from another, where `format` does not
    onset: float = 0.0  # of the first sample, in seconds after the start time in a file's header
    start: datetime | None = None  # of the first sample, on the recorder's own clock
    rail: float | None = None  # the amplifier's limit in µV, either side of zero, where known
    notes: Sequence[str] = field(default=(), compare=False)  # for `inspect`: what was inferred
    serial: str = ""  # tells two headsets of one kind apart, where the source does
    skipped: float = 0.0  # the seconds of its file that --start cut off
    highpass: HighPass | None = None  # where the user, the file or the maker states one

    def __post_init__(self) -> None:
        object.__setattr__(self, "rate", float(self.rate))
        object.__setattr__(self, "channels", tuple(self.channels))
        if not MIN_RATE <= self.rate <= MAX_RATE:
            raise InputError(
                f"The sampling rate is {self.rate:g} Hz, and {MIN_RATE} to {MAX_RATE} Hz is "
                "needed. Record within that range, or pass --rate if the figure is wrong."
            )
        if not 1 <= len(self.channels) <= MAX_CHANNELS:
            raise InputError(
                f"There are {len(self.channels)} EEG channels, and 1 to {MAX_CHANNELS} are "
                "needed. Choose some with --channels."
            )


@dataclass(frozen=True, eq=False)
class Chunk:
    """Samples as (channels, samples) in µV, after `gap` samples that were lost.

    NaN marks a value that was lost on one channel. A live source with nothing to say yields an
    empty chunk a few times a second, which lets the monitor notice a stall.
    """

    samples: Floats
    gap: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.atleast_2d(np.asarray(self.samples, dtype=float)))

    @classmethod
    def empty(cls, n_channels: int, gap: int = 0) -> "Chunk":
        return cls(np.empty((n_channels, 0)), gap)

    @property
    def span(self) -> int:
        """How far the chunk moves the sample clock."""
        return self.gap + int(self.samples.shape[1])

    def between(self, start: int, stop: int) -> "Chunk":
        """A part of the chunk, counted from the beginning of its gap."""
        samples = self.samples[:, max(start - self.gap, 0) : max(stop - self.gap, 0)]
        return Chunk(samples, max(min(stop, self.gap) - start, 0))

    def split(self, span: int) -> Iterator["Chunk"]:
        """The chunk in pieces no longer than `span`."""
        for start in range(0, self.span, span):
            yield self.between(start, start + span)


@dataclass(frozen=True)
class Notice:
    """Something that the user should know, such as that the headset is out of reach."""

    detail: str
    reconnecting: bool = False


Event: TypeAlias = StreamInfo | Chunk | Notice

Source: TypeAlias = Iterable[Event]
"""Any iterable, usually a generator. A later `StreamInfo` changes the rate or the channels."""
