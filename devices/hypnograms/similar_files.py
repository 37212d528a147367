"""Files that name stages and are no hypnogram: notes, results by stage, and staged events."""

import re
from collections import defaultdict

import numpy as np

from hypnostream.devices.hypnograms.columns import time_columns
from hypnostream.devices.hypnograms.labels import is_label, stage_of_word
from hypnostream.devices.hypnograms.listing import Listing, NoStagesError
from hypnostream.devices.hypnograms.sheet import Sheet
from hypnostream.devices.parsing.cells import numbers_in

_BY_STAGE = "a table of results by stage"
_SUMMARY_HEADING = re.compile(
    r"%|per ?cent|pct|prozent|latenc|latenz|total|count|mean|precision|recall", re.IGNORECASE
)
_LEAST_STAGES = 4
_LEAST_EVENTS = 10
_SLACK_S = 1.5  # an end may be the last second of a run, and not the first of the next


class SimilarFileError(NoStagesError):
    """The file names stages, but not those of a night in order."""

    def __init__(self, name: str, looks_like: str) -> None:
        super().__init__(name, looks_like)  # so that it can be pickled, like the other errors
        self.name = name
        self.looks_like = looks_like

    def __str__(self) -> str:
        expected = "Name a hypnogram, with a stage for each epoch."
        return f"{self.name} looks like {self.looks_like}. {expected}"


def names_few_stages(sheet: Sheet, stage_columns: list[int], lines: list[str]) -> bool:
    """Whether stages are as rare as in prose, whose lines all differ."""
    n_stages = max(
        (sum(is_label(row[i]) for row in sheet.rows) for i in stage_columns),
        default=0,
    )
    return n_stages < len(set(lines)) / 4


def refuse_results_by_stage(sheet: Sheet, stage_columns: list[int], name: str) -> None:
    """Refuse a table that has a row for each stage in each person, channel or frequency."""
    if stage_columns and _repeats_for_each_stage(sheet, stage_columns[0]):
        columns = time_columns(sheet, stage_columns)
        times = {columns.onset, columns.end, columns.epoch}
        if not any(index is not None and _may_be_in_order(sheet, index) for index in times):
            raise SimilarFileError(name, _BY_STAGE)


def _repeats_for_each_stage(sheet: Sheet, stage: int) -> bool:
    """Whether some column runs through the same values in the rows of every stage."""
    groups = defaultdict(list)
    for row in sheet.rows:
        groups[row[stage]].append(row)
    if len(groups) < _LEAST_STAGES or len(set(map(len, groups.values()))) > 1:
        return False
    for index in range(len(sheet.headings)):
        sequences = {tuple(row[index] for row in rows) for rows in groups.values()}
        if len(sequences) == 1 and len(set(*sequences)) > 1:
            return True
    return False


def _may_be_in_order(sheet: Sheet, index: int) -> bool:
    return bool(np.mean(np.diff(numbers_in(sheet.column(index))) < 0) < 0.15)


def refuse_totals(listing: Listing, sheet: Sheet, name: str) -> None:
    """Refuse a table with one row for each stage, or warn if it may also be a short night."""
    stages = [label for label in listing.labels if stage_of_word(label)]
    if len(sheet.headings) < 2 or not _LEAST_STAGES <= len(stages) == len(set(stages)):
        return
    onsets = listing.onsets
    is_in_order = onsets is not None and bool(np.all(np.diff(onsets) >= 0))
    are_amounts = onsets is not None and listing.durations is None and 0 not in onsets
    if any(map(_SUMMARY_HEADING.search, sheet.headings)) or (are_amounts and not is_in_order):
        raise SimilarFileError(name, _BY_STAGE)
    if not is_in_order:
        listing.warnings.append(
            f"{name} lists each stage once, as a table of totals does. It is taken for a night."
        )


def refuse_events(listing: Listing, name: str) -> None:
    """Refuse rows that lie apart and last for no whole number of epochs, as spindles do."""
    if listing.onsets is None or listing.durations is None:
        return
    is_staged = np.array([is_label(label) for label in listing.labels])
    is_staged &= listing.durations > 0
    onsets, first_rows = np.unique(listing.onsets[is_staged], return_index=True)
    durations = listing.durations[is_staged][first_rows]
    if len(onsets) < _LEAST_EVENTS:
        return
    abuts = np.abs(np.diff(onsets) - durations[:-1]) <= _SLACK_S
    is_regular = (durations.round(1) % 10 == 0) | np.isclose(durations, np.median(durations), 0.01)
    if abuts.mean() < 0.3 and is_regular.mean() < 0.5:
        raise SimilarFileError(name, "a list of events with the stage of each")
