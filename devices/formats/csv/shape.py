"""Infers a numeric table's delimiter, header and columns from its first lines."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median_low
from typing import Any

import numpy as np

from hypnostream.devices.channels.layout import Column
from hypnostream.devices.channels.units import microvolts_per
from hypnostream.devices.parsing.cells import Dialect, clock_seconds, is_comment, is_error, is_total
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

MAX_COLUMNS = 1024
SNIFFED_LINES = 400
_RUN = 5  # rows
_LABEL_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|[_ /]([uµμmn]?V|[mun]?s))", re.I)


@dataclass(frozen=True)
class TableShape:
    dialect: Dialect
    preamble: list[str]  # every line above the first row of numbers
    columns: list[Column]
    clock_columns: frozenset[int]  # those that hold times as text

    @property
    def has_header(self) -> bool:
        return any(column.label for column in self.columns)

    def parse(self, lines: Sequence[str], wanted: Sequence[int]) -> tuple[Floats, int]:
        """The wanted columns as (columns, rows), and how many lines were damaged."""
        try:
            return self._parse_clean(lines, wanted), 0
        except ValueError:
            pass
        rows = []
        damaged = 0
        preamble = set(self.preamble)
        kept = (it for it in lines if not (is_comment(it) or it in preamble or is_total(it)))
        table = [*map(self.dialect.split, kept)]
        for number, cells in enumerate(table):
            row = [self._value(cells, index) for index in wanted]
            if any(cells[len(self.columns) :]) and not _widens_for_good(table, number):
                row = [None] * len(wanted)  # two lines run together, or shifted
            damaged += None in row
            if any(_is_value(cell, self.dialect) for cell in cells):
                rows.append(row)
        return np.array(rows, dtype=float).reshape(-1, len(wanted)).T, damaged

    def _parse_clean(self, lines: Sequence[str], wanted: Sequence[int]) -> Floats:
        delimiter = self.dialect.delimiter
        if not lines or delimiter not in (",", ";", "\t", "|", None):
            raise ValueError
        if any(not line[:1].isdigit() and (is_total(line) or is_comment(line)) for line in lines):
            raise ValueError
        if delimiter and len({line.count(delimiter) for line in lines}) > 1:
            raise ValueError
        if self.dialect.decimal_comma:
            if delimiter == "," or any("." in line for line in lines):
                raise ValueError
            lines = [line.replace(",", ".") for line in lines]
        clocks: dict[int | str, Any] = dict.fromkeys(
            self.clock_columns & set(wanted), clock_seconds
        )
        return np.loadtxt(
            lines, delimiter=delimiter, comments=None, usecols=wanted, converters=clocks, ndmin=2
        ).T

    def _value(self, cells: Sequence[str], index: int) -> float | None:
        if index >= len(cells):
            return None
        if index in self.clock_columns:
            return clock_seconds(cells[index])
        return self.dialect.number(cells[index])


def _widens_for_good(table: Sequence[list[str]], number: int) -> bool:
    """Whether rows keep this one's width, as once a program has begun a column of markers."""
    near = table[max(number - _RUN, 0) : number + _RUN + 1]
    is_alike = [len(cells) == len(table[number]) for cells in near]
    at = min(number, _RUN)
    return (all(is_alike[at:]) or all(is_alike[: at + 1])) and sum(is_alike) > _RUN


def find_shape(lines: Sequence[str], name: str) -> TableShape:
    lines = lines[:SNIFFED_LINES]
    body = [line for line in lines if not (is_comment(line) or is_total(line))]
    body = body[len(body) // 2 :][-60:]
    dialect = _find_dialect(body, lines[0] if lines else "")
    rows = [dialect.split(line) for line in body]
    if (width := median_low([len(_trimmed(row)) for row in rows] or [0])) > MAX_COLUMNS:
        raise _too_wide(name, width)
    usual = median_low([_count_values(row, dialect) for row in rows] or [0])
    if not usual:
        raise InputError(
            f"{name} looks like text, with no table of numbers. Name a recording, such as EDF or a "
            "table with a row for each sample."
        )
    rows = [row for row in rows if _count_values(row, dialect) >= usual]
    width = max(len(_trimmed(row)) for row in rows)
    if width > MAX_COLUMNS:
        raise _too_wide(name, width)

    def is_data(line: str) -> bool:
        cells = dialect.split(line)
        return (
            not is_comment(line)
            and _count_values(cells, dialect) > usual / 2
            and (_is_value(cells[0], dialect) or len(_trimmed(cells)) == width)
            # pandas numbers the columns of a table that has no names.
            and not (line is lines[0] and _are_numbered(cells))
        )

    preamble = list(lines[: next((i for i, line in enumerate(lines) if is_data(line)), 0)])
    columns = _find_columns(preamble, dialect, width)
    if dialect.delimiter == "," and _splits_decimals(rows, columns):
        raise InputError(
            f"{name} seems to use the comma both between and within numbers. "
            "Save it with decimal points, or with semicolons between the columns."
        )
    clocks = {
        i for row in rows[:3] for i, cell in enumerate(row) if not math.isnan(clock_seconds(cell))
    }
    columns += [Column()] * (width - len(columns))
    return TableShape(dialect, preamble, columns, frozenset(clocks))


def _too_wide(name: str, width: int) -> InputError:
    return InputError(
        f"{name} has {width} columns, and {MAX_COLUMNS} is the limit. "
        "Save it with a row for each sample and a column for each channel."
    )


def _find_dialect(body: Sequence[str], first_line: str) -> Dialect:
    def in_most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in body) > len(body) / 2

    delimiter: str | None = next((mark for mark in "\t;|" if in_most(re.escape(mark))), None)
    if delimiter is None and in_most(","):
        if in_most(r"\d, ") and in_most(r"\d,\d") and not in_most(r"(?<![:\d])\d+\.\d"):
            delimiter = ", "  # as the OpenBCI GUI wrote under some locales
        elif in_most(r"^\s*-?\d+,\d+\s*$") and not re.search("[,#%]", first_line):
            delimiter = ";"  # a header of one name, so one column
        elif not in_most(r"^\s*(-?\d+,\d+ +)+-?\d+,\d+\s*$"):
            delimiter = ","
    elif delimiter is None and not in_most(r"\S\s+\S"):
        delimiter = ","
    cells = [cell for line in body for cell in Dialect(delimiter).split(line)]
    commas = sum(bool(re.fullmatch(r"[^:,]*\d,\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    points = sum(bool(re.fullmatch(r"[^:.]*\d\.\d+([eE][+-]?\d+)?", cell)) for cell in cells)
    groups = any(re.search(r"\d[.,]\d{3}[.,]\d", cell) and ":" not in cell for cell in cells)
    return Dialect(delimiter, commas > points, groups_thousands=groups or not (commas and points))


def _find_columns(preamble: Sequence[str], dialect: Dialect, width: int) -> list[Column]:
    """Read the names from the fullest line above the data, and the units from below it."""
    names: list[str] = []
    units: list[str] = []
    for line in preamble:
        cells = _trimmed(dialect.split(line.lstrip("#%/ ") if is_comment(line) else line))
        filled = sum(map(bool, cells))
        if (
            names
            and any(microvolts_per(cell.strip("()[]")) for cell in cells)
            and (all(len(cell) <= 3 or microvolts_per(cell.strip("()[]")) for cell in cells))
        ):
            units = [cell.strip("()[]") for cell in cells]
        elif (len(cells) == width or not is_comment(line)) and filled >= max(
            sum(map(bool, names)), width / 2.5, min(width, 2)
        ):
            names = cells
    if _are_numbered(names):
        return []
    units += [""] * len(names)
    return [_column(name, unit) for name, unit in zip(names, units, strict=False)]


def _column(name: str, unit: str) -> Column:
    if found := _LABEL_WITH_UNIT.fullmatch(name):
        stated = found[2] or found[3] or ""
        if microvolts_per(stated) or re.fullmatch(r"[munµ]?s(ec(onds)?)?", stated, re.I):
            return Column(found[1], stated)
    return Column(name, unit)


def _splits_decimals(rows: Sequence[list[str]], columns: Sequence[Column]) -> bool:
    """Whether the cells look like whole parts and fractions in turn."""
    if not all(re.fullmatch(r"-?\d*|.*:.*", cell) for row in rows for cell in row):
        return False
    if columns:
        return len(_trimmed(rows[0])) > len(columns)
    cells = list(zip(*rows, strict=False))
    padded = any(re.fullmatch(r"0\d+|-0", cell) for column in cells for cell in column)
    signed = [any(cell.startswith("-") for cell in column) for column in cells]
    return padded or (len(signed) % 2 == 0 and all(signed[::2]) and not any(signed[1::2]))


def _is_value(cell: str, dialect: Dialect) -> bool:
    if is_error(cell):
        return True
    return bool(cell) and (dialect.number(cell) is not None or not math.isnan(clock_seconds(cell)))


def _count_values(cells: Sequence[str], dialect: Dialect) -> int:
    return sum(_is_value(cell, dialect) for cell in cells)


def _are_numbered(cells: Sequence[str]) -> bool:
    named = [cell for cell in cells if cell]
    return len(named) > 1 and named == [str(number) for number in range(len(named))]


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((n for n, cell in enumerate(cells, 1) if cell), default=0)]
