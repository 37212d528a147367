"""The recordings of a study and their labels, from a folder or from a manifest."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

from hypnostream.devices.datasets.bids import person_of
from hypnostream.devices.datasets.discovery import SLEEP_EDF, hypnogram_of, recordings_in, stem_of
from hypnostream.devices.formats.registry import files_of_recording
from hypnostream.devices.parsing.encoding import read_short_list
from hypnostream.devices.parsing.header_row import headed_rows
from hypnostream.streamer.errors import InputError


@dataclass(frozen=True)
class Entry:
    """A recording, with either a hypnogram or one label for all of it."""

    file: Path
    person: str
    cohort: str = ""
    hypnogram: Path | None = None
    label: str = ""
    name: str = ""  # tells it from the study's other recordings

    @property
    def files(self) -> list[Path]:
        return [*files_of_recording(self.file), *filter(None, [self.hypnogram])]


def list_study(path: Path) -> list[Entry]:
    try:
        entries = _from_folder(path) if path.is_dir() else _from_manifest(path)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. Name a folder or a manifest."
        ) from None
    if not entries:
        raise InputError(
            f"{path} has no labelled recording. Put NAME.hypnogram.txt beside each NAME.edf, or "
            "name a manifest with the columns file, person and label."
        )
    files = Counter(entry.file.resolve() for entry in entries)
    if twice := [file for file, count in files.items() if count > 1]:
        raise InputError(f"{path.name} lists {twice[0].name} twice. Give each recording one row.")
    stems = Counter(stem_of(entry.file) for entry in entries)
    return [
        replace(each, name=stem_of(each.file) if stems[stem_of(each.file)] == 1 else str(each.file))
        for each in entries
    ]


def _from_folder(folder: Path) -> list[Entry]:
    entries = []
    for file in recordings_in(folder):
        if hypnogram := hypnogram_of(file, file.parent):
            entries.append(Entry(file, *_person_and_cohort(file), hypnogram))
    return entries


def _person_and_cohort(file: Path) -> tuple[str, str]:
    """Sleep-EDF and BIDS name a person in each of their recordings."""
    if sleep_edf := SLEEP_EDF.fullmatch(file.name):
        return file.name[:5], sleep_edf[1]
    return person_of(file) or stem_of(file), ""


def _from_manifest(path: Path) -> list[Entry]:
    headings, rows, _ = headed_rows(
        read_short_list(path, "a manifest"), lambda cells: "file" in cells
    )
    entries = []
    for cells in rows:
        row = dict(zip(map(str.lower, headings), cells, strict=False))
        row.setdefault("person", row.get("subject", ""))
        if not (row.get("file") and row["person"] and (row.get("label") or row.get("hypnogram"))):
            raise InputError(
                f"{path.name} has the row {','.join(cells)[:60]!r}. Give each a file, a person, "
                "and a hypnogram or a label (? for none), under those headings."
            )
        hypnogram = path.parent / row["hypnogram"] if row.get("hypnogram") else None
        file = path.parent / row["file"]
        cohort = row.get("cohort", "")
        label = row.get("label", "").rstrip(".")
        entries.append(Entry(file, row["person"], cohort, hypnogram, label))
    return entries
