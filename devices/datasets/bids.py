"""The nights of a BIDS dataset, with what its names and tables say of each."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from hypnostream.devices.datasets.discovery import recordings_in, stem_of
from hypnostream.devices.datasets.study import StudyNight, known_cells, study_labels
from hypnostream.devices.parsing.encoding import read_lines
from hypnostream.devices.timing.cropping import LIGHTS

_LABEL = "[A-Za-z0-9+]+"


def is_a_bids_root(folder: Path) -> bool:
    return folder.is_dir() and bool(
        (folder / "dataset_description.json").is_file() and any(folder.glob("sub-*/"))
    )


def person_of(file: Path) -> str | None:
    """Such as sub-01, from the file's name or from a folder above it."""
    names = (file.name, *reversed(file.parent.parts))
    found = (re.match(rf"sub-{_LABEL}(?=_|$)", name) for name in names)
    return next((match[0] for match in found if match), None)


def read_bids(root: Path) -> list[StudyNight]:
    """The raw recordings, and not those under derivatives or sourcedata.

    The condition is a column of that name in the dataset's tables, or else the task if that varies.
    """
    participants = _rows_by("participant_id", root / "participants.tsv")
    nights = []
    for subject in sorted(root.glob("sub-*/")):
        sessions = _rows_by("session_id", subject / f"{subject.name}_sessions.tsv")
        files = recordings_in(subject)
        for file in [each for each in files if each.parent.name == "eeg"] or files:
            session = _entity("ses", file)
            cells = {
                **_lights_in_events(file),
                **participants.get(subject.name, {}),
                **sessions.get(session, {}),
                **_scan(file),
                "person": subject.name,
                "session": session,
            }
            nights.append(StudyNight(file, study_labels(cells, f"A table of {subject.name}")))
    tasks = [_entity("task", night.file).removeprefix("task-") for night in nights]
    if len(set(tasks)) < 2 or any(night.labels.condition for night in nights):
        return nights
    return [
        replace(night, labels=replace(night.labels, condition=task))
        for night, task in zip(nights, tasks, strict=True)
    ]


def _entity(key: str, file: Path) -> str:
    found = re.search(rf"_({key}-{_LABEL})", file.name)
    return found[1] if found else ""


def _scan(file: Path) -> dict[str, str]:
    """The file's row in its session's list of scans."""
    for table in file.parent.parent.glob("*_scans.tsv"):
        if row := _rows_by("filename", table).get(f"{file.parent.name}/{file.name}"):
            return row
    return {}


def _lights_in_events(file: Path) -> dict[str, str]:
    """The first lights off and the last lights on, in seconds."""
    onsets: dict[str, list[float]] = {name: [] for name in LIGHTS}
    for row in _rows(file.with_name(f"{stem_of(file).removesuffix('_eeg')}_events.tsv")):
        for name, pattern in LIGHTS.items():
            if pattern.search(" ".join(row.values())):
                with suppress(KeyError, ValueError):
                    onsets[name].append(max(float(row["onset"]), 0))
    off = min(onsets["lights-off"], default=None)
    on = max(onsets["lights-on"], default=0)
    lights = {} if off is None else {"lights_off": f"{off:.0f}"}
    is_on_again = on > max(onsets["lights-off"], default=0)
    return lights | {"lights_on": f"{on:.0f}"} if is_on_again else lights


def _rows_by(key: str, table: Path) -> dict[str, dict[str, str]]:
    return {row[key]: known_cells(row) for row in _rows(table) if key in row}


def _rows(table: Path) -> list[dict[str, str]]:
    """Empty if there is no such table."""
    lines = [line.split("\t") for line in read_lines(table)] if table.is_file() else []
    return [dict(zip(lines[0], map(str.strip, cells), strict=False)) for cells in lines[1:]]
