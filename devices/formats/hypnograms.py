"""A scorer's stages, from EDF+ annotations, a list, a table or JSON."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hypnostream.devices.formats.cells import Dialect, clock_seconds
from hypnostream.devices.formats.edf import is_edf, read_annotations
from hypnostream.devices.formats.edf_header import MAX_DAYS
from hypnostream.devices.formats.stage_names import STAGE_OF, plain_label, stage_of_number
from hypnostream.devices.formats.text import read_lines
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.hypnogram import EPOCH_SECONDS, StageName

MAX_EPOCHS = MAX_DAYS * 24 * 120
MAX_TEXT_BYTES = 16 * 2**20
_NUMBER = re.compile(r"-?\d{1,2}([.,]0*(e[+-]0+)?)?")
_STAGE_HEADING = re.compile(r"stag|stad|label|hypno|scor|description|annotation|event", re.I)
_ONSET_HEADING = re.compile(r"onset|start|begin|d[eé]but|time|^t$", re.I)
_DURATION_HEADING = re.compile(r"dur[aé]|dauer|length", re.I)

_Span = tuple[float, float, StageName | None]  # onset and duration in seconds


class NoStagesError(InputError):
    """The file is not a hypnogram at all."""


@dataclass(frozen=True)
class Scoring:
    stages: list[StageName | None]  # of each 30 s epoch
    warnings: list[str] = field(default_factory=list)

    def fitted_to(self, n_epochs: int) -> tuple[list[StageName | None], list[str]]:
        """The stages of a recording of that length, and the warnings."""
        stages = (self.stages + [None] * n_epochs)[:n_epochs]
        beyond = sum(map(bool, self.stages[n_epochs + 1 :]))
        misfit = f"The hypnogram scores {beyond} epochs past the signal's end. Is it this night's?"
        return stages, self.warnings + [misfit] * bool(beyond)


def read_hypnogram(path: Path, scoring: str | None = None) -> Scoring:
    """`scoring` is `aasm` if a bare 4 is REM, and `rk` if it is stage 4."""
    try:
        if is_edf(path):
            notes = ((at, length, plain_label(text)) for at, length, text in read_annotations(path))
            spans = [(at, length, STAGE_OF[word]) for at, length, word in notes if word in STAGE_OF]
            found = Scoring(_epochs(spans, path.name))
        else:
            found = _from_text(path, scoring)
    except OSError as error:
        raise NoStagesError(f"Cannot read {path}: {error.strerror}. Name a hypnogram.") from None
    if not any(found.stages):
        raise _no_stages(path.name)
    return found


def _from_text(path: Path, scoring: str | None) -> Scoring:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise NoStagesError(f"{path.name} is too large for a hypnogram. Name a file of stages.")
    try:
        text = [line.strip(" ") for line in read_lines(path, longest=MAX_TEXT_BYTES)]
    except InputError:
        raise _no_stages(path.name) from None
    comments = " ".join(line for line in text if line.startswith("#"))
    text = [line for line in text if not line.startswith("#")]
    if re.search(r"4\s*[:=]\s*REM", comments, re.I):
        scoring = scoring or "aasm"
    if re.match(r'\{|\[\s*["\d{n-]', "".join(text[:2])):
        rows = _json_rows("\n".join(text), path.name)
    else:
        delimiter = max("\t;,", key=lambda mark: sum(mark in line for line in text[:200]))
        rows = list(map(Dialect(delimiter).split, text))
    return _from_rows(rows, scoring, path.name)


def _json_rows(text: str, name: str) -> list[list[str]]:
    """A list of labels or of objects, alone or under a key such as `stages`."""
    try:
        items: Any = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"{name} is not valid JSON. Save it again.") from None
    if isinstance(items, dict):
        lists = {key: value for key, value in items.items() if isinstance(value, list)}
        items = lists.get(max(lists, key=lambda key: bool(_STAGE_HEADING.search(key)), default=""))
    if not items:
        raise _no_stages(name)
    keys = list(items[0]) if isinstance(items[0], dict) else ["stage"]
    rows = ([i.get(key) for key in keys] if isinstance(i, dict) else [i] for i in items)
    return [keys, *(["?" if cell is None else str(cell) for cell in row] for row in rows)]


def _from_rows(rows: Sequence[list[str]], scoring: str | None, name: str) -> Scoring:
    column, is_numeric = _stage_column(rows, name)

    def is_stage(row: list[str]) -> bool:
        cell = row[column] if column < len(row) else ""
        is_number = bool(_NUMBER.fullmatch(cell))
        return (is_number and is_numeric) or (not is_number and plain_label(cell) in STAGE_OF)

    staged = [index for index, row in enumerate(rows) if is_stage(row)]
    if not staged:
        raise _no_stages(name)
    headings = next((row for row in rows[: staged[0]] if _finds(_ONSET_HEADING, row)), [])
    onset = next((i for i in _finds(_ONSET_HEADING, headings) if i != column), None)
    if onset is None and len(staged) <= staged[-1] - staged[0]:
        stray = next(row for row in rows[staged[0] :] if not is_stage(row))
        raise InputError(f"{name} has the row {' '.join(stray)[:40]!r} among its stages. Mend it.")

    stages, warnings = _stages([rows[index][column] for index in staged], scoring, name)
    if onset is None:
        return _by_number(rows, staged, Scoring(stages, warnings), name)
    onsets = _seconds([rows[index] for index in staged], onset)
    lengths = [math.nan] * len(staged)
    if duration := _finds(_DURATION_HEADING, headings):
        lengths = _seconds([rows[index] for index in staged], duration[0], are_times=False)
    return Scoring(_epochs(list(zip(onsets, lengths, stages, strict=True)), name), warnings)


def _by_number(
    rows: Sequence[list[str]], staged: Sequence[int], listed: Scoring, name: str
) -> Scoring:
    """Stages follow one another, unless a column of epoch numbers skips some."""
    above = ([cell.lower() for cell in row] for row in rows[: staged[0]])
    if not (headings := next((row for row in above if "epoch" in row), None)):
        return listed
    numbers = _seconds([rows[index] for index in staged], headings.index("epoch"), are_times=False)
    if numbers[0] in (0, 1) and numbers == [numbers[0] + step for step in range(len(numbers))]:
        return listed
    if not all(number >= 0 for number in numbers):
        raise InputError(f"{name} has a stage without a number under epoch. Mend it.")
    spans = [
        (n * EPOCH_SECONDS, EPOCH_SECONDS, s) for n, s in zip(numbers, listed.stages, strict=True)
    ]
    doubt = [f"The epochs of {name} are taken to count from 0."] * (0 not in numbers)
    return Scoring(_epochs(spans, name), listed.warnings + doubt)


def _stage_column(rows: Sequence[list[str]], name: str) -> tuple[int, bool]:
    """Which column holds the stages, and whether as numbers."""
    sample = rows[:2000]
    width = min(max(map(len, sample), default=0), 64)
    columns = [[row[i] for row in sample if i < len(row)] for i in range(width)]
    named = [
        sum(bool(STAGE_OF.get(plain_label(c))) and bool(re.search("[a-z]", c, re.I)) for c in cells)
        for cells in columns
    ]
    if max(named, default=0) > len(sample) / 20:
        return named.index(max(named)), False
    numeric = []
    for index, cells in enumerate(columns):
        numbers = [_whole(cell) for cell in cells if _NUMBER.fullmatch(cell)]
        if len(numbers) > 0.7 * len(cells) and set(numbers) <= set(range(-2, 10)):
            numeric.append(index)
    headed = [i for i in numeric if any(map(_STAGE_HEADING.search, columns[i][:5]))]
    if len(headed or numeric) != 1:
        raise _no_stages(name)
    return (headed or numeric)[0], True


def _stages(
    cells: Sequence[str], scoring: str | None, name: str
) -> tuple[list[StageName | None], list[str]]:
    numbers = {_whole(cell) for cell in cells if _NUMBER.fullmatch(cell)}
    warnings = []
    if scoring is None and 4 in numbers and 5 not in numbers:
        warnings.append(f"In {name}, 4 is taken as REM. If it is stage 4, pass --scoring rk.")
    four_is_rem = scoring == "aasm" or (scoring is None and 5 not in numbers)
    stages = [
        stage_of_number(_whole(cell), four_is_rem=four_is_rem)
        if _NUMBER.fullmatch(cell)
        else STAGE_OF[plain_label(cell)]
        for cell in cells
    ]
    return stages, warnings


def _seconds(rows: Sequence[list[str]], column: int, *, are_times: bool = True) -> list[float]:
    """Times of day count from the first, across midnight."""
    cells = [row[column] if column < len(row) else "" for row in rows]
    if ":" in cells[0]:
        times = [clock_seconds(cell + ":00" * (cell.count(":") == 1)) for cell in cells]
        return [(time - times[0]) % (24 * 3600) for time in times] if are_times else times
    numbers = [Dialect(None, decimal_comma="," in cell).number(cell) for cell in cells]
    values = [math.nan if number is None else number for number in numbers]
    return [value - values[0] for value in values] if are_times and values[0] > 1e9 else values


def _epochs(spans: Sequence[_Span], name: str) -> list[StageName | None]:
    """Give each epoch the stage at its middle. A span with no duration lasts until the next."""
    if not all(0 <= onset < MAX_EPOCHS * EPOCH_SECONDS for onset, _, _ in spans):
        raise InputError(
            f"{name} has onsets that are not 0 to {MAX_DAYS} days in seconds. Mend them."
        )
    spans = sorted(spans, key=lambda span: span[0])
    stages: list[StageName | None] = []
    for index, (onset, length, stage) in enumerate(spans):
        following = spans[index + 1][0] if index + 1 < len(spans) else math.inf
        end = min(onset + length, following) if length > 0 else following
        end = min(onset + EPOCH_SECONDS if math.isinf(end) else end, MAX_EPOCHS * EPOCH_SECONDS)
        for until, filling in ((onset, None), (end, stage)):
            stages += [filling] * (math.ceil(until / EPOCH_SECONDS - 0.5) - len(stages))
    if spans and len(stages) * EPOCH_SECONDS < len(spans) * 5:
        raise InputError(f"The times in {name} do not seem to be in seconds. Convert them.")
    return stages


def _finds(pattern: re.Pattern[str], cells: Sequence[str]) -> list[int]:
    return [index for index, cell in enumerate(cells) if pattern.search(cell)]


def _whole(cell: str) -> int:
    return int(float(cell.replace(",", ".")))


def _no_stages(name: str) -> NoStagesError:
    return NoStagesError(f"{name} holds no sleep stages. List them as W, N1, N2, N3 and REM.")
