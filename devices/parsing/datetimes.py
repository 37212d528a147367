"""Dates and times of day in whatever order and spelling, without guessing at an unclear date."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple

from hypnostream.streamer.stream import UNKNOWN_START

DAY_S = 24 * 3600
SERIAL_DAYS = (20_000, 80_000)  # 1954 to 2119, as a spreadsheet counts
UNIX_SECONDS = (3e8, 5e9)
_SERIAL_ORIGIN = datetime(1899, 12, 30)
_USUAL = re.compile(r"(?:(\d{4}-\d\d-\d\d)[ T])?(\d\d):(\d\d):(\d\d)")  # only for speed
_DATE_AND_TIME = re.compile(
    r"(?:(?P<date>\S.{4,30}?\d\.?)(?:,?\s+|[T_]))?"
    r"(?P<first>\d{1,4})(?P<mark>[:.h])(?P<second>\d\d)(?:(?P=mark)(?P<third>\d\d?))?"
    r"(?:[.,:](?P<fraction>\d{1,9}))?\s?(?P<half>[AP])?(?(half)\.?\s?M\.?)"
    r"\s?(?P<zone>Z|UTC|GMT|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


class ParsedTime(NamedTuple):
    """A parsed date and time, before its ambiguities are resolved."""

    date: str  # empty if there is none
    seconds: float  # taking two fields for hours and minutes
    has_seconds: bool
    may_be_minutes: bool  # two fields, and nothing to say that they are a time of day
    zone: int | None  # seconds east of UTC


def parse_time(cell: str) -> ParsedTime | None:
    if found := _USUAL.fullmatch(cell):
        day, hh, mm, ss = found.groups("")
        return ParsedTime(day, 3600.0 * int(hh) + 60 * int(mm) + int(ss), True, False, None)
    if len(cell) > 60 or cell.isdigit() or not (found := _DATE_AND_TIME.fullmatch(cell.strip())):
        return None
    if found["mark"] == "." and not found["third"]:
        return None  # a number
    hours = int(found["first"])
    fraction = float(f"0.{found['fraction'] or 0}")
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "P")
    seconds = 3600.0 * hours + 60 * int(found["second"])
    seconds += int(found["third"]) + fraction if found["third"] else 60 * fraction
    is_bare = not (found["third"] or found["half"] or found["date"])
    return ParsedTime(
        found["date"] or "", seconds, bool(found["third"]), is_bare, _zone(found["zone"])
    )


def _zone(text: str | None) -> int | None:
    if not text or text[0] not in "+-":
        return 0 if text else None
    return int(text[:3]) * 3600 + int(text[0] + text[-2:]) * 60


def dates_of(texts: Sequence[str]) -> tuple[dict[str, date], bool]:
    """Each text's date, and whether they are sure: 03/04/2024 alone is not. Empty if unreadable."""
    distinct = list(dict.fromkeys(texts))[:400]
    readings = [dates for day_first in (True, False) if (dates := _dates(distinct, day_first))]
    readings.sort(key=lambda dates: max(dates.values()) - min(dates.values()))
    if not readings:
        return {}, False
    has_points = "." in distinct[0]  # nobody writes the month first with points
    is_sure = len(distinct) > 1 or has_points or readings[0] == readings[-1]
    return readings[0], is_sure


def _dates(texts: Sequence[str], day_first: bool) -> dict[str, date]:
    from dateutil.parser import parse

    try:
        return {
            text: parse(
                text.rstrip("."),
                default=UNKNOWN_START,
                ignoretz=True,
                dayfirst=day_first and not text[:4].isdigit(),
            ).date()
            for text in texts
        }
    except (ValueError, ArithmeticError):
        return {}


def start_of(cell: str) -> datetime | None:
    """Parse a start time. An absent or ambiguous date becomes that of `UNKNOWN_START`."""
    if not (moment := parse_time(cell)) or moment.seconds >= DAY_S:
        return None
    dates, is_sure = dates_of([moment.date]) if moment.date else ({}, False)
    return on_day(dates[moment.date] if is_sure else None, moment.seconds)


def on_day(day: date | None, seconds: float) -> datetime | None:
    # MNE and others write the first day of Unix time for a date that they do not know.
    is_known = day is not None and day.year > 1970
    midnight = datetime(day.year, day.month, day.day) if day and is_known else UNKNOWN_START
    with suppress(OverflowError):
        start = midnight + timedelta(seconds=seconds)
        return None if start == UNKNOWN_START else start
    return None


def from_serial(days: float) -> datetime:
    return _SERIAL_ORIGIN + timedelta(seconds=round(days * DAY_S, 2))


def from_unix(seconds: float) -> datetime | None:
    """Convert a Unix time to this computer's time zone, since the recorder's is unknown."""
    is_unix = UNIX_SECONDS[0] < seconds < UNIX_SECONDS[1]
    return datetime.fromtimestamp(seconds) if is_unix else None
