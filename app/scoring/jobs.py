"""One recording's work, in a form that any process can do."""

from dataclasses import dataclass
from pathlib import Path

from hypnostream.devices.formats.registry import files_of_recording
from hypnostream.scoring.exports import exporter
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.streamer.errors import HypnostreamError, InputError, NoSignalError
from hypnostream.streamer.results.night_record import FailedNight, Record, record_of


@dataclass(frozen=True)
class Job:
    file: str  # as the user wrote it
    recording: Path | str  # as any process on any machine finds it
    reference: Path | None = None
    exports: tuple[Path, ...] = ()
    note: Path | None = None  # where the result is kept for a rerun
    notices: tuple[str, ...] = ()
    joined_to: tuple[Path, ...] = ()

    @property
    def inputs(self) -> list[Path]:
        paths = [self.recording, *self.joined_to] if isinstance(self.recording, Path) else []
        files = [file for path in paths for file in files_of_recording(path)]
        return [*files, self.reference] if self.reference else files


@dataclass(frozen=True)
class Outcome:
    record: Record
    contents: tuple[bytes, ...] = ()  # of the job's exports, for whoever asked to write


def attempt(scorer: RecordingScorer, job: Job) -> Outcome:
    """Do a job. Whatever goes wrong with one recording must not stop the others."""
    try:
        night = _night(scorer, job)
        contents = tuple(exporter(path)(night) for path in job.exports)
        return Outcome(record_of(night, job.file, job.notices), contents)
    except HypnostreamError as error:
        return failure(job, str(error))
    except Exception as error:
        return failure(
            job, f"Scoring failed with {error!r}. Check the file with `hypnostream inspect`."
        )


def failure(job: Job, cause: str) -> Outcome:
    return Outcome(FailedNight(job.file, cause))


def _night(scorer: RecordingScorer, job: Job) -> Night:
    """A hypnogram gives its own statistics, if nothing more is asked for."""
    if refusal := scorer.scoring.refusal_without(job.reference or job.notices, "--reference"):
        cause = InputError(refusal)
    else:
        try:
            return scorer.score(job.recording, job.reference, job.joined_to)
        except NoSignalError as error:
            cause = error
    if job.exports or job.reference or isinstance(job.recording, str):
        raise cause
    return scorer.read(job.recording, otherwise=cause)
