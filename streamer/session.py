"""Runs one source through its pipeline, obeys commands, and delivers the messages to sinks."""

import math
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from queue import Empty, SimpleQueue
from typing import NamedTuple, Protocol

from hypnostream.streamer.commands import Command, Mark, Pause, Seek, SetSpeed, Stop, Warn
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import (
    Bands,
    Control,
    Impedance,
    MarkerMessage,
    Message,
    Recording,
    Stage,
    Status,
)
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import (
    AuxChunk,
    Chunk,
    Event,
    Impedances,
    Marker,
    Notice,
    Source,
    Started,
    StreamInfo,
)
from hypnostream.streamer.text import readable

INFO_INTERVAL_S = 5.0
STALL_S = 2.0
STOPPED = "Stopped by the user.", "stopped"
FINISHED = "End of the signal.", "finished"
_REPORTED_GAP_S = 1.0
_LONGEST_PUSH_S = 1800  # keeps the messages of a long gap from piling up
_POLL_S = 0.1  # while paused


class StoppedEarly(HypnostreamError):
    """The user stopped a session before it had caught up with the night so far."""


class Sink(Protocol):
    """An output for messages. Whoever opened it closes it, so that sessions can share one."""

    activity: str  # names it in a warning, such as "Publishing"

    def send(self, message: Message) -> None: ...

    def close(self) -> None: ...


class Run(NamedTuple):
    """How a replay goes on after a seek."""

    pipeline: Pipeline
    lead_in: Source  # the signal just before the new position, for the filters to settle on
    source: Source
    is_at_the_end: bool = False  # so that playing on would end the replay at once


class Playback(Protocol):
    """The controls of a source that is replayed."""

    notice: str  # why the last seek failed

    def set_speed(self, speed: float) -> None: ...

    def seek(self, command: Seek, t: float, should_stop: Callable[[], bool]) -> Run | None:
        """Seek from `t` seconds. Return None if there is no such position."""


class Session:
    """One source and its pipeline. It adds what depends on the wall clock: `info` and `status`.

    Parameters:
        sinks: the outputs. One that raises is dropped with a warning, and the session goes on.
        playback: the source's controls. Without them, it cannot pause, seek or change speed.
        subscriptions: counts all subscriptions so far. Each new one triggers an `info`.
        recording: gives the state of the recording, for `info`.
        control: gives the state of the control socket, likewise.
        earlier: the signal of the night so far, which the source continues.
        recall: gets the messages of that signal, which are not sent.
        clock: a monotonic clock in seconds.
    """

    def __init__(
        self,
        source: Source,
        pipeline: Pipeline,
        sinks: Iterable[Sink] = (),
        *,
        playback: Playback | None = None,
        subscriptions: Callable[[], int] = lambda: 0,
        recording: Callable[[], Recording | None] = lambda: None,
        control: Callable[[], Control | None] = lambda: None,
        earlier: Source | None = None,
        recall: Callable[[Message], object] = lambda _: None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.pipeline = pipeline  # a seek replaces it
        self.commands: SimpleQueue[Command] = SimpleQueue()
        self.is_paused = False
        self.is_catching_up = earlier is not None
        self._next_source: Source | None = source
        self._sinks = list(sinks)
        self._playback = playback
        self._subscriptions = subscriptions
        self._subscriptions_served = 0
        self._recording = recording
        self._control = control
        self._earlier = earlier
        self._recall = recall
        self._waiting_for = ""  # why there is no stream yet
        self._clock = clock
        self._last_info = self._last_samples = clock()
        self._last_impedances = -math.inf
        self._gap_s = 0.0  # of the gap in progress
        self._is_stopped = False
        self._is_fast_forwarded = False

    @property
    def present(self) -> float:
        """The `t` of this moment. A headset's runs on while its samples are delayed or lost."""
        pipeline = self.pipeline
        return max(pipeline.t, (pipeline.is_live and pipeline.arrivals.now()) or 0)

    def messages(
        self, should_stop: Callable[[], bool] = lambda: False
    ) -> Generator[Message, None, None]:
        """Yield every message, from the first `info` to the `status` that says it has ended."""
        yield from self.follow(should_stop)
        yield self.end(*(STOPPED if self._is_stopped or should_stop() else FINISHED))

    def end(self, detail: str, code: str) -> Status:
        """Send the last status."""
        status = self.pipeline.status("ended", detail, code)
        list(self._deliver([status]))
        return status

    def follow(
        self, should_stop: Callable[[], bool] = lambda: False
    ) -> Generator[Message, None, None]:
        """Like `messages`, but the caller sends the last `status`, unless the source fails."""
        try:
            if self._earlier is not None:
                yield from self._deliver(self._catch_up(self._earlier, should_stop))
            while self._next_source is not None and not self._is_stopped:
                with opened(self._next_source) as events:
                    self._next_source = None
                    yield from self._deliver(self._run(events, should_stop))
            yield from self._deliver(self._last_marks())
        except HypnostreamError as error:
            if self.pipeline.state:
                yield from self._deliver([self.pipeline.status("ended", str(error), "failed")])
            raise

    def fast_forward(
        self, recording: Source, should_stop: Callable[[], bool] = lambda: False
    ) -> list[Message]:
        """Process earlier signal without sending anything, to restore the pipeline's state.

        The session's own source then continues it. Returns the last `bands` and `stage`.
        """
        latest: dict[str, Message] = {}
        with opened(recording) as events:
            for event in events:
                for message in self._process(event):
                    self._recall(message)
                    if isinstance(message, Bands | Stage):
                        latest[message.kind] = message
                if should_stop():
                    raise StoppedEarly("Stopped while catching up. The recording is as it was.")
        self.pipeline.forget_what_was_sent()
        self._is_fast_forwarded = True
        return list(latest.values())

    def _catch_up(self, earlier: Source, should_stop: Callable[[], bool]) -> Iterator[Message]:
        self._earlier = None
        self.fast_forward(earlier, should_stop)
        yield self._info()

    def _run(self, events: Iterator[Event], should_stop: Callable[[], bool]) -> Iterator[Message]:
        for event in events:
            yield from self._process(event)
            if isinstance(event, Chunk) and event.samples.size:
                self.is_catching_up = False
            while True:
                yield from self._obey_commands(should_stop)
                has_new_subscriber = self._has_a_new_subscriber()
                is_late = self._clock() - self._last_info >= INFO_INTERVAL_S
                if self.pipeline.stream and (has_new_subscriber or is_late):
                    yield self._info()
                elif has_new_subscriber and self._waiting_for:
                    yield self.pipeline.status("reconnecting", self._waiting_for)
                self._is_stopped |= should_stop()
                if self._is_stopped or not self.is_paused:
                    break
            if self._is_stopped or self._next_source is not None:
                return

    def _deliver(self, messages: Iterable[Message]) -> Iterator[Message]:
        for message in messages:
            failures = []
            for sink in list(self._sinks):
                try:
                    sink.send(message)
                except Exception as error:  # whatever it is, it must not end the night
                    self._sinks.remove(sink)
                    failures.append(f"{sink.activity} has stopped: {error!r}.")
            yield message
            if failures and self.pipeline.state != "ended":
                details = (f"{failure} The monitor goes on without it." for failure in failures)
                yield from self._deliver(self._status(each, "output_failed") for each in details)

    def _obey_commands(self, should_stop: Callable[[], bool]) -> Iterator[Message]:
        """While paused, it waits a moment for one."""

        def gives_up() -> bool:
            """A seek that has to read ahead yields to the next command."""
            return should_stop() or not self.commands.empty()

        while self.is_paused or not self.commands.empty():
            try:
                command = self.commands.get(timeout=_POLL_S)
            except Empty:
                return
            match command:
                case Stop():
                    self._is_stopped = True
                    return
                case Mark():
                    yield from self._mark(command)
                case Warn(detail, code):
                    yield self._status(detail, code)
                case _ if self._playback is None:
                    yield self._status("Only a replay can pause, seek or change speed.", "refused")
                case Pause(is_paused) if is_paused != self.is_paused:
                    yield self._set_paused(is_paused)
                case SetSpeed(speed):
                    self._playback.set_speed(speed)
                    if self._control() and self.pipeline.stream:
                        yield self._info()
                case Seek():
                    if run := self._playback.seek(command, self.pipeline.t, gives_up):
                        pause = command.pause or self.is_paused or run.is_at_the_end
                        yield from self._jump(run, pause=pause)
                    elif command.is_remote and self._playback.notice:
                        yield self._status(self._playback.notice, "refused")
                        yield self._info()

    def _mark(self, command: Mark) -> Iterator[Message]:
        at = self.present if command.at is None else command.at
        return self._process(Marker(at, command.label, origin=command.origin))

    def _last_marks(self) -> Iterator[Message]:
        while not self.commands.empty():
            if isinstance(command := self.commands.get(), Mark):
                yield from self._mark(command)

    def _set_paused(self, is_paused: bool) -> Message:
        self.is_paused = is_paused
        return self._status("Paused.", "paused") if is_paused else self._status("", "resumed")

    def _jump(self, run: Run, *, pause: bool) -> Iterator[Message]:
        self.pipeline = run.pipeline
        self._next_source = run.source
        self._gap_s = 0.0
        latest = self.fast_forward(run.lead_in)
        yield self._info()
        yield self._status(f"Jumped to t = {self.pipeline.t:.0f}.", "jumped")
        yield from map(self.pipeline.stamp, latest)
        if pause:
            yield self._set_paused(True)

    def _process(self, event: Event) -> Iterator[Message]:
        pipeline = self.pipeline
        match event:
            case Chunk(span=0):
                silence = self._clock() - self._last_samples
                if pipeline.state == "streaming" and silence >= STALL_S:
                    is_measuring = self._last_impedances > self._last_samples
                    why = "Impedances are being measured." if is_measuring else "Is the headset on?"
                    yield pipeline.status("stalled", f"No samples are arriving. {why}")
            case Chunk():
                if pipeline.stream and pipeline.state != "streaming":
                    yield pipeline.status("streaming")
                yield from self._push(event)
                self._last_samples = self._clock()
            case StreamInfo():
                yield from self._configure(event)
                self._last_samples = self._clock()
            case Notice(detail, reconnecting=True):
                self._waiting_for = detail
                yield pipeline.status("reconnecting", detail, event.code)
            case Notice(detail):
                yield self._status(detail, event.code)
                if event.code in ("recording_failed", "recording_restored"):
                    yield self._info()
            case Started():
                pipeline.start_at(event.time)
            case Impedances(kilohms):
                self._last_impedances = self._clock()
                yield pipeline.stamp(Impedance(t=pipeline.now, kilohms=dict(kilohms)))
            case Marker() if event.is_a_stage:
                pass  # a scorer's are shown with --reference
            case Marker(t, label, _, origin) if math.isfinite(t):
                text = readable(str(label))
                yield pipeline.stamp(
                    MarkerMessage(t=pipeline.now, at=float(t), label=text, origin=origin)
                )
            case Marker():
                yield self._status("A marker without a time is left out.", None)
            case AuxChunk():
                pipeline.add_aux(event)
            case _:
                raise TypeError(
                    f"A source yields StreamInfo, Chunk, Marker or Notice, not {event!r}"
                )

    def _configure(self, stream: StreamInfo) -> Iterator[Message]:
        pipeline = self.pipeline
        before = self.pipeline.stream
        goes_on = self._is_fast_forwarded or (before and before.aux != stream.aux)
        self._is_fast_forwarded = False
        if goes_on and before and stream.has_the_eeg_of(before):
            pipeline.redescribe(stream)
        else:
            yield from pipeline.configure(stream)
        pipeline.state = "streaming"
        yield self._info()
        yield pipeline.status("streaming")

    def _push(self, chunk: Chunk) -> Iterator[Message]:
        pipeline = self.pipeline
        rate = pipeline.stream.rate if pipeline.stream else 1
        longest = int(_LONGEST_PUSH_S * rate)
        self._gap_s += chunk.gap / rate
        for piece in chunk.between(0, chunk.gap).split(longest):
            yield from pipeline.push(piece)
        if not chunk.samples.size:
            return
        if self._gap_s >= _REPORTED_GAP_S:
            began = pipeline.t - self._gap_s
            yield self._status(f"Lost {self._gap_s:.1f} s from t = {began:.0f}.", "gap")
        self._gap_s = 0.0
        for piece in Chunk(chunk.samples).split(longest):
            yield from pipeline.push(piece)

    def _status(self, detail: str, code: str | None) -> Message:
        """A status that leaves the state as it is."""
        return self.pipeline.status(self.pipeline.state or "streaming", detail, code)

    def _has_a_new_subscriber(self) -> bool:
        served = self._subscriptions_served
        self._subscriptions_served = self._subscriptions()
        return self._subscriptions_served > served

    def _info(self) -> Message:
        self._last_info = self._clock()
        info = self.pipeline.info()
        info.recording = self._recording()
        info.control = self._control()
        if info.control:
            info.control.is_paused = self.is_paused
        return info
