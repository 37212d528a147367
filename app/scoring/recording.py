"""Scores one recording."""

import math
import os
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.sources import files_of, is_live, open_source
from hypnostream.models.evaluation.metrics import agreement
from hypnostream.models.events.log import EventLog
from hypnostream.models.loading import ModelSpec, for_events, for_scoring
from hypnostream.output import Outputs
from hypnostream.scoring.exports import as_annotations, as_table, exporter
from hypnostream.streamer.collect import run_through
from hypnostream.streamer.errors import InputError, NoSignalError
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.results.hypnogram import STAGES, StageName, stage_numbers
from hypnostream.streamer.results.scored_night import Reference, ScoredNight
from hypnostream.streamer.session import checked_duration, limited
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.stream import MIN_RATE, StreamInfo

_N = TypeVar("_N", bound=ScoredNight)


@dataclass(frozen=True, eq=False)
class Night(ScoredNight):
    """A scored night.

    Attributes:
        stages: "W", "N1", "N2", "N3", "REM" or None for each epoch of 30 s.
        probabilities: (epochs, 5) in that order, with NaN where unscored.
        statistics: total sleep, latencies and the like, in minutes and percent.
        agreement: kappa, accuracy, F1 and the confusion matrix, if there was a reference.
        events: in `events.found`, each spindle and slow wave, if they were looked for.
        artefacts: the number of epochs with each kind.
        warnings: what a reader of these results must know.
    """

    inputs: tuple[Path, ...] = ()  # which `save` never replaces

    @property
    def agreement(self) -> dict[str, Any] | None:
        """With the reference hypnogram, if there was one."""
        return dict(self.reference.agreement) if self.reference else None

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the report (.html), its figure (.svg or .png), or the stages (.csv or .edf)."""
        export = exporter(Path(path))
        if not self.model and export not in (as_table, as_annotations):
            raise InputError("A hypnogram has no signal to draw. Save it as .csv or .edf.")
        Outputs(self.inputs, overwrite=overwrite).claim(Path(path))
        write_atomically(Path(path), export(self))


@dataclass(frozen=True)
class RecordingScorer:
    """How to score. It is small, and travels to other processes."""

    model: ModelSpec
    live: bool = False
    options: SourceOptions = field(default_factory=SourceOptions)
    duration: float | None = None
    mains: int | None = None
    scoring: HypnogramOptions = field(default_factory=HypnogramOptions)
    events: bool = False

    def score(self, recording: Any, reference: Path | None = None) -> Night:
        """A path, an array, an MNE Raw, or a source of the caller's own."""
        is_path = isinstance(recording, str | os.PathLike)
        if is_path and is_live(os.fspath(recording)):
            raise InputError("A headset has no end. Name a file, or use `monitor --report`.")
        name = Path(recording).name if is_path else "The recording"
        overlay = None
        if reference:
            from hypnostream.devices.hypnograms.reference import (
                AlignedReference,  # its many readers load slowly
            )

            overlay = AlignedReference(reference, self.scoring, recording, self.options)
        before, log = for_scoring(self.model, look_ahead=not self.live)
        notes = overlay.notes if overlay else list
        source = open_source(recording, replace(self.options, speed=math.inf), notes=notes)
        event_log = EventLog() if self.events else None
        models = [*before, log, for_events(event_log)] if event_log else [*before, log]
        notices = run_through(limited(source, self.duration), models, self.mains)
        read = filter(None, [*files_of(recording, self.options), reference, *self.model.paths])
        inputs = tuple(path.absolute() for path in read)
        night = Night(**vars(log.night(name, self.model.name, notices)), inputs=inputs)
        if event_log:
            night = replace(night, events=event_log.events(len(night.stages)))
        if not (reference and overlay):
            return night
        stages, doubts = overlay.stages(night.stream, len(night.stages), self.duration)
        return compared(replace(night, notices=night.notices + doubts), reference.name, stages)

    def score_or_read(self, given: Any, reference: Path | None = None) -> Night:
        """Like `score`, but a hypnogram or a list of stages keeps its own stages."""
        if _is_a_list_of_stages(given):
            self._refuse_for_a_hypnogram(reference, "These are stages, and hold no signal.")
            return _of_stages("The stages", [_stage_named(label) for label in given])
        try:
            return self.score(given, reference)
        except NoSignalError as error:
            from hypnostream.devices.hypnograms.listing import NoStagesError
            from hypnostream.devices.hypnograms.reader import read_hypnogram

            self._refuse_for_a_hypnogram(reference, str(error))
            try:
                found = read_hypnogram(Path(given), **vars(self.scoring))
            except NoStagesError:
                raise error from None
        night = _of_stages(Path(given).name, found.stages, found.start)
        return replace(night, notices=found.warnings, inputs=(Path(given).absolute(),))

    def _refuse_for_a_hypnogram(self, reference: Path | None, cause: str) -> None:
        if reference or self.events or self.duration or self.options.start or self.options.end:
            raise NoSignalError(f"{cause} Or leave out reference, events, duration, start and end.")

    def check(self) -> None:
        """Refuse now what would fail for every recording."""
        before, _ = for_scoring(self.model, look_ahead=not self.live)
        Pipeline("check", before, self.mains)
        checked_duration(self.duration)


def _is_a_list_of_stages(given: Any) -> bool:
    is_a_list = isinstance(given, list | tuple) or getattr(given, "ndim", None) == 1
    return is_a_list and len(given) > 0 and all(isinstance(it, str | None) for it in given)


def _stage_named(label: str | None) -> StageName | None:
    if label in (None, "?", "UNS"):
        return None
    if label not in (*STAGES, "R"):
        raise InputError(f"{label!r:.40} is no stage. Use W, N1, N2, N3, REM, or None.")
    return "REM" if label == "R" else STAGES[STAGES.index(label)]


def _of_stages(name: str, stages: list[StageName | None], start: datetime | None = None) -> Night:
    """A night without a signal or a model."""
    certain = np.vstack([np.eye(len(STAGES)), np.full(len(STAGES), np.nan)])
    return Night(
        name=name,
        stream=StreamInfo(MIN_RATE, ("none",), "hypnogram", start=start),
        model="",
        looked_ahead=False,
        stages=stages,
        probabilities=certain[stage_numbers(stages)],
        reasons=[None] * len(stages),
        derivations=[],
        spectrogram=np.empty((len(stages), 0), np.float32),
        contacts={},
    )


def compared(night: _N, name: str, stages: list[StageName | None]) -> _N:
    """With a scorer's stages, of which there may be more."""
    stages = stages[: len(night.stages)]
    if not any(ours and theirs for ours, theirs in zip(night.stages, stages, strict=True)):
        return replace(
            night, notices=[*night.notices, f"No epoch is scored both here and in {name}."]
        )
    figures = asdict(agreement(stage_numbers(stages), night.probabilities)) | {"classes": STAGES}
    return replace(night, reference=Reference(name, stages, figures))
