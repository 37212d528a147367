"""From the command line's files and folders to a job for each recording."""

import glob
import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hypnostream.devices.datasets.discovery import hypnogram_of, recordings_in, stem_of
from hypnostream.devices.formats.edf.parts import later_parts
from hypnostream.devices.formats.zmax import zmax_files
from hypnostream.devices.recording.joining import files_to_join
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.scoring.exports import check_page, exporter, is_page
from hypnostream.scoring.jobs import Job
from hypnostream.streamer.errors import InputError


@dataclass(frozen=True)
class Request:
    """The paths given to `score`. With several recordings, `reference` and `report` are folders."""

    files: Sequence[str]
    reference: Path | None = None
    report: Path | None = None
    exports: Sequence[Path] = ()
    output: Path | None = None
    join: bool = False

    @property
    def is_cohort(self) -> bool:
        first = Path(self.files[0])
        is_several = len(self.files) > 1 or (first.is_dir() and not zmax_files(first))
        return is_several and not self.join

    def jobs(self) -> list[Job]:
        self._check()
        found: dict[Path | str, str] = {}
        for given in self.files:
            for file in map(str, recordings_in(Path(given))) if Path(given).is_dir() else [given]:
                path = SourceSpec.parse(file).path
                found.setdefault(path.absolute() if path else file, file)
        if not found:
            raise InputError(f"{self.files[0]} holds no recording. Name the files themselves.")
        if self.join:
            first, *rest = parts_to_join(list(found))
            return [
                self._job(
                    Job(found.get(first, str(first)), first, joined_to=tuple(rest)), stem_of(first)
                )
            ]
        # As with *.bdf, where a night's first file reads the rest.
        for part in [it for path in found if isinstance(path, Path) for it in later_parts(path)]:
            found.pop(part, None)
        names = _distinct_names([Path(each) for each in found])
        return [
            self._job(Job(file, where), name)
            for (where, file), name in zip(found.items(), names, strict=True)
        ]

    def _check(self) -> None:
        for path in self.exports:
            exporter(path)
        if not self.is_cohort:
            if self.report and not self.report.is_dir():
                check_page(self.report)
            return
        if self.exports:
            raise InputError("--export takes one recording. For several, pass --output FOLDER.")
        if self.reference and not self.reference.is_dir():
            raise InputError(
                "With several recordings, --reference is their hypnograms' folder. Name that."
            )
        if self.report and is_page(self.report):
            raise InputError(
                "With several recordings, --report is a folder for the pages. Name one."
            )

    def _job(self, job: Job, name: str) -> Job:
        exports = list(self.exports)
        reference = self.reference
        if report := self.report:
            exports.append(report / f"{name}.html" if self.is_cohort or report.is_dir() else report)
        if self.output:
            exports += [self.output / f"{name}.stages.{suffix}" for suffix in ("csv", "edf")]
            job = replace(job, note=self.output / f"{name}.score.json")
        if reference and reference.is_dir():
            recording = Path(job.recording)
            is_within = recording.is_relative_to(reference.absolute())
            reference = hypnogram_of(recording, recording.parent if is_within else reference)
            if reference is None:
                notice = f"{self.reference} has no {stem_of(recording)}.hypnogram.* for it."
                job = replace(job, notices=(notice,))
        exports_once = tuple(dict.fromkeys(exports))
        return replace(job, reference=reference and reference.absolute(), exports=exports_once)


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
