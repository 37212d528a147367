"""Numbers and times as people and spreadsheets write them."""

import csv
import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime

_TIDY = str.maketrans({"−": "-"} | dict.fromkeys(" '’"))
_ABSENT = {"", "nan", "na", "n/a", "#n/a", "null", "none"}
_CLOCK = re.compile(
    r"(?:.*[ T_])?(?:(\d{1,2}):)?(\d{1,2}):(\d{1,2}(?:[.,]\d+)?) ?([AP]M)?", re.IGNORECASE
)


@dataclass(frozen=True)
class Dialect:
    delimiter: str | None  # None for any white space
    decimal_comma: bool = False

    def split(self, line: str) -> list[str]:
        if self.delimiter and len(self.delimiter) == 1 and '"' in line:
            with suppress(csv.Error):
                reader = csv.reader([line], delimiter=self.delimiter, skipinitialspace=True)
                return [cell.strip() for cell in next(reader)]
        return [cell.strip().strip('"') for cell in line.split(self.delimiter)]

    def number(self, cell: str) -> float | None:
        """The cell's value, NaN if it says that there is none, or None if it is text."""
        if cell.lower() in _ABSENT:
            return math.nan
        thousands, point = ".," if self.decimal_comma else ",."
        text = unicodedata.normalize("NFKC", cell).translate(_TIDY)
        text = re.sub(r"^\((.+)\)$|^(.+)-$", r"-\1\2", text)  # as accountants write a minus
        if re.fullmatch(rf"[+-]?\d{{1,3}}(\{thousands}\d{{3}})+\{point}\d*", text):
            text = text.replace(thousands, "")
        elif "," in text and not self.decimal_comma:
            return None
        try:
            return float(text.replace(point, "."))
        except ValueError:
            return None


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
