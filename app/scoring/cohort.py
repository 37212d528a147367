"""Runs the jobs that are not done yet, and keeps each result as soon as it comes."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import msgspec

from hypnostream.models.staging.external.plugins import release_of
from hypnostream.output import Outputs
from hypnostream.scoring.jobs import Job, Outcome
from hypnostream.scoring.own_files import EDITED, hash_of, hash_of_file
from hypnostream.scoring.recording import RecordingScorer
from hypnostream.scoring.workers import locally, on_cluster
from hypnostream.streamer.results.night_record import NightRecord, Record
from hypnostream.streamer.storage.atomic import write_atomically

_LAYOUT = 2  # of a stored result; the first mixed derivations in its band powers


class Cohort:
    """The jobs of a `score` command, with the results that an earlier run has stored."""

    def __init__(self, scorer: RecordingScorer, jobs: Sequence[Job], outputs: Outputs) -> None:
        """Raises `InputError` at once if any output could not be written."""
        self._scorer = scorer
        self._jobs = jobs
        self._settings = _digest(scorer) if any(job.note for job in jobs) else ""
        self.done: dict[Job, NightRecord] = {}
        for job in jobs:
            note = _read_note(job)
            is_current = note.get("fingerprint") == self._fingerprint(job) if note else False
            written = note.get("written", []) if note.get("recording") == str(job.recording) else []
            is_own = {path: str(path.absolute()) in written for path in job.exports}
            record = _stored_record(note) if is_current else None
            if (
                record
                and not outputs.overwrite
                and all(own and path.exists() for path, own in is_own.items())
                and not (job.tables and hash_of_file(job.tables) not in note["hashes"])
            ):
                self.done[job] = replace(record, file=job.file)
                continue
            for path in job.exports:
                if is_own[path] and job.note and _was_edited(path, job.note, note):
                    outputs.claim(path, way_out=EDITED)
                else:
                    outputs.claim(path, is_own=is_own[path])
            if job.note:
                outputs.claim(job.note, is_own=True)

    def outcomes(
        self, processes: int, scheduler: str | None, warn: Callable[[str], None]
    ) -> Iterator[Outcome]:
        """Run the remaining jobs, and yield an outcome for each job in order."""
        scorer = self._scorer
        left = [job for job in self._jobs if job not in self.done]
        # Taken before the work, so that a recording which grows meanwhile is scored again.
        fingerprints = {job: self._fingerprint(job) for job in left if job.note}
        outcomes = (
            on_cluster(scorer, left, scheduler, warn)
            if scheduler
            else locally(scorer, left, processes)
        )
        with closing(outcomes):
            for job in self._jobs:
                if job in self.done:
                    record = replace(self.done[job], study=job.study)
                    yield Outcome(record, tables=job.tables.read_bytes() if job.tables else b"")
                    continue
                outcome = next(outcomes)
                if not outcome.record.error:
                    # Until the last is written, the note only marks these files as ours.
                    hashes = [*map(hash_of, outcome.contents)] if job.note else []
                    replaced = [hash_of_file(path) for path in job.exports if job.note]
                    _write_note(job, None, outcome.record, [*hashes, *replaced])
                    for path, content in zip(job.exports, outcome.contents, strict=True):
                        write_atomically(path, content)
                    _write_note(job, fingerprints.get(job), outcome.record, hashes)
                yield replace(outcome, record=replace(outcome.record, study=job.study))
            next(outcomes, None)  # lets the workers end in good order

    def _fingerprint(self, job: Job) -> str:
        """A hash of the settings, the model, the release and the input files."""
        facts: list[object] = [self._settings, job.recording, job.reference, job.stages, job.part]
        for path in job.inputs:
            with suppress(OSError):
                facts += [(found := path.stat()).st_size, found.st_mtime_ns]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()


def _digest(scorer: RecordingScorer) -> str:
    settings = replace(scorer, options=replace(scorer.options, speed=None))
    described = {**vars(settings), "model": scorer.model.name, "release": version("hypnostream")}
    digest = hashlib.sha256(ascii([_LAYOUT, described]).encode())
    for part in scorer.model.parts:
        if isinstance(part, str):
            digest.update(release_of(part).encode())
            continue
        for array in part.arrays.values():
            digest.update(array.tobytes())
    return digest.hexdigest()


def _read_note(job: Job) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        note = json.loads(job.note.read_bytes()) if job.note else {}
        if isinstance(note, dict) and isinstance(note.get("record"), dict):
            return note
    return {}


def _stored_record(note: dict[str, Any]) -> NightRecord | None:
    """None if it is damaged, so that the night is scored again."""
    with suppress(msgspec.ValidationError):
        return msgspec.convert(note["record"], NightRecord)
    return None


def _was_edited(path: Path, note_path: Path, note: dict[str, Any]) -> bool:
    """An older release's note has no hashes, but was written after its files."""
    if not path.is_file():
        return False
    if isinstance(hashes := note.get("hashes"), list):
        return hash_of_file(path) not in hashes
    return bool(note.get("fingerprint")) and path.stat().st_mtime > note_path.stat().st_mtime + 2


def _write_note(job: Job, fingerprint: str | None, record: Record, hashes: list[str]) -> None:
    if job.note:
        written = [str(path.absolute()) for path in job.exports]
        about = {"recording": str(job.recording), "fingerprint": fingerprint, "written": written}
        write_atomically(
            job.note, json.dumps(about | {"hashes": hashes, "record": record.as_json()}).encode()
        )
