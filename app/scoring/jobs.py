"""One recording's work, in a form that any process can do."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from hypnostream.devices.formats.companions import files_of_recording
from hypnostream.scoring.exports import exporter
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.streamer.errors import HypnostreamError, InputError, NoSignalError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, sleep_statistics
from hypnostream.streamer.results.scored_night import band_power, densities

Record: TypeAlias = dict[str, Any]
"""A line of `score --json`."""
_OF_AN_EVENT = ("type", "onset", "duration", "amplitude", "derivation")


@dataclass(frozen=True)
class Job:
    file: str  # as the user wrote it
    recording: Path | str  # as any process on any machine finds it
    reference: Path | None = None
    exports: tuple[Path, ...] = ()
    note: Path | None = None  # where the result is kept for a rerun
    notices: tuple[str, ...] = ()

    @property
    def inputs(self) -> list[Path]:
        files = files_of_recording(self.recording) if isinstance(self.recording, Path) else []
        return [*files, self.reference] if self.reference else files


@dataclass(frozen=True)
class Outcome:
    record: Record
    contents: tuple[bytes, ...] = ()  # of the job's exports, for whoever asked to write


def attempt(scorer: RecordingScorer, job: Job) -> Outcome:
    """Whatever goes wrong with one recording must not stop the others."""
    try:
        if refusal := scorer.scoring.refusal_without(job.reference or job.notices, "--reference"):
            return _of_a_hypnogram(scorer, job, refusal)
        night = scorer.score(job.recording, job.reference)
        return Outcome(_record(job, night), tuple(exporter(path)(night) for path in job.exports))
    except NoSignalError as error:
        return _of_a_hypnogram(scorer, job, str(error))
    except HypnostreamError as error:
        return failure(job, str(error))
    except Exception as error:
        return failure(
            job, f"Scoring failed with {error!r}. Check the file with `hypnostream inspect`."
        )


def failure(job: Job, cause: str) -> Outcome:
    return Outcome({"file": job.file, "stages": None, "statistics": None, "error": cause})


def _of_a_hypnogram(scorer: RecordingScorer, job: Job, otherwise: str) -> Outcome:
    """Its statistics, if nothing more is asked for."""
    from hypnostream.devices.hypnograms.listing import NoStagesError
    from hypnostream.devices.hypnograms.reader import read_hypnogram

    is_cut = scorer.duration or scorer.options.start or scorer.options.end
    if is_cut or scorer.events or job.exports or job.reference or isinstance(job.recording, str):
        return failure(job, otherwise)
    try:
        found = read_hypnogram(job.recording, **vars(scorer.scoring))
    except InputError as error:
        return failure(job, otherwise if isinstance(error, NoStagesError) else str(error))
    notice = "This is a hypnogram, so the stages are its scorer's."
    return Outcome(
        {
            "file": job.file,
            "stages": found.stages,
            "statistics": sleep_statistics(found.stages),
            **dict.fromkeys(("agreement", "model", "error")),
            **dict.fromkeys(("looked_ahead", "simulated"), False),
            "derivations": [],
            "artefacts": {},
            "warnings": [notice, *found.warnings],
        }
    )


def _record(job: Job, night: Night) -> Record:
    record = {
        "file": job.file,
        "stages": night.stages,
        "statistics": night.statistics,
        "agreement": night.agreement,
        "model": night.model,
        "looked_ahead": night.looked_ahead,
        "derivations": night.derivations,
        "artefacts": dict(night.artefacts),
        "simulated": night.stream.simulated,
        "warnings": [*job.notices, *night.warnings],
        "error": None,
        "start_time": night.stream.start and f"{night.stream.start:%H:%M:%S}",
        "band_power": band_power(night),
        "reference_statistics": night.reference and sleep_statistics(night.reference.stages),
    }
    if not night.events:
        return record
    stages = dict(enumerate(night.stages))
    events = [
        {name: getattr(event, name) for name in _OF_AN_EVENT}
        | {"stage": stages.get(int(event.onset // EPOCH_SECONDS))}
        for event in night.events.found
    ]
    more = {"events": events, "densities": densities(night)}
    return record | more | {"event_derivation": night.events.derivation}
