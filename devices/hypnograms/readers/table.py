"""The fallback reader for any table or list, and what the readers of text formats share."""

import re
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from pathlib import Path

from hypnostream.devices.hypnograms.appearance import PLAIN_TEXT, appearance
from hypnostream.devices.hypnograms.columns import Columns, role_by_heading, time_columns
from hypnostream.devices.hypnograms.labels import given_legend, legend_in
from hypnostream.devices.hypnograms.listing import Listing, no_stages
from hypnostream.devices.hypnograms.row_intervals import Timer
from hypnostream.devices.hypnograms.scorers import (
    choose_column,
    column_named,
    keep_one_scorer,
    stage_columns,
)
from hypnostream.devices.hypnograms.sheet import Sheet, read_sheet
from hypnostream.devices.hypnograms.similar_files import (
    names_few_stages,
    refuse_events,
    refuse_results_by_stage,
    refuse_totals,
)
from hypnostream.devices.options import HypnogramOptions
from hypnostream.devices.parsing.datetimes import start_of
from hypnostream.streamer.errors import InputError

_STATED_LENGTH = re.compile(
    r"(?:epoch[ _]?(?:length|duration|size|len|sec\w*)|epochenl\w+|^\W*rate|value per)"
    r"\W{0,8}(?:s\W{1,4})?(\d{1,3}(?:\.\d+)?)(?!\d|\s*hz)",
    re.IGNORECASE,
)
_STATED_START = re.compile(r"\W*(?:\w+[ _])?(?:start|orig)[ _]?\w*\s*[:=,;\t]+\s*(.+?)\W*", re.I)
_ENDLESS = re.compile(r"[+-]?(inf(inity)?|[\d.]+e\+?([2-9]\d|\d{3}))", re.IGNORECASE)
_NO_NUMBER = re.compile(f"nan|{_ENDLESS.pattern}", re.IGNORECASE)


@dataclass(frozen=True)
class TextFile:
    """The input of a text reader."""

    path: Path
    lines: list[str]  # blank ones too
    options: HypnogramOptions

    @property
    def name(self) -> str:
        return self.path.name

    @cached_property
    def head(self) -> str:
        """The first lines that are not blank."""
        return "\n".join(line[:1000] for line in self.lines[:200] if line.strip()).lstrip()

    @cached_property
    def sheet(self) -> Sheet:
        return read_sheet(self.lines, self.name)


def read(file: TextFile) -> Listing:
    sheet = file.sheet
    candidates = stage_columns(sheet, given_legend(file.options.scoring)) if sheet.rows else []
    is_sparse = not file.options.scoring and names_few_stages(sheet, candidates, file.lines)
    if is_sparse and appearance(file.path) == PLAIN_TEXT:
        raise no_stages(file.name)
    refuse_results_by_stage(sheet, candidates, file.name)
    kind = "table" if len(sheet.headings) > 1 else "list"
    listing = listing_of(sheet, kind, file.options, file.name, candidates)
    refuse_totals(listing, sheet, file.name)
    return listing


def listing_of(
    sheet: Sheet,
    kind: str,
    options: HypnogramOptions,
    name: str,
    candidates: list[int] | None = None,
    columns: Columns | None = None,
) -> Listing:
    """Make a listing from a sheet.

    `candidates` are the columns that may hold the stages, and `columns` those of the times.
    Unless given, they are inferred.
    """
    if not sheet.rows:
        raise no_stages(name)
    if candidates is None:
        candidates = stage_columns(sheet, given_legend(options.scoring))
    stage = choose_column(sheet, candidates, options.column, name)
    columns = columns or time_columns(sheet, {stage, *(candidates if any(sheet.headings) else ())})
    _refuse_times_that_are_no_numbers(sheet, columns, name)
    is_named = column_named(sheet, options.column) is not None
    scorer = keep_one_scorer(sheet, columns, stage, None if is_named else options.column, name)
    if options.column and not (is_named or scorer):
        choices = ", ".join(sheet.title(index) for index in candidates)
        raise InputError(f"{name} has no column or scorer {options.column!r}, only {choices}.")

    listing = Listing(kind, sheet.column(stage), notes=sheet.notes, warnings=sheet.warnings)
    listing.scorer = scorer or (sheet.headings[stage] if len(candidates) > 1 else None) or None
    if len(sheet.headings) > 1:
        listing.notes.append(f"Its stages are in {sheet.title(stage)}.")
    above = [line[:500] for line in sheet.above[:200]]
    listing.legend = legend_in(above)
    listing.start = _stated_start(above)
    stated = next(filter(None, map(_STATED_LENGTH.search, above)), None)
    listing.epoch_length = (float(stated[1]) or None) if stated else None
    Timer(sheet, columns, listing, options.epoch_length or listing.epoch_length, name).fill_in()
    refuse_events(listing, name)
    return listing


def _refuse_times_that_are_no_numbers(sheet: Sheet, columns: Columns, name: str) -> None:
    """A column of times that cannot be used must not pass for one that is not there.

    A NaN among usable times is mended from its neighbours, or stands for no duration.
    """
    for index, heading in enumerate(sheet.headings):
        is_used = index in columns.taken
        if is_used or (columns.onset is None and role_by_heading(heading) in ("onset", "end")):
            pattern = _ENDLESS if is_used else _NO_NUMBER
            if odd := next(filter(pattern.fullmatch, sheet.column(index)), None):
                raise InputError(
                    f"{name} has {odd[:20]} for a time in {sheet.title(index)}. Give each row's "
                    "time as a number."
                )


def _stated_start(lines: list[str]) -> datetime | None:
    stated = (start_of(found[1]) for found in map(_STATED_START.fullmatch, lines) if found)
    return next(filter(None, stated), None)
