"""One recording's work, in a form that any process can do."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hypnostream.devices.formats.registry import files_of_recording
from hypnostream.scoring.exports import exported, lost_in_conversion
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.scoring.tables import tables_of
from hypnostream.streamer.errors import HypnostreamError, InputError, NoSignalError
from hypnostream.streamer.results.night_record import FailedNight, Record, StudyLabels, record_of

_LIGHTS = "Here --start and --end are the study's lights_off and lights_on."


@dataclass(frozen=True)
class Job:
    file: str  # as the user wrote it
    recording: Path | str  # as any process on any machine finds it
    reference: Path | None = None
    exports: tuple[Path, ...] = ()
    note: Path | None = None  # where the result is kept for a rerun
    notices: tuple[str, ...] = ()
    joined_to: tuple[Path, ...] = ()
    stages: Path | None = None
    tables: Path | None = None  # one of the exports, which keeps the night's tables for a rerun
    study: StudyLabels | None = None
    refusal: str | None = None  # why it cannot be done

    @property
    def part(self) -> dict[str, Any]:
        """The `start` and the `end` that its study gives it."""
        lights = (self.study.lights_off, self.study.lights_on) if self.study else ("", "")
        return {name: time for name, time in zip(("start", "end"), lights, strict=True) if time}

    @property
    def inputs(self) -> list[Path]:
        paths = [self.recording, *self.joined_to] if isinstance(self.recording, Path) else []
        files = [file for path in paths for file in files_of_recording(path)]
        return [*files, *filter(None, (self.reference, self.stages))]


@dataclass(frozen=True)
class Outcome:
    record: Record
    contents: tuple[bytes, ...] = ()  # of the job's exports, for whoever asked to write
    tables: bytes = b""  # from `tables_of`, if they were asked for


def attempt(scorer: RecordingScorer, job: Job) -> Outcome:
    """Do a job. Whatever goes wrong with one recording must not stop the others."""
    try:
        night = _night(replace(scorer, options=replace(scorer.options, **job.part)), job)
        night.notices.extend(lost_in_conversion(night, job.exports))
        tables = tables_of(night) if scorer.tables else b""
        contents = tuple(tables if it == job.tables else exported(night, it) for it in job.exports)
        return Outcome(record_of(night, job.file, job.notices), contents, tables)
    except HypnostreamError as error:
        is_about_the_lights = job.part and ("--start" in str(error) or "--end" in str(error))
        return failure(job, f"{error} {_LIGHTS}" if is_about_the_lights else str(error))
    except Exception as error:
        return failure(
            job, f"Scoring failed with {error!r}. Check the file with `hypnostream inspect`."
        )


def failure(job: Job, cause: str) -> Outcome:
    return Outcome(FailedNight(job.file, cause))


def _night(scorer: RecordingScorer, job: Job) -> Night:
    """A hypnogram keeps its own stages, unless something that is asked for needs a signal."""
    if job.refusal:
        raise InputError(job.refusal)
    hypnogram = job.reference or job.stages
    if refusal := scorer.scoring.refusal_without(hypnogram or job.notices, "--reference"):
        cause = InputError(refusal)
    else:
        try:
            return scorer.score(job.recording, job.reference, job.joined_to, job.stages)
        except NoSignalError as error:
            cause = error
    if hypnogram or isinstance(job.recording, str):
        raise cause
    return scorer.read(job.recording, otherwise=cause)
