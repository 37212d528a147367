"""Builds a session from the monitor's settings."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path

from hypnostream.devices.formats.edf.parts import changes_its_eeg
from hypnostream.devices.hypnograms.reference import AlignedReference
from hypnostream.devices.recording.files import NightFiles
from hypnostream.devices.recording.recorder import Recorder
from hypnostream.devices.recording.resume import EarlierRecording, holds_no_signal
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.devices.timing.cropping import Notes
from hypnostream.devices.timing.pacing import paced
from hypnostream.models.loading import ModelSpec, for_monitoring
from hypnostream.monitoring.control import Controller, Target, open_controller
from hypnostream.monitoring.history import History
from hypnostream.monitoring.replay.player import Player, Seeker
from hypnostream.monitoring.replay.prefetch import Prefetcher
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.monitoring.sinks import ReportSink, is_a_report, open_publisher
from hypnostream.output import Outputs
from hypnostream.people.database import People
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.commands import Mark, Warn
from hypnostream.streamer.messages import Message
from hypnostream.streamer.pipeline import Model, ModelSet, Observer, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, Hypnogram, StageName
from hypnostream.streamer.session import Session, Sink
from hypnostream.streamer.sources import extent_of, limited, read_ahead, with_notices
from hypnostream.streamer.storage.lock import locked
from hypnostream.streamer.stream import Notice, Source
from hypnostream.streamer.transport.publisher import Publisher

_PREFETCH_BELOW_SPEED = 1000  # a faster replay is over before anyone seeks
_MOST_WAITING_MARKERS = 10_000  # while the headset is out of reach


class MonitorBuilder:
    """Loads the models and the reference, and checks the output files, before anything is opened.

    Attributes:
        reference: the scorer's stages, if the settings name any.
    """

    def __init__(self, settings: MonitorSettings) -> None:
        self._settings = settings
        self._name = settings.name or settings.source.name
        self._warnings: list[str] = []
        self._observers: list[Observer] = []
        self._lsl_markers: deque[tuple[str, float]] = deque(maxlen=_MOST_WAITING_MARKERS)
        specs = [ModelSpec.named(model) for model in settings.models.models]

        self._aligned: AlignedReference | None = None
        self.reference = self._read_reference()
        self._claim_files([path for spec in specs for path in spec.paths])

        self._report = None
        if settings.report:
            self._report = ReportSink(settings, self.reference)
            self._observers += filter(None, (self._report.log, self._report.upstate_log))
        self._models = self._load_models(specs)

    def observe(self, *observers: Observer) -> None:
        """Add observers to every pipeline that is built from now on."""
        self._observers += observers

    def player(self, spectra: deque[Floats]) -> Player:
        """Controls for replaying the source. One that is recorded or reported cannot seek.

        A seek rewinds the screen's `spectra`.
        """
        settings = self._settings
        path = settings.source.path
        if settings.record or settings.report or (path and changes_its_eeg(path)):
            return Player(settings.source.speed)
        assert self._models.stager
        prefetcher = Prefetcher(self._at_full_speed, self._models.stager, settings.mains)
        if settings.source.kind == "file" and settings.source.speed < _PREFETCH_BELOW_SPEED:
            prefetcher.start()
        seeker = Seeker(prefetcher, self._pipeline_from, self.reference, spectra)
        return Player(settings.source.speed, seeker)

    @contextmanager
    def session(
        self,
        publisher: Publisher | None = None,
        player: Player | None = None,
        controller: Controller | None = None,
    ) -> Iterator[Session]:
        """Open the source and its own sinks. The arguments stay the caller's."""
        settings = self._settings
        pipeline = self._pipeline(self._models)
        warnings = list(self._warnings)
        sinks: list[Sink] = [publisher] if publisher else []
        with ExitStack() as stack:
            for path in filter(None, (settings.record, settings.report)):
                stack.enter_context(locked(path))
            if controller and not player and settings.source.kind in ("file", "sim", "memory"):
                player = stack.enter_context(closing(self.player(deque(maxlen=0))))
            if settings.lsl_out:
                from hypnostream.devices.lsl.results import NO_ACCESS_CONTROL, ResultOutlets

                is_live = settings.source.is_live
                outlets = ResultOutlets(self._name, lambda: pipeline.stream, is_live=is_live)
                sinks.append(stack.enter_context(closing(outlets)))
                warnings.append(NO_ACCESS_CONTROL)

            recorder, earlier = self._open_the_recording()
            if recorder:
                stack.enter_context(closing(recorder))
            if earlier:
                source = self._continued(earlier, player, stack)
            elif player:
                source = player.paced(self._at_full_speed())
            else:
                source = self._open(settings.source)
            source = with_notices(source, map(Notice, warnings))
            if self._report:
                stack.enter_context(self._report.written_at_the_end())
            history = History() if controller else None
            keepers = [sink for sink in (recorder, self._report, history) if sink]

            def recall(message: Message) -> None:
                for sink in keepers:
                    sink.send(message)

            session = Session(
                recorder.tap(source) if recorder else source,
                pipeline,
                [*sinks, *keepers],
                playback=player,
                subscriptions=publisher.subscriptions if publisher else lambda: 0,
                recording=recorder.state if recorder else lambda: None,
                earlier=earlier.signal(is_live=settings.source.is_live) if earlier else None,
                recall=recall,
                control=lambda: controller.state(player) if controller else None,
            )
            if controller and history:
                stack.enter_context(
                    controller.serving(self._name, Target(session, history, player))
                )
            if settings.markers:
                self._follow_markers(settings.markers.partition(":")[2], session, stack)
            yield session

    def _follow_markers(self, name: str, session: Session, stack: ExitStack) -> None:
        """An LSL source places them by their timestamps, and any other by their age."""
        from hypnostream.devices.lsl.markers import MarkerInlet, age_of

        def deliver(label: str, local_time: float) -> None:
            if self._settings.source.kind == "lsl":
                self._lsl_markers.append((label, local_time))
            elif session.is_catching_up:
                warn(
                    f"The marker {label[:40]!r} came while the night was resumed, and has no time."
                )
            else:
                age = age_of(local_time) if self._settings.source.is_live else 0
                session.commands.put(Mark(label, max(session.present - age, 0), "lsl"))

        def warn(detail: str) -> None:
            session.commands.put(Warn(detail, "markers"))

        stack.enter_context(closing(MarkerInlet(name, deliver, warn)))

    def _open_the_recording(self) -> tuple[Recorder | None, EarlierRecording | None]:
        settings = self._settings
        if not (path := settings.record):
            return None, None
        is_unused = settings.resume and holds_no_signal(path)
        if is_unused or not (settings.resume and path.exists()):
            return Recorder(NightFiles(path, overwrite=settings.overwrite or is_unused)), None
        waits_for_us = settings.source.kind in ("file", "memory")
        earlier = EarlierRecording(path, None if waits_for_us else settings.longest_downtime)
        return Recorder(earlier.files, earlier.info), earlier

    def _continued(
        self, earlier: EarlierRecording, player: Player | None, stack: ExitStack
    ) -> Source:
        """A headset is connected at once, so that it loses nothing while the night is caught up."""
        spec = self._settings.source
        duration = self._settings.duration
        if spec.is_live or spec.kind == "custom":
            return earlier.continued_live(stack.enter_context(read_ahead(self._open(spec))))
        gap = earlier.gap_of_a_simulator() if spec.kind == "sim" else 0
        whole = spec.at_full_speed().open(notes=self._notes, endless=duration is not None)
        rest = limited(earlier.rest_of(whole, gap), duration)
        return earlier.continued_replay(
            player.paced(rest) if player else paced(rest, spec.speed), gap
        )

    def _read_reference(self) -> Hypnogram | None:
        settings = self._settings
        if settings.reference is None:
            return None
        self._aligned = AlignedReference(settings.reference, settings.scoring, settings.source)
        part, seconds = extent_of(self._at_full_speed())
        n_epochs = int(seconds // EPOCH_SECONDS)
        hypnogram, warnings = self._aligned.hypnogram(part, n_epochs, settings.duration)
        self._warnings += warnings
        return hypnogram

    def _claim_files(self, model_files: Sequence[Path]) -> None:
        settings = self._settings
        inputs = [*settings.source.files, *model_files, settings.reference]
        outputs = Outputs(inputs, overwrite=settings.overwrite)
        if settings.record:
            way_out = "Pass --resume to continue its night, or choose a new name, or --overwrite."
            outputs.claim(settings.record, is_own=settings.resume, way_out=way_out)
        if settings.report:
            is_resumed = settings.resume and settings.record and settings.record.exists()
            outputs.claim(settings.report, is_own=bool(is_resumed and is_a_report(settings.report)))

    def _load_models(self, specs: Sequence[ModelSpec]) -> ModelSet:
        settings = self._settings.models
        warn = self._warnings.append
        enrolments = None
        if settings.person is not None:
            people = People(warn)
            person = people.meant_by(settings.person)
            enrolments = people.enrolments(person)
            if warning := people.warning_about(person):
                warn(warning)
        return for_monitoring(
            specs,
            enrolments,
            settings.eyes,
            every=settings.every,
            events=settings.events,
            event_log=self._report.event_log if self._report else None,
            upstates=settings.upstates,
            invert=settings.invert,
            warn=warn,
        )

    def _pipeline(self, models: ModelSet, stages: Sequence[StageName | None] = ()) -> Pipeline:
        return Pipeline(
            self._name,
            models,
            self._observers,
            mains=self._settings.mains,
            samples=self._settings.samples,
            is_live=self._settings.source.is_live,
            begin=len(stages) * EPOCH_SECONDS,
            stages=stages,
        )

    def _pipeline_from(self, stager: Model, stages: Sequence[StageName | None]) -> Pipeline:
        """A pipeline with another stager, which begins after these stages."""
        return self._pipeline(replace(self._models, stager=stager), stages)

    def _open(self, spec: SourceSpec) -> Source:
        if self._settings.markers and spec.kind == "lsl":
            spec = spec.with_options(lsl_markers=self._lsl_markers)
        return spec.open_for(self._settings.duration, stay_awake=True, notes=self._notes)

    @property
    def _notes(self) -> Notes:
        return self._aligned.notes if self._aligned else list

    def _at_full_speed(self) -> Source:
        return self._open(self._settings.source.at_full_speed())


def run_monitor(
    settings: MonitorSettings, publishing: PublishSettings, should_stop: Callable[[], bool]
) -> Generator[Message, None, None]:
    """Run one monitor without a screen, and yield its messages."""
    builder = MonitorBuilder(settings)
    with (
        open_publisher(publishing) as publisher,
        open_controller(publishing) as controller,
        builder.session(publisher, controller=controller) as session,
        closing(session.messages(should_stop)) as messages,
    ):
        yield from messages
