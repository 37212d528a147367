"""Luna's annotations: a label for each epoch (.eannot), or a class, a start and a stop (.annot)."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import lru_cache
from itertools import compress
from typing import NamedTuple

import numpy as np

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import is_event, is_label, is_word
from hypnostream.devices.hypnograms.listing import Listing, no_stages
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import sheet_of
from hypnostream.devices.parsing.datetimes import DAY_S, on_day, parse_time
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.stream import UNKNOWN_START

_HEADINGS = re.compile(r"^class\s+(instance\s+(channel\s+)?)?start\s+stop\b", re.MULTILINE)
_ABOUT_THE_FILE = ("class", "start_hms", "start_date", "duration_hms", "duration_sec", "epoch_sec")
_NUMBER = re.compile(r"\d{1,9}(\.\d*)?|\.\d+")
_EPOCH = re.compile(r"e(:\d{1,7}(\.\d+)?){1,3}")
_DATE = re.compile(r"(\d{1,4})[-/.](\d\d?|[a-z]{3})[-/.](\d{1,4})(?:[- ]|$)", re.IGNORECASE)
_DAY = re.compile(r"d(\d{1,3})[- ]", re.IGNORECASE)
_BEFORE_AM_OR_PM = re.compile(r" (?=[ap]m\b)", re.IGNORECASE)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"


class _Row(NamedTuple):
    label: str
    start: str
    stop: str


class _Time(NamedTuple):
    seconds: float
    is_clock: bool = False  # or else the seconds have elapsed since the recording's start
    day: date | None = None


def read(file: TextFile) -> Listing | None:
    suffix = file.path.suffix.lower()
    if suffix not in (".eannot", ".annot") and not _HEADINGS.search(file.head):
        return None
    lines = [line.strip() for line in file.lines if line.strip() and not line.startswith("#")]
    if suffix == ".eannot":
        sheet = sheet_of([], [[line] for line in lines])
        return listing_of(sheet, "Luna", file.options, file.name, [0], Columns())
    cells = [*map(_cells, lines)]
    rows = [_row(each) for each in cells if len(each) >= 3 and each[0] not in _ABOUT_THE_FILE]
    if not any(is_label(row.label) for row in rows):
        raise no_stages(file.name)
    about = {each[0]: each[1] for each in cells if each[0] in _ABOUT_THE_FILE and each[1:]}
    return _Annotations(rows, about, file.name).listing()


def _cells(line: str) -> list[str]:
    if "\t" in line:
        return [cell.strip() for cell in line.split("\t")]
    return _BEFORE_AM_OR_PM.sub("", line).split()


def _row(cells: Sequence[str]) -> _Row:
    """From three, four or six columns. In a class such as SleepStage, the instance is the stage."""
    start, stop = cells[3:5] if len(cells) >= 5 else cells[-2:]
    label = cells[0]
    if len(cells) > 3 and not is_word(label) and re.search("(?i)stag|hypno", label):
        label = cells[1] if is_label(cells[1]) else label
    return _Row(label, start, stop)


class _Annotations:
    """Times the rows, each of which may have any of Luna's forms."""

    def __init__(self, rows: list[_Row], about: dict[str, str], name: str) -> None:
        self._rows = rows
        self._name = name
        self._stated_start = parse_time(about.get("start_hms", ""))
        self._stated_day = _date(about.get("start_date", ""))
        # Luna's source reads e:LENGTH:NUMBER, and its manual gives e:NUMBER:LENGTH.
        fields = [row.start.split(":")[1:] for row in rows if _EPOCH.fullmatch(row.start)]
        firsts, lasts = ({each[end] for each in fields if each[1:]} for end in (0, -1))
        self._number_is_first = len(firsts) > len(lasts)

    def listing(self) -> Listing:
        rows = self._rows
        starts = [self._time(row.start, row) for row in rows]
        durations = np.array([*map(self._duration, rows, starts)])
        is_stage = np.array([is_label(row.label) for row in rows])
        is_clock = np.array([start.is_clock for start in starts])
        onsets = np.array([start.seconds for start in starts])
        start = None
        is_kept = np.ones(len(rows), bool)
        if not self._stated_start and is_clock.any() and not is_clock.all():
            if is_clock[is_stage].any() != is_clock[is_stage].all():
                raise InputError(
                    f"{self._name} times some stages by the clock and some from the start, which "
                    "it does not give. Write it again with Luna's WRITE-ANNOTS."
                )
            is_kept = is_clock == is_clock[is_stage][0]
        if self._stated_start or (is_clock & is_kept).any():
            day, origin = self._origin([*compress(starts, is_clock & is_stage)])
            is_counted = day is not None and day.year <= UNKNOWN_START.year  # as d1 and d2 are
            start = on_day(None if is_counted else day, origin)
            onsets[is_clock] = [_since(day, origin, each) for each in compress(starts, is_clock)]
        lasts_to_next = np.array([row.stop == "..." for row in rows]) & is_kept
        to_next = np.diff(onsets[is_kept], append=np.nan)
        durations[lasts_to_next] = to_next[lasts_to_next[is_kept]]
        # A row without a length may only be there to end the one before it.
        is_kept &= is_stage | (durations != 0) | [is_event(row.label) for row in rows]
        labels = [row.label for row in compress(rows, is_kept)]
        return Listing("Luna", labels, onsets[is_kept], durations[is_kept], start=start)

    def _origin(self, times: list[_Time]) -> tuple[date | None, float]:
        """The day and the second of the start. The rows may come in any order."""
        dated = [(each.day, each.seconds) for each in times if each.day]
        if self._stated_start:
            seconds = self._stated_start.seconds
            if self._stated_day and not (dated and min(dated)[0].year == UNKNOWN_START.year):
                return self._stated_day, seconds
            if not dated:
                return None, seconds
            day, first = min(dated)
            return day - timedelta(days=first < seconds), seconds
        if dated:
            return min(dated)
        seconds_of_day = np.unique([each.seconds for each in times])
        pauses = np.diff(seconds_of_day, prepend=seconds_of_day[-1] - DAY_S)
        return None, float(seconds_of_day[pauses.argmax()])

    def _duration(self, row: _Row, start: _Time) -> float:
        if _EPOCH.fullmatch(row.stop):
            return self._epoch(row.stop)[1] - start.seconds
        if row.stop in (".", "..."):
            is_an_epoch = _EPOCH.fullmatch(row.start)
            return self._epoch(row.start)[1] - start.seconds if is_an_epoch else math.nan
        if row.stop.startswith("+"):
            return self._time(row.stop[1:], row).seconds
        stop = self._time(row.stop, row)
        if stop.is_clock != start.is_clock:
            raise self._unreadable(row)
        return (
            _since(start.day, start.seconds, stop)
            if stop.is_clock
            else stop.seconds - start.seconds
        )

    def _epoch(self, text: str) -> tuple[float, float]:
        """Its start and its end."""
        numbers = [*map(float, text.split(":")[1:])]
        number = numbers.pop(0 if self._number_is_first else -1)
        length, *_ = numbers or [EPOCH_SECONDS]
        start = (number - 1) * (numbers[-1] if numbers else length)
        return start, start + length

    def _time(self, text: str, row: _Row) -> _Time:
        if _NUMBER.fullmatch(text):
            return _Time(float(text))
        if _EPOCH.fullmatch(text):
            return _Time(self._epoch(text)[0])
        if text.startswith("0+") and (elapsed := parse_time(text[2:])):
            return _Time(elapsed.seconds)
        day = None
        clock = text.strip("[]")
        if counted := _DAY.match(clock):
            day = UNKNOWN_START.date() + timedelta(days=int(counted[1]) - 1)
            clock = clock[counted.end() :]
        elif (dated := _DATE.match(clock)) and dated.end() < len(clock) - len(" pm"):
            if not (day := _date(dated[0])):
                raise self._unreadable(row)
            clock = clock[dated.end() :]
        if not (moment := parse_time(clock)) or moment.date or moment.seconds > DAY_S:
            raise self._unreadable(row)
        return _Time(moment.seconds, is_clock=True, day=day)

    def _unreadable(self, row: _Row) -> InputError:
        return InputError(
            f"{self._name} has the row {' '.join(row)[:70]!r}, whose times are none of Luna's. "
            "Give both as seconds, as hh:mm:ss, or as dd-mm-yy-hh:mm:ss."
        )


def _since(day: date | None, origin: float, time: _Time) -> float:
    if day and time.day:
        return (time.day - day).days * DAY_S + time.seconds - origin
    return (time.seconds - origin) % DAY_S


@lru_cache(64)
def _date(text: str) -> date | None:
    """The day comes first, and the years of two digits are 1985 to 2084, as in EDF."""
    if not (found := _DATE.match(text)):
        return None
    day, month, year = found.groups()[:: -1 if len(found[1]) == 4 else 1]
    century = 0 if len(year) == 4 else 1900 if int(year) >= 85 else 2000
    with suppress(ValueError):
        number = int(month) if month.isdecimal() else _MONTHS.split().index(month.lower()) + 1
        return date(century + int(year), number, int(day))
    return None
