"""Turns chunks into messages: the one path that live input, replay and training share."""

import math
import secrets
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Protocol, TypeVar

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.clocks import ArrivalClock, RecordingClock
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Info, Message, Stage, State, Status, Upstate
from hypnostream.streamer.results.hypnogram import RecentStages, StageName
from hypnostream.streamer.signal.bands import BandMeter
from hypnostream.streamer.signal.filters import mains_frequencies
from hypnostream.streamer.signal.samples import SampleTap
from hypnostream.streamer.signal.seconds import SecondCutter, Seconds
from hypnostream.streamer.signal.sensors import BatteryWatch, SensorMeter, blame_movement
from hypnostream.streamer.signal.spectrum import BANDS
from hypnostream.streamer.stream import AuxChunk, Chunk, StreamInfo, samples_before
from hypnostream.streamer.text import readable

_M = TypeVar("_M", bound=Message)
_LONGEST_NAME = 100


class Analysis(Protocol):
    """A model's state for one stream."""

    @property
    def name(self) -> str: ...

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> Sequence[Message]:
        """Return the results for these seconds, given those of the models before this one."""


class Model(Protocol):
    """Produces messages. It holds no state of a stream, so sessions can share it."""

    def start(self, info: StreamInfo) -> Analysis: ...


class SampleAnalysis(Protocol):
    """The state for one stream of a model that cannot wait for a whole second."""

    @property
    def name(self) -> str: ...

    def push(
        self, samples: Floats, position: int, seconds: Seconds | None, results: Sequence[Message]
    ) -> Sequence[Message]:
        """Take raw samples from `position` on, with the seconds and results that they complete."""


class SampleModel(Protocol):
    def start(self, info: StreamInfo, mains: Sequence[int]) -> SampleAnalysis: ...


class Observer(Protocol):
    """Watches the signal and the models' results, for a screen or a report. It sends nothing."""

    def start(self, info: StreamInfo) -> None:
        """Called at first, and again whenever the rate or the channels change."""

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None: ...


@dataclass(frozen=True)
class ModelSet:
    """The models of a pipeline, in the order in which they run."""

    stager: Model | None = None
    quality: Model | None = None
    extras: Sequence[Model] = ()
    of_samples: Sequence[SampleModel] = ()

    def __iter__(self) -> Iterator[Model]:
        return filter(None, [self.stager, self.quality, *self.extras])


NO_MODELS = ModelSet()


class Pipeline:
    """The processing state of one source: `configure` it, then `push` its chunks.

    Parameters:
        name: the source's name in messages.
        mains: 50 or 60 Hz. By default both are notched.
        bands, samples: whether to make those kinds of message. `sensors` go with `bands`.
        is_live: whether samples arrive as they are recorded, which dates them.
        begin: the second of the source at which to start.
        stages: the stages before `begin`.
    """

    def __init__(
        self,
        name: str,
        models: ModelSet = NO_MODELS,
        observers: Sequence[Observer] = (),
        *,
        mains: int | None = None,
        bands: bool = True,
        samples: bool = False,
        is_live: bool = False,
        begin: int = 0,
        stages: Iterable[StageName | None] = (),
    ) -> None:
        if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
            raise InputError(f"--name is {name!r}. Use 1 to {_LONGEST_NAME} printable characters.")
        self.name = name
        self.stream: StreamInfo | None = None
        self.state: State | None = None
        self.position = 0  # on the sample clock
        self._models = models
        self._observers = observers
        self._mains = checked_mains(mains)
        self._sends_bands = bands
        self._sends_samples = samples
        self.is_live = is_live
        self.arrivals = ArrivalClock()
        self._begin = begin
        self._stages = RecentStages(stages)
        self._run = secrets.token_hex(8)
        self._clock = RecordingClock()
        self._sensors = SensorMeter(())
        self._battery = BatteryWatch()
        self._sent: Counter[str] = Counter()
        self._latest = 0.0

    @property
    def t(self) -> float:
        """Seconds from the first sample to the last, gaps included."""
        return self.position / self.stream.rate if self.stream else float(self._begin)

    @property
    def now(self) -> float:
        """`t`, but not before the last message. At a fractional rate the two can differ."""
        return max(self.t, self._latest)

    def configure(self, stream: StreamInfo) -> list[Message]:
        """Start, or continue from the next whole second with another rate or other channels.

        Returns the messages of the second that this cuts short.
        """
        second = math.ceil(self.t)
        messages = []
        if self.stream:
            rest = samples_before(second, self.stream.rate) - self.position
            messages = self.push(Chunk.empty(len(self.stream.channels), rest))
        else:
            self._clock = RecordingClock(stream.start, is_live=self.is_live)
        self.stream = stream
        self.position = samples_before(second, stream.rate)
        self._cutter = SecondCutter(stream, self._mains, second)
        self._meter = BandMeter(len(stream.channels))
        self._tap = SampleTap(stream, self._mains) if self._sends_samples else None
        self._sensors = SensorMeter(stream.aux)
        self._analyses = [model.start(stream) for model in self._models]
        mains = mains_frequencies(self._mains)
        self._sample_analyses = [model.start(stream, mains) for model in self._models.of_samples]
        self._unobserved: list[Message] = []  # results from within the second in progress
        for observer in self._observers:
            observer.start(stream)
        return messages

    def redescribe(self, stream: StreamInfo) -> None:
        """Take another description of the same EEG. Only what depends on the rest begins anew."""
        before = self._configured()
        self.stream = stream = replace(stream, rate=before.rate)
        if stream.aux != before.aux:
            self._sensors = SensorMeter(stream.aux)
        quality = self._models.quality
        if quality and (stream.device, stream.serial) != (before.device, before.serial):
            self._analyses[bool(self._models.stager)] = quality.start(stream)  # for its baseline

    def start_at(self, time: datetime) -> None:
        """Date a headset's first sample."""
        self._clock = RecordingClock(time, is_live=self.is_live)

    def add_aux(self, chunk: AuxChunk) -> None:
        self._sensors.add(chunk)

    def push(self, chunk: Chunk) -> list[Message]:
        """Process a chunk. Return the messages of each second that it completes."""
        n_channels = len(self._configured().channels)
        if chunk.samples.ndim != 2 or len(chunk.samples) != n_channels:
            raise InputError(
                f"A chunk has the shape {chunk.samples.shape}. Pass it as {n_channels} channels "
                "by samples."
            )
        if chunk.samples.size:
            self.arrivals.arrive(self.t + chunk.span / self._configured().rate)
        if not chunk.gap and chunk.samples.shape[1] <= self._cutter.max_samples:
            return self._advance(chunk.samples)
        messages: list[Message] = []
        for piece in chunk.split(self._cutter.max_samples):
            if piece.gap:
                messages += self._advance(np.full((n_channels, piece.gap), np.nan))
            messages += self._advance(piece.samples)
        return messages

    def info(self) -> Info:
        stream = self._configured()
        message = Info(
            t=self.now,
            rate=stream.rate,
            channels=list(stream.channels),
            bands=BANDS,
            models=[it.name for it in self._analyses] + [it.name for it in self._sample_analyses],
            simulated=stream.simulated,
            state=self.state or "streaming",
            hypnogram=self._stages.letters,
            first_epoch=self._stages.first_epoch,
        )
        return self.stamp(message)

    def status(self, state: State, detail: str = "", code: str | None = None) -> Status:
        self.state = state
        return self.stamp(Status(t=self.now, state=state, detail=readable(detail), code=code))

    def forget_what_was_sent(self) -> None:
        """Count each `seq` from 0, and warn of the battery again: nobody got those messages."""
        self._sent.clear()
        self._battery = BatteryWatch()

    def _configured(self) -> StreamInfo:
        if self.stream is None:
            raise InputError("Samples came without a description. Yield a StreamInfo first.")
        return self.stream

    def _advance(self, samples: Floats) -> list[Message]:
        tapped: list[Message] = [*self._tap.push(samples, self.position)] if self._tap else []
        self.position += samples.shape[1]
        seconds = self._cutter.push(samples)
        if seconds is None:
            early = self._analyse_samples(samples, None, ())
            self._unobserved += early
            return [*map(self.stamp, sorted(early + tapped, key=lambda message: message.t))]
        if self.is_live:
            self._clock.arrive(self.t)
        if self._sensors:
            seconds.sensors = self._sensors.close_seconds(seconds.start, seconds.signal)
        results: list[Message] = []
        for analysis in self._analyses:
            results += analysis.push(seconds, tuple(results))
        for result in results:
            if isinstance(result, Stage):
                self._stages.add(result.epoch, result.stage)
                blame_movement(
                    result, seconds.sensors.spoilt.get(result.epoch) if seconds.sensors else 0
                )
        results += self._analyse_samples(samples, seconds, results)
        for observer in self._observers:
            observer.observe(seconds, self._unobserved + results)
        self._unobserved = []
        messages = self._meter.push(seconds) if self._sends_bands else []
        if seconds.sensors and self._sends_bands:
            sensors = seconds.sensors.messages(seconds.start)
            results += [*sensors, *filter(None, map(self._battery.push, sensors))]
        if results or tapped:
            messages = sorted(tapped + messages + results, key=lambda message: message.t)
        return [self.stamp(message) for message in messages]

    def _analyse_samples(
        self, samples: Floats, seconds: Seconds | None, results: Sequence[Message]
    ) -> list[Message]:
        position = self.position - samples.shape[1]
        analyses = self._sample_analyses
        return [found for it in analyses for found in it.push(samples, position, seconds, results)]

    def stamp(self, message: _M) -> _M:
        """Fill in a message's source, sequence number and times."""
        kind = message.kind
        message.source = self.name
        message.seq = self._sent[kind]
        message.time = datetime.now(UTC)
        message.run, message.recorded = self._run, self._clock.at(message.t)
        if isinstance(message, Upstate):
            message.due = self.arrivals.due(message.at)
        self._sent[kind] += 1
        self._latest = message.t
        return message


def checked_mains(mains: int | None) -> int | None:
    if mains not in (None, 50, 60):
        raise InputError(f"--mains is {mains}. Pass 50 or 60.")
    return mains
