"""Summarises what a source holds, for `inspect`."""

import time
from dataclasses import dataclass, field
from datetime import datetime

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import A_FILE, Chunk, Marker, Notice, Source, StreamInfo
from hypnostream.streamer.text import readable

_PATIENCE_S = 8.0


@dataclass(frozen=True)
class Gap:
    start: float  # in seconds, on the recording's own clock
    length: float


@dataclass(frozen=True)
class OtherChannel:
    label: str
    type: str
    unit: str
    rate: float


@dataclass(frozen=True)
class ListedMarker:
    label: str
    at: float  # in seconds since the first sample


@dataclass
class Survey:
    format: str
    rate: float
    channels: tuple[str, ...]
    samples: int = 0  # not counting gaps
    gaps: list[Gap] = field(default_factory=list)
    first_sample: list[float] = field(default_factory=list)  # unfiltered, in µV
    warnings: list[str] = field(default_factory=list)
    start: datetime | None = None
    notes: list[str] = field(default_factory=list)
    other_channels: list[OtherChannel] = field(default_factory=list)
    markers: list[ListedMarker] = field(default_factory=list)


def survey(source: Source) -> Survey:
    """Read a source to its end, or until it falls silent."""
    found = None
    warnings: list[str] = []
    onset = 0.0
    rate = 1.0
    position = 0
    last_received = time.monotonic()
    for event in source:
        if isinstance(event, StreamInfo) and found and found.samples and event.device == A_FILE:
            onset += position / rate
            position = 0
            rate = event.rate
            if (rate, event.channels) != (found.rate, found.channels):
                later = f"{', '.join(event.channels)} at {rate:g} Hz"
                found.notes.append(f"From {onset:.0f} s on, it has {later}.")
        elif isinstance(event, StreamInfo):
            rate = event.rate
            found = Survey(event.format, event.rate, event.channels, warnings=warnings)
            found.start = event.start
            found.notes = list(event.notes)
            found.other_channels = [
                OtherChannel(label, stream.type, stream.unit, stream.rate)
                for stream in event.aux
                for label in stream.channels
            ]
            if (stated := event.highpass) and stated.hz:
                found.notes.append(f"{stated.origin} gives a high-pass at {stated.hz:g} Hz.")
            onset = event.onset
            position = 0
            last_received = time.monotonic()
        elif isinstance(event, Notice):
            warnings += [] if event.reconnecting else [event.detail]
        elif isinstance(event, Marker) and found and not event.is_a_stage:
            found.markers.append(ListedMarker(readable(str(event.label)), round(event.t, 6)))
        elif not isinstance(event, Chunk):
            continue
        elif found and event.span:
            _add(found, event, onset + position / rate, rate)
            position = position + event.span
            last_received = time.monotonic()
        elif found and time.monotonic() - last_received > _PATIENCE_S:
            break
    if not (found and found.samples):
        raise InputError("The source sent no samples. Check that the headset is streaming.")
    found.markers.sort(key=lambda marker: marker.at)
    return found


def _add(found: Survey, chunk: Chunk, start: float, rate: float) -> None:
    if chunk.gap:
        end = start + chunk.gap / rate
        if found.gaps and start - found.gaps[-1].start - found.gaps[-1].length < 0.5 / rate:
            start = found.gaps.pop().start  # one gap, which came in pieces
        found.gaps.append(Gap(round(start, 6), round(end - start, 6)))
    if not found.samples and chunk.samples.size:
        found.first_sample = chunk.samples[:, 0].tolist()
    found.samples += chunk.samples.shape[1]
