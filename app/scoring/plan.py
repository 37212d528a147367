"""From the command line's files and folders to a job for each recording."""

import glob
import os
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path

from hypnostream.devices.datasets.bids import is_a_bids_root, read_bids
from hypnostream.devices.datasets.discovery import hypnogram_of, recordings_in, review_of, stem_of
from hypnostream.devices.datasets.study import is_a_manifest, read_manifest
from hypnostream.devices.formats.edf.parts import later_parts
from hypnostream.devices.formats.zmax import zmax_files
from hypnostream.devices.recording.joining import files_to_join
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.scoring.exports import check_page, files_of_export, is_page
from hypnostream.scoring.jobs import Job
from hypnostream.streamer.errors import InputError


@dataclass(frozen=True)
class Request:
    """The paths given to `score`. For a cohort, the hypnograms' and `report` are folders."""

    files: Sequence[str]
    reference: Path | None = None
    report: Path | None = None
    exports: Sequence[Path] = ()
    output: Path | None = None
    join: bool = False
    stages: Path | None = None
    tables: Path | None = None

    @cached_property
    def is_cohort(self) -> bool:
        first = Path(self.files[0])
        is_a_folder = first.is_dir() and not zmax_files(first)
        return (len(self.files) > 1 or is_a_folder or is_a_manifest(first)) and not self.join

    def jobs(self) -> list[Job]:
        self._check()
        found: dict[Path | str, Job] = {}
        for job in chain.from_iterable(map(_jobs_of, self.files)):
            if job.study and job.recording in found:
                raise InputError(f"{job.file} is listed twice. Give each recording one row.")
            found.setdefault(job.recording, job)
        if not found:
            raise InputError(f"{self.files[0]} holds no recording. Name the files themselves.")
        if self.join:
            if any(job.study for job in found.values()):
                raise InputError("--join takes the files of one night, and no study. Name them.")
            first, *rest = parts_to_join(list(found))
            job = replace(found.get(first, Job(str(first), first)), joined_to=tuple(rest))
            return [self._job(job, stem_of(first))]
        # As with *.bdf, where a night's first file reads the rest.
        for part in [it for path in found if isinstance(path, Path) for it in later_parts(path)]:
            found.pop(part, None)
        names = _distinct_names([Path(each) for each in found])
        return [self._job(job, name) for job, name in zip(found.values(), names, strict=True)]

    def _check(self) -> None:
        for path in self.exports:
            files_of_export(path)
        if not self.is_cohort:
            if self.report and not self.report.is_dir():
                check_page(self.report)
            return
        if self.exports:
            raise InputError("--export takes one recording. For several, pass --output FOLDER.")
        for flag, given in (("--reference", self.reference), ("--stages", self.stages)):
            if given and not given.is_dir():
                raise InputError(
                    f"With several recordings, {flag} is their hypnograms' folder. Name that."
                )
        if self.report and is_page(self.report):
            raise InputError(
                "With several recordings, --report is a folder for the pages. Name one."
            )

    def _job(self, job: Job, name: str) -> Job:
        exports = [file for path in self.exports for file in files_of_export(path)]
        if report := self.report:
            exports.append(report / f"{name}.html" if self.is_cohort or report.is_dir() else report)
        if self.output:
            exports += [self.output / f"{name}.stages.{suffix}" for suffix in ("csv", "edf")]
            job = replace(job, note=self.output / f"{name}.score.json")
        if self.output and self.tables:
            exports.append(tables := self.output / f"{name}.tables.zip")
            job = replace(job, tables=tables)
        return self._with_hypnograms(replace(job, exports=tuple(dict.fromkeys(exports))))

    def _with_hypnograms(self, job: Job) -> Job:
        """A night that lacks the stages that were asked for is not given the model's instead."""
        recording = Path(job.recording)
        reference = job.reference or _found_in(self.reference, recording, prefer_review=False)
        stages = job.stages or _found_in(self.stages, recording, prefer_review=True)
        stem = stem_of(recording)
        if self.reference and not reference:
            job = replace(job, notices=(f"{self.reference} has no {stem}.hypnogram.* for it.",))
        if self.stages and not stages:
            refusal = f"{self.stages} has no {stem}.review.csv or {stem}.hypnogram.*. Add one."
            job = replace(job, refusal=refusal)
        return replace(
            job, reference=reference and reference.absolute(), stages=stages and stages.absolute()
        )


def _jobs_of(given: str) -> Iterator[Job]:
    """For a recording, a folder, a BIDS dataset or a manifest."""
    path = SourceSpec.parse(given).path
    if not path:
        yield Job(given, given)
    elif is_a_manifest(path) or is_a_bids_root(path):
        for night in read_bids(path) if path.is_dir() else read_manifest(path):
            job = Job(str(night.file), night.file.absolute(), night.reference)
            yield replace(job, stages=night.stages, study=night.labels)
    elif path.is_dir():
        yield from (Job(str(file), file.absolute()) for file in recordings_in(path))
    else:
        yield Job(given, path.absolute())


def _found_in(given: Path | None, recording: Path, *, prefer_review: bool) -> Path | None:
    """The recording's hypnogram in a folder, or the file that was given."""
    if not (given and given.is_dir()):
        return given
    folder = recording.parent if recording.is_relative_to(given.absolute()) else given
    review = folder / review_of(recording).name
    if prefer_review and review.is_file():
        return review
    return hypnogram_of(recording, folder) or (review if review.is_file() else None)


def parts_to_join(recordings: Sequence[object]) -> list[Path]:
    if not (recordings and all(isinstance(each, Path) for each in recordings)):
        raise InputError("--join takes the files of one night. Name them.")
    # The shortest name is the first part's, and names the results.
    return sorted(files_to_join([Path(str(it)) for it in recordings]), key=lambda it: len(it.name))


def expanded(arguments: Sequence[str]) -> list[str]:
    """Expand patterns such as *.edf, which Windows shells leave to the program."""
    files = []
    for given in arguments:
        if SourceSpec.parse(given).path and not os.path.lexists(given) and set("*?") & set(given):
            pattern = str(Path(given).expanduser()).replace("[", "[[]")
            if not (matches := sorted(glob.glob(pattern, recursive=True))):  # noqa: PTH207
                raise InputError(f"No file matches {given}. Check the folder and the ending.")
            files += matches
        else:
            files.append(given)
    return files


def _distinct_names(paths: Sequence[Path]) -> list[str]:
    """A unique name for each path: its stem, or else the part of the path that differs."""
    alike = defaultdict(list)
    for path in paths:
        alike[stem_of(path).lower()].append(path.absolute())
    shared = {stem: os.path.commonpath(group) for stem, group in alike.items() if group[1:]}
    names = [
        "_".join(path.absolute().relative_to(shared[stem]).parts)
        if (stem := stem_of(path).lower()) in shared
        else stem_of(path)
        for path in paths
    ]
    return [name.replace(":", "-") for name in names]
