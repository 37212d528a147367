"""Numbers and times as people and spreadsheets write them."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from hypnostream.streamer.arrays import Floats

_TIDY = str.maketrans({"−": "-"} | dict.fromkeys(" '’"))
_ABSENT = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_CLOCK = re.compile(
    r"(?:.*[ T_])??(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?)\s?([AP]M)?", re.IGNORECASE
)
_ERROR = re.compile(r"#(?:[A-Z/0¡¿]{3,12}[!?]|N/[AD]|NV|#{3,})(?![^,;\t|\s\"])")
_TOTAL = re.compile(r"\W{0,20}(grand )?(totals?|sum|summe|gesamt|somme|suma|mean|average)\b", re.I)
_ONLY_A_POINT = re.compile(
    r"[+-]?(0?\.\d+|[\d,]*\.(\d{1,2}|\d{4,})|[\d,]{4,}\.\d+)(e[+-]?\d+)?", re.I
)
# Without exactly three decimals, which may be thousands.
_PLAIN_NUMBERS = re.compile(r"(?:-?[0-9]{1,15}(?:\.[0-9]{4,20}|\.[0-9]{1,2})?\n)++")
_SWAPPED = str.maketrans(".,", ",.")


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None for any white space
    decimal_comma: bool = False
    groups_thousands: bool = False  # so that the other mark is never a decimal one

    def split(self, line: str) -> list[str]:
        if self.delimiter and len(self.delimiter) == 1 and '"' in line:
            with suppress(csv.Error):
                reader = csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)
                return [cell.strip() for cell in next(reader)]
        return [cell.strip().strip('"') for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it says that there is none, or None if it is text."""
        thousands, point = ".," if self.decimal_comma else ",."
        if cell.removeprefix("-").replace(point, "", 1).isdecimal():  # as nearly all cells are
            return float(cell.replace(point, "."))
        if cell.lower() in _ABSENT:
            return math.nan
        text = unicodedata.normalize("NFKC", cell).translate(_TIDY)
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # as accountants write a minus
        text = re.sub(r'^="?|"$', "", text)  # as a spreadsheet is told to keep it as text
        grouped = re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{point}\d*)?", text)
        if grouped and (grouped[2] or self.groups_thousands or text.count(thousands) > 1):
            text = text.replace(thousands, "")
        elif "," in text and not self.decimal_comma:
            return None
        try:
            return float(text.replace(point, "."))
        except ValueError:
            return None


def dialect_of(cells: Iterable[str], delimiter: str | None = None) -> Dialect:
    """Infer the decimal mark from the unambiguous cells, which 1.234 and 1,234 are not."""
    points = commas = 0
    for cell in cells:
        points += bool(_ONLY_A_POINT.fullmatch(cell))
        commas += bool(_ONLY_A_POINT.fullmatch(cell.translate(_SWAPPED)))
    return Dialect(delimiter, commas > points, groups_thousands=bool(points) != bool(commas))


def numbers_in(cells: Sequence[str]) -> Floats:
    """A column's values, with NaN for whatever is no number."""
    lines = "\n".join(cells) + "\n"
    if lines.count("\n") == len(cells) and _PLAIN_NUMBERS.fullmatch(lines):
        return np.array(cells, dtype=float)
    dialect = dialect_of(cells)
    if not dialect.groups_thousands:  # no cell shows a decimal mark, so 1.770 is no fraction
        is_whole = any(cell.isdigit() and cell != "0" for cell in cells)
        has_points = any("." in cell for cell in cells)
        dialect = Dialect(None, has_points == is_whole, groups_thousands=is_whole)
    numbers = {cell: dialect.number(cell) for cell in set(cells)}
    values = np.array([numbers[cell] for cell in cells], dtype=float)
    return np.where(np.abs(values) < 1e20, values, np.nan)


def is_error(cell: str) -> bool:
    """Whether the text begins with a spreadsheet's error, such as #DIV/0!."""
    return bool(_ERROR.match(cell))


def is_comment(line: str, marks: tuple[str, ...] = ("#", "%", "//")) -> bool:
    return line.lstrip().startswith(marks) and not is_error(line.lstrip())


def is_total(line: str) -> bool:
    return bool(_TOTAL.match(line))


def clock_seconds(cell: str) -> float:
    """A date and time, or a time of day, in seconds. NaN if the cell is neither."""
    cell = cell.strip().strip('"')
    if ":" not in cell:
        return math.nan
    with suppress(ValueError, OverflowError):
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if not (found := _CLOCK.fullmatch(cell)):
        return math.nan
    hours = int(found[1] or 0)
    if found[4]:
        hours = hours % 12 + 12 * (found[4].upper() == "PM")
    return hours * 3600 + int(found[2]) * 60 + float(found[3].replace(",", "."))
