"""The events that a source yields: a description, then EEG chunks, markers and notices."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
STORED_ORIGINS = ("file", "source")  # of markers that come with the signal, and are not made live
A_FILE = "a file"  # as the headset
UNKNOWN_START = datetime(1985, 1, 1)  # what anonymisers write; on that day only the time counts


def has_date(start: datetime) -> bool:
    """Whether a start time has a real date, rather than an anonymiser's placeholder."""
    return start.date() != UNKNOWN_START.date()


def samples_before(second: int, rate: float) -> int:
    """The number of samples in the first `second` seconds."""
    return math.floor(second * rate + 1e-6)


@dataclass(frozen=True)
class HighPass:
    """A Butterworth high-pass that the headset has already applied. At 0 Hz, there is none."""

    hz: float
    order: int | None = None  # None where it is unknown
    origin: str = "The source"  # who says so, as the subject of a sentence; empty for a guess

    def power_gain(self, hz: Floats) -> Floats:
        """The filter's power gain at frequencies above 0. The order defaults to 2."""
        return 1 / (1 + (self.hz / hz) ** (2 * (self.order or 2)))


@dataclass(frozen=True)
class AuxStream:
    """Describes channels that are not EEG, such as an accelerometer's, with their own rate."""

    name: str  # unique among a source's
    type: str  # such as EOG, EMG or acceleration
    unit: str
    rate: float  # in Hz
    channels: tuple[str, ...]
    is_head_aligned: bool = False  # gravity reads +x face down, +y on the right, and +z upright
    reach: float | None = None  # the largest magnitude, where a file states its range


@dataclass(frozen=True)
class StreamInfo:
    """Describes the chunks that follow it. A source yields one first, and again on any change.

    Parameters:
        rate: the sampling rate, from 100 to 2048 Hz.
        channels: the standard name of each EEG channel, such as "AF7" or "C3-M2".
        format: the file format or protocol, as `inspect` shows it.
        simulated: whether the signal is simulated. Every view and report then says so.
        device: the kind of headset, where `format` does not identify it.
        onset: the seconds from the start time in a file's header to the first sample.
        start: when the first sample was recorded, on the recorder's own clock.
        rail: the amplifier's limit in µV, either side of zero.
        notes: what was inferred about the source, for `inspect`.
        serial: the identity of this headset among others of its kind.
        skipped: the seconds of the file that --start cut off.
        highpass: the filter that the headset has applied, if the user, file or maker states one.
        aux: the source's channels that are not EEG.
        source_id: what else tells this headset from another, though it may not last beyond a night.
    """

    rate: float
    channels: tuple[str, ...]
    format: str = "custom"
    simulated: bool = False
    device: str = ""
    onset: float = 0.0
    start: datetime | None = None
    rail: float | None = None
    notes: Sequence[str] = field(default=(), compare=False)
    serial: str = ""
    skipped: float = 0.0
    highpass: HighPass | None = None
    aux: tuple[AuxStream, ...] = ()
    source_id: str = ""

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

    def has_the_eeg_of(self, other: "StreamInfo") -> bool:
        """Whether the two have the same channels, rate and filter. A file rounds the rate."""
        ours, theirs = ((it.hz, it.order) if it else None for it in (self.highpass, other.highpass))
        is_same_rate = math.isclose(self.rate, other.rate, rel_tol=1e-5)
        return self.channels == other.channels and is_same_rate and ours == theirs


@dataclass(frozen=True, eq=False)
class Chunk:
    """Consecutive EEG samples, of any length.

    A live source with no new samples yields an empty chunk a few times a second, so that the
    monitor can detect a stall.

    Parameters:
        samples: (channels, samples) in µV. NaN marks a value that was lost on one channel.
        gap: the number of samples that were lost on all channels just before these.
    """

    samples: Floats
    gap: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", np.atleast_2d(np.asarray(self.samples, dtype=float)))

    @classmethod
    def empty(cls, n_channels: int, gap: int = 0) -> "Chunk":
        """A chunk without samples: a gap, or a sign of life from an idle source."""
        return cls(np.empty((n_channels, 0)), gap)

    @property
    def span(self) -> int:
        """The number of samples by which the chunk advances the clock, gap included."""
        return self.gap + int(self.samples.shape[1])

    def between(self, start: int, stop: int) -> "Chunk":
        """The part from sample `start` to just before `stop`, counting the gap too."""
        samples = self.samples[:, max(start - self.gap, 0) : max(stop - self.gap, 0)]
        return Chunk(samples, max(min(stop, self.gap) - start, 0))

    def split(self, span: int) -> Iterator["Chunk"]:
        """Yield the chunk in pieces of at most `span` samples."""
        for start in range(0, self.span, span):
            yield self.between(start, start + span)


@dataclass(frozen=True)
class Marker:
    """A labelled point in time. Yield it before the chunk that covers it, or as soon as known.

    Parameters:
        t: the seconds since the source's first sample, gaps included.
        label: any text.
        duration: in seconds, if it marks a stretch of time.
        origin: where it comes from, as the `marker` message gives it.
    """

    t: float
    label: str
    duration: float = 0.0
    origin: str = field(default="source", compare=False)

    @property
    def is_a_stage(self) -> bool:
        """Whether it is a sleep stage, as a file's annotations give them."""
        is_stored = self.origin in STORED_ORIGINS
        return is_stored and str(self.label).lower().startswith(("sleep stage", "sleep_stage"))


@dataclass(frozen=True, eq=False)
class AuxChunk:
    """Consecutive samples of one of `StreamInfo.aux`. They are never treated as EEG."""

    stream: AuxStream
    t: float  # of the first sample, on the clock of `Marker.t`
    samples: Floats  # (channels, samples) in the stream's unit

    @property
    def end(self) -> float:
        return self.t + self.samples.shape[1] / self.stream.rate


@dataclass(frozen=True)
class Started:
    """When a headset took its first sample. It comes once, before that sample."""

    time: datetime  # with a time zone


TimedEvent: TypeAlias = Marker | AuxChunk


def clipped(event: TimedEvent, start: float, stop: float) -> TimedEvent | None:
    """The part of an event from `start` to just before `stop`, in seconds, or None if empty."""
    if isinstance(event, Marker):
        return event if start <= event.t < stop else None
    rate = event.stream.rate
    edges = np.clip((np.array([start, stop]) - event.t) * rate, 0, event.samples.shape[1])
    first, last = np.ceil(edges - 1e-6).astype(int).tolist()
    if first >= last:
        return None
    return AuxChunk(event.stream, event.t + first / rate, event.samples[:, first:last])


@dataclass(frozen=True)
class Notice:
    """A warning from a source, which the monitor publishes as a `status`.

    Parameters:
        detail: one line for the user, with the cause and the way out.
        reconnecting: whether the headset is out of reach for now.
        code: a fixed word for programs, which becomes the status's `code`.
    """

    detail: str
    reconnecting: bool = False
    code: str | None = None


@dataclass(frozen=True)
class Impedances:
    """An amplifier's measurement of its electrodes. It comes with or without samples."""

    kilohms: Mapping[str, float | None]  # by channel; None where it was not measured


Event: TypeAlias = StreamInfo | Chunk | Marker | AuxChunk | Notice | Started | Impedances
Source: TypeAlias = Iterable[Event]
"""Any iterable of events, usually a generator. The first is a `StreamInfo`."""
