"""Which columns of a sheet tell the time: by their headings, or else by how their values run."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hypnostream.devices.hypnograms.sheet import Sheet, is_value, plain_heading
from hypnostream.devices.hypnograms.time_units import read_times
from hypnostream.devices.parsing.cells import numbers_in
from hypnostream.devices.parsing.datetimes import parse_time
from hypnostream.streamer.arrays import Floats

_HEADINGS = {
    "duration": r"dur|dauer|length|lange|^(n|num|no of|number of) epochs$|^epochs$",
    "end": r"\b(end|stop|ende|fin|finish|until|to|bis|hasta|endtime|stoptime|offset)\b",
    "onset": r"onset|start|begin|debut|inicio|comienzo|time|zeit|heure|hora|temps|tiempo|clock"
    r"|date|^(t|s|ms|secs?|seconds?|min|minutes?|hours?|hms|from|von|init|samples?|latency)$",
    "epoch": r"epo[cq]|^(e|n|no|nr|index|idx|page)$",
}
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,9}\1\d{1,4}")
_SNIFFED = 2000
_LEAST_ENDS = 6  # so many durations will hardly rise from row to row by chance


@dataclass
class Columns:
    onset: int | None = None
    date: int | None = None  # that goes with an onset which is a time of day
    end: int | None = None
    duration: int | None = None
    epoch: int | None = None

    @property
    def taken(self) -> set[int]:
        return {index for index in vars(self).values() if index is not None}


def role_by_heading(heading: str) -> str | None:
    plain = plain_heading(heading)
    return next((role for role, words in _HEADINGS.items() if re.search(words, plain)), None)


def time_columns(sheet: Sheet, stage_columns: Collection[int]) -> Columns:
    found: dict[str, list[int]] = {role: [] for role in (*_HEADINGS, "date", "unknown")}
    for index, heading in enumerate(sheet.headings):
        cells = [row[index] for row in sheet.rows[:_SNIFFED]]
        if index in stage_columns:
            continue
        is_a_date = plain_heading(heading) in ("date", "datum", "fecha")
        if _mostly([bool(_DATE.fullmatch(c)) and (is_a_date or not _is_a_time(c)) for c in cells]):
            found["date"].append(index)
        elif _mostly([is_value(cell.removesuffix("s")) for cell in cells]):
            role = role_by_heading(heading) or "unknown"
            is_constant = len(cells) > 1 and len(set(cells)) == 1
            if role == "duration" or not is_constant or not heading:
                found[role].append(index)
    # A time of day also gives the start, and seconds need no rate, as samples do.
    found["onset"].sort(key=lambda index: _plainness(sheet, index), reverse=True)
    columns = Columns(
        **{role: indices[0] for role, indices in found.items() if indices and role != "unknown"}
    )
    _by_their_values(sheet, columns, [*found["unknown"], *found["onset"][1:]])
    _correct(sheet, columns, found["end"])
    return columns


def _is_a_time(cell: str) -> bool:
    """Whether it is like 23.10.00, as RemLogic may write a time."""
    return bool(re.fullmatch(r"\d\d?\.\d\d\.\d\d", cell))


def _mostly(truths: list[bool]) -> bool:
    return sum(truths) > len(truths) / 2


def _is_clock(sheet: Sheet, index: int) -> bool:
    return _mostly([bool(parse_time(row[index])) for row in sheet.rows[:20]])


def _plainness(sheet: Sheet, index: int) -> tuple[bool, bool, bool]:
    heading = plain_heading(sheet.headings[index])
    return "sample" not in heading, heading == "onset", _is_clock(sheet, index)


def _values(sheet: Sheet, index: int) -> Floats:
    return numbers_in([row[index] for row in sheet.rows[:_SNIFFED]])


def _by_their_values(sheet: Sheet, columns: Columns, unknown: list[int]) -> None:
    for index in unknown:
        if _is_clock(sheet, index):
            role = "onset" if columns.onset is None else _beside_onsets(sheet, columns.onset, index)
        elif columns.onset is not None:
            role = _beside_onsets(sheet, columns.onset, index)
        else:
            role = _on_its_own(_values(sheet, index), is_headed=bool(sheet.headings[index]))
        if role and getattr(columns, role) is None:
            setattr(columns, role, index)


def _on_its_own(values: Floats, *, is_headed: bool) -> str | None:
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if not len(steps):
        return None
    if np.mean(steps == 1) > 0.6 and not np.any(values % 1):
        return None if is_headed and values[0] > 1 else "epoch"
    if is_headed and np.any(steps % 10):
        return None  # such as a probability or a running total
    if np.mean(steps >= 0) > 0.9 and np.mean(steps > 0) > 0.3 and steps.max() >= 1e-4:
        return "onset"
    return "duration" if not is_headed and values.min() > 0 and not np.any(values % 10) else None


def _beside_onsets(sheet: Sheet, onset: int, index: int) -> str | None:
    """Whether a column holds ends, which equal the next onset, or durations."""
    starts = sheet.column(onset)[:_SNIFFED]
    others = sheet.column(index)[:_SNIFFED]
    if _mostly([end == start for end, start in zip(others, starts[1:], strict=False)]):
        return "end"
    values = _values(sheet, index)
    seconds = read_times(starts, "").seconds
    if len(values) > 1 and np.mean(np.abs(values[:-1] - _values(sheet, onset)[1:]) <= 1) > 0.5:
        return "end"
    steps = (np.diff(seconds), np.diff(_values(sheet, onset)))
    fits = len(values) > 1 and any(np.mean(np.abs(values[:-1] - s) < 0.5) > 0.3 for s in steps)
    return "duration" if fits else None


def _may_be_ends(sheet: Sheet) -> bool:
    """Whether each row is a new stage and then a time, as in Visbrain's files."""
    labels = sheet.column(0)
    are_runs = all(one != other for one, other in pairwise(labels))
    return are_runs and not any(sheet.headings) and bool(_values(sheet, 1)[0] > 0)


def _correct(sheet: Sheet, columns: Columns, ends: list[int]) -> None:
    """Reassign a column whose values contradict its heading's usual meaning."""
    if columns.onset is None and columns.epoch is not None:
        steps = np.diff(values := _values(sheet, columns.epoch))
        if _is_clock(sheet, columns.epoch) or np.nanmin(values, initial=np.inf) > 1e9:
            columns.onset, columns.epoch = columns.epoch, None  # "epoch" as programmers mean it
        elif (
            len(steps) > 3 and np.all(steps == steps[0]) and steps[0] in (20, 30) and not values[0]
        ):
            columns.onset = columns.epoch
            columns.epoch = None
    if columns.onset is None and ends and plain_heading(sheet.headings[ends[0]]) == "offset":
        columns.onset = ends[0]
        columns.end = None
    if columns.onset is None and columns.end is None and columns.duration is not None:
        steps = np.diff(_values(sheet, columns.duration))
        if len(steps) >= _LEAST_ENDS and np.all(steps > 0):  # as Visbrain writes them
            columns.end = columns.duration
            columns.duration = None
    if columns.taken == {1} == {columns.onset} and _may_be_ends(sheet):
        columns.end = columns.onset
        columns.onset = None
        sheet.warnings.append("The times do not begin at 0, and are taken for the ends of runs.")
    if (
        columns.onset is None
        or not _is_clock(sheet, columns.onset)
        or ((first := parse_time(sheet.rows[0][columns.onset])) and first.date)
    ):
        columns.date = None
