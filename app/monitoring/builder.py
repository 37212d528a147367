"""Wires a source, the pipeline, the models and the outputs together."""

import math
import os
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from hypnostream.devices.hypnograms.reference import AlignedReference
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.recorder import Recorder
from hypnostream.devices.sources import default_name, files_of, is_live, open_source
from hypnostream.models.loading import ModelSpec, for_events, for_monitoring, provisional
from hypnostream.monitoring.replay.player import Player, Rig
from hypnostream.output import Outputs
from hypnostream.people.database import People
from hypnostream.scoring.closing_report import ClosingReport
from hypnostream.streamer import session
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes, Message, Stage
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName
from hypnostream.streamer.stream import Notice, Source
from hypnostream.streamer.transport.publisher import Publisher


@dataclass(frozen=True, kw_only=True)
class Monitoring:
    """Each field is the flag of the same name."""

    source: Any
    options: SourceOptions
    name: str | None
    models: Sequence[str | os.PathLike[str]]
    person: str | None
    eyes: Eyes
    publish: str | None
    keys: Path | None
    insecure: bool
    record: Path | None
    report: Path | None
    overwrite: bool
    duration: float | None
    mains: int | None
    every: int | None
    events: bool
    samples: bool
    lsl_out: bool
    reference: Path | None = None
    scoring: HypnogramOptions = field(default_factory=HypnogramOptions)

    @cached_property
    def scorers_stages(self) -> tuple[list[StageName | None], list[str]]:
        """Those of the reference, if there is one, and the warnings about it."""
        if not self._overlay:
            return [], []
        part, seconds = session.extent_of(self.at_full_speed())
        return self._overlay.stages(part, int(seconds // EPOCH_SECONDS), self.duration)

    def messages(
        self,
        should_stop: Callable[[], bool],
        watchers: Sequence[Model] = (),
        player: Player | None = None,
    ) -> Generator[Message, None, None]:
        """The `watchers` see the signal for a screen. A `player` sets the pace, and may jump."""
        lineups = [ModelSpec.named(model) for model in self.models]
        theirs, doubts = self.scorers_stages
        inputs = [*files_of(self.source, self.options)]
        inputs += [path for lineup in lineups for path in lineup.paths]
        inputs += [self.reference] if self.reference else []
        outputs = Outputs(inputs, overwrite=self.overwrite)
        for path in filter(None, (self.record, self.report)):
            outputs.claim(path)
        source: Source = self.at_full_speed() if player else self._opened(self.options)
        notices = list(doubts)
        page = ClosingReport(self.report, is_live=self._is_headset) if self.report else None
        if page and self.reference:
            page.compare_with(self.reference.name, theirs)
        stager, *others = [*self._models(lineups, page, notices.append), *watchers]
        new_pipeline = partial(
            Pipeline, self._name, mains=self.mains, samples=self.samples, is_live=self._is_headset
        )
        pipeline = new_pipeline([stager, *others])

        with ExitStack() as stack:
            takers: dict[str, Callable[[Message], object]] = {}
            if self.lsl_out:
                from hypnostream.devices.lsl.results import NO_ACCESS_CONTROL, ResultOutlets

                outlets = ResultOutlets(pipeline.name, is_live=self._is_headset)
                takers["Sending over LSL"] = stack.enter_context(closing(outlets)).send
                notices.append(NO_ACCESS_CONTROL)
            source = session.with_notices(source, map(Notice, notices)) if notices else source
            source = stack.enter_context(closing(session.limited(source, None)))
            source = player.paced(source) if player else source
            if self.record:
                recorder = Recorder(self.record, overwrite=self.overwrite)
                source = stack.enter_context(closing(recorder)).tap(source)
                takers["Annotating the recording"] = lambda it: (
                    recorder.annotate(it) if isinstance(it, Stage) else None
                )
            follow = partial(session.follow, should_stop=should_stop)
            if self.publish and self.publish.lower() != "off":
                publisher = Publisher(self.publish, keys=self.keys, insecure=self.insecure)
                takers = {"Publishing": stack.enter_context(publisher).send, **takers}
                follow = partial(follow, wants_info=publisher.has_newcomers)
            if player and not (self.record or self.report):
                rig = Rig(self.at_full_speed, stager, others, new_pipeline, self.mains)
                runs = player.runs(source, pipeline, follow, rig)
            else:
                runs = follow(source, pipeline)
            messages = stack.enter_context(closing(runs))

            def current() -> Pipeline:
                return (player and player.pipeline) or pipeline

            def with_an_ending() -> Iterator[Message]:
                yield from messages
                yield session.ending(current(), should_stop())

            if page:
                takers["Noting warnings for the report"] = stack.enter_context(page).note
            for message in with_an_ending():
                yield from _delivered(message, takers, current())

    def at_full_speed(self) -> Generator[Any, None, None]:
        return self._opened(replace(self.options, speed=math.inf))

    def _opened(self, options: SourceOptions) -> Generator[Any, None, None]:
        notes = self._overlay.notes if self._overlay else list
        source: Source = open_source(self.source, options, stay_awake=True, notes=notes)
        return session.limited(source, self.duration)

    @cached_property
    def _overlay(self) -> AlignedReference | None:
        if self.reference is None:
            return None
        if self._is_headset:
            raise InputError("A headset has no scorer yet. Leave out --reference.")
        return AlignedReference(self.reference, self.scoring, self.source, self.options)

    @property
    def _is_headset(self) -> bool:
        return isinstance(self.source, str) and is_live(self.source)

    @property
    def _name(self) -> str:
        is_named = isinstance(self.source, str | os.PathLike)
        return self.name or (default_name(os.fspath(self.source)) if is_named else "custom")

    def _models(
        self,
        lineups: Sequence[ModelSpec],
        page: ClosingReport | None,
        warn: Callable[[str], object],
    ) -> list[Model]:
        """The stager comes first."""
        if self.eyes not in ("closed", "open"):
            raise InputError(f"--eyes is {self.eyes!r}. Pass closed or open.")
        people, enrolments = People(warn), None
        if self.person is not None:
            enrolments = people.enrolments(person := people.meant_by(self.person))
            if doubt := people.doubt_about(person):
                warn(doubt)
        models = for_monitoring(lineups, enrolments, self.eyes, warn)
        if page:
            models.append(page.log)
        if self.every is not None:
            models.append(provisional(models[0], self.every))
        if self.events:
            models.append(for_events(page.count_events() if page else None))
        return models


def _delivered(
    message: Message, takers: dict[str, Callable[[Message], object]], pipeline: Pipeline
) -> Iterator[Message]:
    """Give a message to each output. One that fails is dropped, and a `status` says so."""
    failures = []
    for name, take in list(takers.items()):
        try:
            take(message)
        except Exception as error:  # whatever it is, it must not end the night
            del takers[name]
            failures.append(f"{name} has stopped: {error!r}. The monitor goes on without it.")
    yield message
    for failure in failures if pipeline.state != "ended" else ():
        status = pipeline.status(pipeline.state or "streaming", failure)
        yield from _delivered(status, takers, pipeline)
