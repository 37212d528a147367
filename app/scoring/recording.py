"""Scores one recording."""

import os
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.evaluation.metrics import agreement
from hypnostream.models.events.log import EventLog
from hypnostream.models.loading import ModelSpec, for_scoring
from hypnostream.models.staging.night_log import NightLog
from hypnostream.output import Outputs
from hypnostream.scoring.exports import exported, files_of_export
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError, NoSignalError
from hypnostream.streamer.messages import MarkerMessage
from hypnostream.streamer.offline import run_offline
from hypnostream.streamer.pipeline import ModelSet, Observer, checked_mains
from hypnostream.streamer.results.hypnogram import (
    EPOCH_SECONDS,
    STAGES,
    Hypnogram,
    StageName,
    stage_numbers,
)
from hypnostream.streamer.results.scored_night import Reference, ScoredNight
from hypnostream.streamer.sources import checked_duration
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.stream import MIN_RATE, Source, StreamInfo

if TYPE_CHECKING:
    from hypnostream.devices.hypnograms.reference import AlignedReference

_N = TypeVar("_N", bound=ScoredNight)
_LATE_START_EPOCHS = 4
_LEAVE_OUT = "Or leave out reference, stages, events, upstates, duration, start and end."


@dataclass(frozen=True, eq=False)
class Night(ScoredNight):
    """A scored night, as `score` returns it.

    Attributes:
        stages: "W", "N1", "N2", "N3", "REM" or None for each epoch of 30 s.
        probabilities: (epochs, 5) in that order, with NaN where unscored.
        statistics: total sleep, latencies and the like, in minutes and percent.
        agreement: kappa, accuracy, F1 and the confusion matrix, if there was a reference.
        events: in `events.found`, each spindle and slow wave, if they were looked for.
        markers: the recording's markers, each with its `label` and `at`.
        upstates: if they were looked for, those `found`, their true `phases` and the `mean_wave`.
        artefacts: the number of epochs with each kind.
        sensors: each epoch's `movement`, `position` and `battery`, where they were recorded.
        warnings: what a reader of these results must know.
        reasons: why each epoch is unscored, or None.
        derivations: the derivations that were staged, the most used first.
        spectrogram: (epochs, 61) in µV²/Hz from 0 to 30 Hz, with NaN where unusable.
        name, model: the names of the recording and of the stager.
        looked_ahead: whether the stager was offline, and so used later epochs.
        scorer: whose stages these are, if `stages` gave them. The probabilities stay the model's.
        stream: the recording's `StreamInfo`.
    """

    inputs: tuple[Path, ...] = ()  # which `save` never replaces

    @property
    def agreement(self) -> dict[str, Any] | None:
        """The agreement metrics against the reference hypnogram, or None without one."""
        return dict(self.reference.agreement) if self.reference else None

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report (.html), its figure (.svg, .png) or the stages (.csv, .edf, .tsv, .txt).

        An existing file is replaced only with `overwrite`, and one of the inputs never.
        """
        paths = files_of_export(Path(path))
        outputs = Outputs(self.inputs, overwrite=overwrite)
        for each in paths:
            outputs.claim(each)
        for each in paths:
            write_atomically(each, exported(self, each))


@dataclass(frozen=True)
class RecordingScorer:
    """The settings for scoring a recording. It can be pickled for other processes."""

    model: ModelSpec
    live: bool = False
    options: SourceOptions = field(default_factory=SourceOptions)
    duration: float | None = None
    mains: int | None = None
    scoring: HypnogramOptions = field(default_factory=HypnogramOptions)
    events: bool = False
    upstates: bool = False
    invert: bool = False
    tables: bool = False  # analyse every derivation

    def score(
        self,
        recording: Any,
        reference: Path | None = None,
        joined_to: tuple[Path, ...] = (),
        stages: Path | None = None,
        tap: Callable[[Source], Source] = lambda source: source,
    ) -> Night:
        """Stage a path, an array, an MNE Raw, or a source of the caller's own.

        `stages` is a hypnogram to use in place of the model's. `tap` sees the source's events.
        """
        spec = replace(
            SourceSpec.parse(recording, self.options).at_full_speed(), joined_to=joined_to
        )
        if spec.is_live:
            raise InputError("A headset has no end. Name a file, or use `monitor --report`.")
        name = "The recording" if spec.kind in ("memory", "custom") else Path(recording).name
        given, theirs = self._hypnograms(spec, stages, reference)

        def notes() -> list[tuple[float, str]]:
            return [note for each in (given, theirs) if each for note in each.notes()]

        night = self._staged(name, tap(spec.open_for(self.duration, notes=notes)))
        read = filter(None, [*spec.files, stages, reference, *self.model.paths])
        night = replace(night, inputs=tuple(path.absolute() for path in read))
        if given:
            night = self._with_stages_of(given, night)
        if not (reference and theirs):
            return night
        hypnogram, warnings = theirs.hypnogram(night.stream, len(night.stages), self.duration)
        return compared(replace(night, notices=night.notices + warnings), reference.name, hypnogram)

    def _hypnograms(self, spec: SourceSpec, *paths: Path | None) -> "list[AlignedReference | None]":
        if not any(paths):
            return [None] * len(paths)
        from hypnostream.devices.hypnograms.reference import AlignedReference  # slow to load

        return [AlignedReference(path, self.scoring, spec) if path else None for path in paths]

    def _staged(self, name: str, source: Source) -> Night:
        event_log = EventLog() if self.events or self.tables else None
        models, log = self._models(event_log)
        upstate_log = derivation_log = None
        if self.upstates:
            from hypnostream.models.upstates.evaluation import UpstateLog  # slow to load

            upstate_log = UpstateLog(invert=self.invert)
        if self.tables:
            from hypnostream.models.events.derivation_log import DerivationLog  # slow to load

            derivation_log = DerivationLog()
        observers: list[Observer] = [each for each in (log, upstate_log, derivation_log) if each]
        markers: list[MarkerMessage] = []
        notices = run_offline(source, observers, self.mains, models, markers.append)

        night = Night(**vars(log.night(name, self.model.name, notices)))
        night = replace(night, markers=markers)
        if upstate_log:
            night = replace(night, upstates=upstate_log.upstates())
        if event_log:
            night = replace(night, events=event_log.events(len(night.stages)))
        if derivation_log:
            analyses, unusable = derivation_log.analyses(len(night.stages))
            night = replace(night, analyses=analyses)
            if unusable:
                night.notices.append(
                    f"The tables leave out {', '.join(unusable)}, for want of a clean epoch."
                )
        return night

    def _with_stages_of(self, given: "AlignedReference", night: Night) -> Night:
        n_epochs = len(night.stages)
        hypnogram, warnings = given.hypnogram(night.stream, n_epochs, self.duration)
        if not any(hypnogram.stages):
            cause = warnings[-1] if warnings else "Name this night's own hypnogram."
            raise InputError(f"{given.credit} scores no epoch of {night.name}. {cause}")
        return replace(
            night,
            stages=hypnogram.stages,
            reasons=[None if stage else "The scorer gave no stage." for stage in hypnogram.stages],
            scorer=given.credit,
            excluded=given.artefacts(night.stream, n_epochs),
            disputes={},
            notices=night.notices + warnings,
        )

    def score_or_read(
        self, given: Any, reference: Path | None = None, stages: Path | None = None
    ) -> Night:
        """Like `score`, but a hypnogram or a list of stages keeps its own stages."""
        needs_a_signal = reference or stages or self._needs_a_signal
        if _is_a_list_of_stages(given):
            if needs_a_signal:
                raise NoSignalError(f"These are stages, and hold no signal. {_LEAVE_OUT}")
            return _of_hypnogram("The stages", Hypnogram([*map(_stage_named, given)]))
        try:
            return self.score(given, reference, stages=stages)
        except NoSignalError as error:
            if needs_a_signal:
                raise NoSignalError(f"{error} {_LEAVE_OUT}") from None
            return self.read(Path(given), otherwise=error)

    def read(self, path: Path, otherwise: InputError) -> Night:
        """A hypnogram file as a night. Raises `otherwise` if it is none, or a signal is needed."""
        from hypnostream.devices.datasets.file_type import hypnogram_after  # slow to load
        from hypnostream.devices.hypnograms.listing import NoStagesError

        if self._needs_a_signal:
            raise otherwise
        try:
            found = hypnogram_after(otherwise, path, self.scoring)
        except NoStagesError:
            raise otherwise from None
        night = replace(_of_hypnogram(path.name, found), scorer=found.scorer)
        notices = list(found.warnings)
        first = next((epoch for epoch, stage in enumerate(found.stages) if stage), 0)
        if first >= _LATE_START_EPOCHS:
            notices.append(
                f"Its stages begin {first * EPOCH_SECONDS / 60:g} min in, which counts as time in "
                "bed and as latency. To leave that out, score the recording with --start."
            )
        return replace(night, notices=notices, inputs=(path.absolute(),))

    def check(self) -> None:
        """Refuse now what would fail for every recording."""
        self._models()
        checked_mains(self.mains)
        checked_duration(self.duration)

    def _models(self, event_log: EventLog | None = None) -> tuple[ModelSet, NightLog]:
        return for_scoring(
            self.model,
            look_ahead=not self.live,
            event_log=event_log,
            upstates=self.upstates,
            invert=self.invert,
        )

    @property
    def _needs_a_signal(self) -> bool:
        part = self.duration or self.options.start or self.options.end
        return bool(self.events or self.upstates or part)


def _is_a_list_of_stages(given: Any) -> bool:
    is_a_list = isinstance(given, list | tuple) or getattr(given, "ndim", None) == 1
    return is_a_list and len(given) > 0 and all(isinstance(it, str | None) for it in given)


def _stage_named(label: str | None) -> StageName | None:
    if label in (None, "?", "UNS"):
        return None
    if label not in (*STAGES, "R"):
        raise InputError(f"{label!r:.40} is no stage. Use W, N1, N2, N3, REM, or None.")
    return "REM" if label == "R" else STAGES[STAGES.index(label)]


def _of_hypnogram(name: str, hypnogram: Hypnogram) -> Night:
    """A night without a signal or a model."""
    stages = hypnogram.stages
    return Night(
        name=name,
        stream=StreamInfo(MIN_RATE, ("none",), "hypnogram", start=hypnogram.start),
        model="",
        looked_ahead=False,
        stages=stages,
        probabilities=_as_probabilities(stages),
        reasons=[None] * len(stages),
        derivations=[],
        spectrogram=np.empty((len(stages), 0), np.float32),
        contacts={},
    )


def _as_probabilities(stages: Sequence[StageName | None]) -> Floats:
    certain = np.vstack([np.eye(len(STAGES)), np.full(len(STAGES), np.nan)])
    return certain[stage_numbers(stages)]


def compared(night: _N, name: str, theirs: Hypnogram) -> _N:
    """Add a scorer's hypnogram, which may be longer, and the agreement with it."""
    stages = theirs.stages[: len(night.stages)]
    if not any(all(pair) for pair in zip(night.stages, stages, strict=True)):
        return replace(
            night, notices=[*night.notices, f"No epoch is scored both here and in {name}."]
        )
    ours = _as_probabilities(night.stages) if night.scorer else night.probabilities
    figures = asdict(agreement(stage_numbers(stages), ours)) | {"classes": STAGES}
    return replace(
        night, reference=Reference(name, Hypnogram(stages, theirs.start, theirs.scorer), figures)
    )
