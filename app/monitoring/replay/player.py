"""Plays a recording at the pace of the keys, and jumps within it."""

import math
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import count

from hypnostream.dashboards.text.words import clock
from hypnostream.devices.timing.cropping import moment_in
from hypnostream.monitoring.key_bindings import Controls, GoTo, Wish
from hypnostream.monitoring.replay.prefetch import Prefetcher
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import JUMPED, PAUSED, Bands, Message, Stage
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, RecentStages
from hypnostream.streamer.session import limited
from hypnostream.streamer.signal.seconds import samples_before
from hypnostream.streamer.stream import Chunk, Event, Notice, Source, StreamInfo

_TICK_S = 0.1
_RUN_UP_EPOCHS = 2  # in which the filters settle, and the detectors find their baseline


@dataclass(frozen=True)
class Rig:
    """What it takes to begin again at another place."""

    recording: Callable[[], Source]
    stager: Model
    others: Sequence[Model]
    new_pipeline: Callable[..., Pipeline]
    mains: int | None

    def scan(self) -> Prefetcher:
        return Prefetcher(self.recording, self.stager, self.mains)


class Player:
    """Each jump begins a new run, at the end of an epoch."""

    def __init__(self, controls: Controls, *, scans_at_once: bool) -> None:
        self.pipeline: Pipeline | None = None  # of the run in progress
        self._controls, self._scans_at_once = controls, scans_at_once
        self._scan: Prefetcher | None = None
        self._due = 0.0  # when the next samples are
        self._target: int | None = None  # the epochs before the place to jump to

    def paced(self, source: Source, run_up: int = 0) -> Generator[Event, None, None]:
        """The first `run_up` samples come at once. It ends early for a jump."""
        rate = 1.0
        with closing(limited(source, None)) as events:
            for event in events:
                if not isinstance(event, Chunk):
                    rate = event.rate if isinstance(event, StreamInfo) else rate
                    yield event
                    continue
                first = min(run_up, event.span)
                if first:
                    yield event.between(0, first)
                    run_up -= first
                    yield from [Notice(JUMPED)] * (not run_up)
                while first < event.span:
                    if self._controls.is_paused:
                        yield from self._pause()
                    speed = self._controls.speed or 1
                    span = min(math.ceil(min(speed, 600) * rate * _TICK_S), event.span - first)
                    if not self._wait(span / rate / speed):
                        return
                    if not self._controls.is_paused:
                        yield event.between(first, first + span)
                        first += span
        if self._controls.is_paused:  # at the very end
            yield from self._pause()

    def runs(
        self,
        source: Source,
        pipeline: Pipeline,
        follow: Callable[[Source, Pipeline], Generator[Message, None, None]],
        rig: Rig,
    ) -> Generator[Message, None, None]:
        """The stages after a jump are the scan's, and so those of an unbroken replay."""
        self.pipeline, self._rig, self._controls.can_jump = pipeline, rig, True
        self._scan = self._rig.scan() if self._scans_at_once else None
        try:
            yield from follow(source, pipeline)
            while (target := self._target) is not None and (scan := self._scan):
                self._target, first = None, max(target - _RUN_UP_EPOCHS, 0)
                hypnogram, scope = RecentStages(), self._controls.scope
                for stage in scan.stages[:first]:
                    hypnogram.add(stage.epoch, stage.stage)
                scope.spectra.clear()
                scope.spectra += list(scan.scope.spectra)[:first]
                begin, rate = first * EPOCH_SECONDS, self._stream.rate
                run_up = samples_before(target * EPOCH_SECONDS, rate) - samples_before(begin, rate)
                self.pipeline = rig.new_pipeline(
                    [scan, *rig.others], begin=begin, hypnogram=hypnogram
                )
                signal = self.paced(scan.signal_from(begin), run_up)
                yield from _after_the_run_up(follow(signal, self.pipeline), self.pipeline)
        finally:
            if self._scan:
                self._scan.close()

    @property
    def _stream(self) -> StreamInfo:
        assert self.pipeline
        assert self.pipeline.stream
        return self.pipeline.stream

    def _pause(self) -> Iterator[Notice]:
        yield Notice(PAUSED)
        while self._controls.is_paused:
            if not self._wait(_TICK_S):
                return
        self._due = time.monotonic()
        yield Notice("")

    def _wait(self, seconds: float) -> bool:
        """False if the replay is not to go on from here."""
        controls = self._controls
        self._due = max(self._due, time.monotonic() - _TICK_S) + seconds
        while self._target is None and not controls.should_stop():
            has_key = controls.listen(max(self._due - time.monotonic(), 0))
            if wish := controls.wish:
                controls.wish = None
                self._grant(wish)
            if not has_key and self._target is None:
                return not controls.should_stop()
        return False

    def _grant(self, wish: Wish | GoTo) -> None:
        assert self.pipeline
        controls, now = self._controls, self.pipeline.t / EPOCH_SECONDS
        scan = self._scan = self._scan or self._rig.scan()
        try:
            if isinstance(wish, GoTo):
                wanted = math.ceil(self._seconds_in(wish.typed) / EPOCH_SECONDS)
            elif wish in ("back", "forth"):
                wanted = math.ceil(now) - 1 if wish == "back" else int(now) + 1
            else:
                wanted = self._next(wish, scan, int(now)) + 1
            if not self._has_scanned(scan, max(wanted, 1)):
                raise InputError("The recording ends before that.")
        except InputError as error:
            controls.remark = str(error)
            return
        self._target = max(wanted, 1)
        controls.is_paused |= wish in ("change", "disagreement")

    def _next(self, wish: Wish, scan: Prefetcher, first: int) -> int:
        reference = self._controls.scope.reference
        if wish == "disagreement" and not reference:
            raise InputError("There is no scorer to differ from. Start with --reference.")
        for epoch in count(max(first, wish == "change")):
            if not self._has_scanned(scan, epoch + 1):
                break
            ours = scan.stages[epoch].stage
            if wish == "change" and ours != scan.stages[epoch - 1].stage:
                return epoch
            theirs = reference[epoch] if epoch < len(reference) else None
            if wish == "disagreement" and ours and theirs and ours != theirs:
                return epoch
        raise InputError(f"There is no further {wish}.")

    def _has_scanned(self, scan: Prefetcher, epochs: int) -> bool:
        controls = self._controls
        while len(scan.stages) < epochs and not scan.is_done and not controls.should_stop():
            controls.remark = f"Reading ahead, at {clock(len(scan.stages) * EPOCH_SECONDS)}."
            controls.listen(_TICK_S / 4)
            controls.remark = ""
        return len(scan.stages) >= epochs

    def _seconds_in(self, typed: str) -> float:
        """H:MM is a time of day if the screen shows one, and otherwise counts from the start."""
        assert self.pipeline
        began = self.pipeline.began.astimezone() if self.pipeline.began else self._stream.start
        if (seconds := moment_in(typed, began)) is not None:
            return seconds
        with suppress(ValueError):
            if not began and ":" in typed:
                hours, minutes, rest = (*map(int, typed.split(":")), 0)[:3]
                return 3600 * hours + 60 * minutes + rest
        raise InputError(f"{typed[:20]!r} is no time. Write it as 2:30, or in seconds.")


def _after_the_run_up(
    messages: Generator[Message, None, None], pipeline: Pipeline
) -> Iterator[Message]:
    """The news of the jump, the last results of the run-up, and all that follows."""
    latest: dict[str, Message] = {}
    with closing(messages):
        for message in messages:
            if getattr(message, "detail", "") == JUMPED:
                pipeline.forget_what_was_sent()
                yield pipeline.info()
                yield pipeline.status("streaming", f"{JUMPED} to t = {pipeline.t:.0f}.")
                yield from map(pipeline.stamp, latest.values())
                break
            if isinstance(message, Bands | Stage):
                latest[message.kind] = message
        yield from messages
