"""A column of onsets or durations in seconds, whatever unit or clock it is written in."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np

from hypnostream.devices.parsing import datetimes
from hypnostream.devices.parsing.cells import numbers_in
from hypnostream.devices.parsing.datetimes import DAY_S, ParsedTime, parse_time
from hypnostream.devices.timing.rates import nearest_usual_rate
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS

_UNITS = {
    r"\b(ms|msec|millis\w*)\b": 1e-3,
    r"\b(us|micros\w*)\b": 1e-6,
    r"\b(min|mins|minute[ns]?|minutos)\b": 60.0,
    r"\b(h|hr|hrs|hours|stunden|heures|horas)\b": 3600.0,
    r"\b(s|secs?|seconds?|sek\w*|secondes|segundos)\b": 1.0,
}
_GRIDS_S = (EPOCH_SECONDS, 20)


@dataclass
class Times:
    """A column of times in seconds, with NaN for a cell that cannot be read."""

    seconds: Floats
    how: str  # for the user, such as "in minutes, by their heading"
    unit: float | None = None  # the seconds in one, if they are plain numbers
    origin: int = 0  # the number that stands for the start
    is_clock: bool = False  # then they count from the midnight that began `day`
    day: date | None = None
    wraps: bool = False  # at midnight
    has_zone: bool = False
    is_to_the_minute: bool = False
    doubts: list[str] = field(default_factory=list)


def read_times(cells: Sequence[str], heading: str, epoch_length: float | None = None) -> Times:
    """Read a column of times. `heading` is from `plain_heading`."""
    written = [parse_time(cell) for cell in cells]
    if sum(map(bool, written)) > len(cells) / 2:
        return _on_a_clock(written, heading)
    values = numbers_in(cells)
    known = values[np.isfinite(values)]
    if not len(known):
        return Times(values, "unreadable")
    return _on_a_calendar(values, known) or _elapsed(values, known, heading, epoch_length)


def stated_unit(heading: str, epoch_length: float | None) -> float | None:
    if re.search(r"\b(in|n|num|of) epochs\b|^epochs$|\w epochs$", heading):
        return epoch_length or EPOCH_SECONDS
    return next((unit for words, unit in _UNITS.items() if re.search(words, heading)), None)


def read_durations(cells: Sequence[str], heading: str) -> Floats:
    """Read durations: in seconds if written as times, and otherwise as bare numbers."""
    written = [parse_time(cell) for cell in cells]
    if sum(map(bool, written)) <= len(cells) / 2:
        return numbers_in([cell.removesuffix("sec").removesuffix("s").rstrip() for cell in cells])
    per_unit = 1 if heading.endswith("hh:mm") else 1 / 60
    return np.array(
        [m.seconds * (1 if m.has_seconds else per_unit) if m else math.nan for m in written]
    )


def _on_a_clock(written: Sequence[ParsedTime | None], heading: str) -> Times:
    known = [moment for moment in written if moment]
    seconds = np.array([moment.seconds if moment else math.nan for moment in written])
    if all(moment.may_be_minutes for moment in known) and _are_minutes(seconds / 60, heading):
        return Times(_past_the_hour(seconds / 60), "in minutes and seconds")
    has_seconds = any(moment.has_seconds and moment.seconds % 60 for moment in known)
    times = Times(seconds, "times of day", is_clock=True, is_to_the_minute=not has_seconds)
    dates, is_sure = datetimes.dates_of([m.date for m in known]) if known[0].date else ({}, False)
    if dates:
        first = dates[known[0].date]
        days = [
            (dates[m.date] - first).days if m and m.date in dates else math.nan for m in written
        ]
        times.seconds = seconds + DAY_S * np.array(days)
        times.day = first if is_sure else None
        times.how = "dates and times" if is_sure else "times of day, as the date reads two ways"
    else:
        times.wraps = bool(np.nanmax(seconds) < DAY_S)
    if known[0].zone is not None:
        east = [m.zone - known[0].zone if m and m.zone is not None else 0 for m in written]
        times.seconds = times.seconds - east
        times.has_zone = True
    return times


def _are_minutes(values: Floats, heading: str) -> bool:
    """Whether 23:10 is minutes and seconds rather than a time of day."""
    if "hh:mm" in heading or "mm:ss" in heading:
        return "hh:mm" not in heading
    known = values[np.isfinite(values)]
    is_on_a_grid = any(not np.any((known - known[0]) % grid) for grid in _GRIDS_S)
    counts_from_zero = known[0] == 0 and bool(np.all(np.diff(known) > 0))
    return bool(known.max() >= 24 * 60 or np.any(known % 1) or is_on_a_grid or counts_from_zero)


def _past_the_hour(seconds: Floats) -> Floats:
    """Restore the hours that a spreadsheet drops when it saves a time as mm:ss.0."""
    if np.nanmax(seconds) >= 3600:
        return seconds
    rows = np.isfinite(seconds)
    hours = np.cumsum(np.diff(seconds[rows], prepend=0) < -1800)
    seconds[rows] += 3600 * hours
    return seconds - seconds[rows][0] if hours.any() else seconds


def _on_a_calendar(values: Floats, known: Floats) -> Times | None:
    """Unix times and a spreadsheet's serials."""
    first = float(known[0])
    spread = float(np.ptp(known))
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if known.min() * unit > 1e9 and (start := datetimes.from_unix(first * unit)):
            return _from(start, (values - first) * unit, "Unix times", has_zone=True)
    if not np.any(known % 1):
        return None
    if datetimes.SERIAL_DAYS[0] < first < datetimes.SERIAL_DAYS[1] and spread < min(
        60, len(known) / 4
    ):
        seconds = np.round((values - first) * DAY_S, 1)
        return _from(datetimes.from_serial(first), seconds, "a spreadsheet's serial dates")
    is_fraction = known.min() >= 0 and known.max() < 2 and not _is_on_a_grid(known * 3600)
    if is_fraction and _is_on_a_grid(known * DAY_S):
        return Times(np.round(values * DAY_S), "fractions of a day", is_clock=True, wraps=True)
    return None


def _from(start: datetime, seconds: Floats, how: str, *, has_zone: bool = False) -> Times:
    since_midnight = (start - datetime(start.year, start.month, start.day)).total_seconds()
    return Times(seconds + since_midnight, how, is_clock=True, day=start.date(), has_zone=has_zone)


def _elapsed(values: Floats, known: Floats, heading: str, epoch_length: float | None) -> Times:
    def in_units_of(unit: float, how: str) -> Times:
        return Times(np.round(values * unit, 3), how, unit)

    if unit := stated_unit(heading, epoch_length):
        return in_units_of(unit, f"in units of {unit:g} s, by their heading")
    steps = np.diff(np.unique(known))
    is_whole = len(steps) and not np.any(steps % 1) and steps.max() < 2**53
    least = int(np.gcd.reduce(steps.astype(np.int64))) if is_whole else 0
    for epoch in (epoch_length,) if epoch_length else _GRIDS_S:
        is_plain = len(steps) >= 3 or "sample" in heading
        if is_plain and least and nearest_usual_rate(least / epoch, 0):
            return in_units_of(epoch / least, f"samples at {least / epoch:g} Hz, by their steps")
    if (epoch_length or "epoch" in heading) and least == 1:
        length = epoch_length or EPOCH_SECONDS
        first = int(known.min() == 1)
        how = f"epochs of {length:g} s, counted from {first}"
        return Times((values - first) * length, how, length, origin=first)
    if len(steps) >= 3 and not is_whole and steps.min() < 1:
        for unit, word in ((60, "minutes"), (3600, "hours")):
            if _is_on_a_grid(known * unit) and steps.min() * unit < 1.1 * EPOCH_SECONDS:
                return in_units_of(unit, f"in {word}, as only then are they whole epochs")
    times = in_units_of(1, "in seconds")
    if "sample" in heading:
        times.doubts.append("Its onsets are said to be samples, but show no rate. Use seconds.")
    return times


def _is_on_a_grid(seconds: Floats) -> bool:
    offsets = seconds - seconds[0]
    is_spread = np.ptp(offsets) >= EPOCH_SECONDS
    return is_spread and any(np.all((offsets + 0.6) % grid < 1.2) for grid in _GRIDS_S)
