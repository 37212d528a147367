"""A BIDS events file. Its sidecars, beside it or above it, may say what its values mean."""

import glob
import json
import re
from pathlib import Path
from typing import Any

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import (
    is_blank,
    is_code,
    is_word,
    plain_label,
    stage_of_word,
)
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.streamer.errors import InputError

_MOST_BYTES = 2**20
_DEEPEST = 4  # folders, from a recording's to the dataset's


def read(file: TextFile) -> Listing | None:
    if not re.match(r'"?onset"?\t"?duration"?\t', file.head) or len(file.sheet.headings) < 3:
        return None
    sheet = file.sheet
    try:
        described = {} if file.options.scoring else _described_columns(file.path)
    except InputError:
        if not any(stage_of_word(cell) for row in sheet.rows for cell in row[2:]):
            raise
        described = {}  # stages in words need no sidecar
    for index, heading in enumerate(sheet.headings[2:], 2):
        if heading in described and (levels := _levels(described[heading][0])):
            for row in sheet.rows:
                row[index] = _meaning(row[index], levels)
            sheet.notes.append(f"{described[heading][1]} says what the values of {heading!r} mean.")
    return listing_of(sheet, "BIDS events", file.options, file.name, None, Columns(0, duration=1))


def _described_columns(path: Path) -> dict[str, tuple[Any, str]]:
    """By BIDS's inheritance, each column's description and its sidecar's name. The nearest wins."""
    found: dict[str, tuple[Any, str]] = {}
    for sidecar in _sidecars(path.absolute()):
        try:
            with sidecar.open("rb") as file:
                columns = json.loads(file.read(_MOST_BYTES)).items()
        except (OSError, ValueError, AttributeError, RecursionError):
            raise InputError(
                f"{sidecar} should describe {path.name}, but is no JSON object. Mend it, or say "
                "what the values mean with --scoring."
            ) from None
        found |= {heading: (column, sidecar.name) for heading, column in columns}
    return found


def _sidecars(path: Path) -> list[Path]:
    """Those whose names say nothing that the file's does not, from the top folder down."""
    *entities, suffix = path.stem.split("_")
    found: list[Path] = []
    for folder in path.parents[:_DEEPEST]:
        fitting = [
            each
            for each in folder.glob(f"*{glob.escape(suffix)}.json")
            if set(parts := each.stem.split("_")) <= {*entities, suffix} and parts[-1] == suffix
        ]
        found[:0] = sorted(fitting, key=lambda each: len(each.name))
        is_within = re.fullmatch(r"(sub|ses)-.+|i?eeg|meg|beh|psg", folder.name)
        if not is_within or (folder / "dataset_description.json").is_file():
            break
    return found


def _levels(column: Any) -> dict[str, str]:
    """Each value's meaning. A level is a text, or an object with a `Description`."""
    levels = column.get("Levels") if isinstance(column, dict) else None
    if not isinstance(levels, dict):
        return {}
    texts = {
        _plain(value): level.get("Description") or level.get("LongName")
        if isinstance(level, dict)
        else level
        for value, level in levels.items()
    }
    return {value: _as_a_label(text) for value, text in texts.items() if isinstance(text, str)}


def _plain(value: str) -> str:
    return plain_label(value) if is_code(value) else value.strip()


def _as_a_label(description: str) -> str:
    """The stage that a text such as `Stage 2 (light sleep)` names, or else the text."""
    if is_word(description):
        return description
    parts = filter(is_word, re.split(r"[(),;:/]|\s[-–]\s|\.\s", description[:500]))
    stages = set(map(stage_of_word, parts))
    return stages.pop() or "unscored" if len(stages) == 1 else description


def _meaning(value: str, levels: dict[str, str]) -> str:
    """A number that the sidecar leaves out must not get its usual meaning."""
    meaning = levels.get(_plain(value))
    if is_blank(value) or (is_word(value) and not (meaning and is_word(meaning))):
        return value
    return meaning or (f"undescribed {value}" if is_code(value) else value)
