"""Parses a sleep or a shift as people write it, in local time."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.forecast import Interval

_LONGEST_H = 48
_YEARS = range(1971, 3000)  # Windows has no local time outside these
_CLOCK = r"(\d\d?)(?:[:.h]?(\d\d))?(?::\d\d(?:\.\d+)?)? ?(?:([ap])\.?m\.?)?"
_DATED = r"(\d{4}-\d\d-\d\d)[ t]+(.*)"
_DAY = timedelta(days=1)


def halves(text: str) -> tuple[str, str]:
    """Split START/END. A dash or `to` also serves, where no date could be mistaken for it."""
    for separator in ("/", r"\s+(?:-|to)\s+|\s*[–—]\s*", "-"):
        if len(parts := re.split(separator, text.strip())) == 2:
            return parts[0], parts[1]
    raise InputError(f"{text[:50]!r} is not START/END, such as 2026-03-02 22:00/2026-03-03 06:00.")


def next_interval(start: str, end: str, now: datetime) -> Interval:
    """Without a date, this is the one that is under way, or else the next."""
    candidates = _candidates(start, end, now)
    return next((it for it in candidates if it.end > now), candidates[0])


def last_interval(start: str, end: str, before: datetime) -> Interval:
    """Without a date, this is the last one to end by `before`."""
    candidates = _candidates(start, end, before)
    return next((it for it in reversed(candidates) if it.end <= before), candidates[0])


def last_moment(text: str, before: datetime) -> datetime:
    """Without a date, this is the last time that the clock showed it by `before`."""
    if isinstance(moment := _moment(text), datetime):
        return moment
    day = before.astimezone().date()
    return _on(day if _on(day, moment) <= before else day - _DAY, moment)


def _candidates(start_text: str, end_text: str, near: datetime) -> list[Interval]:
    start = _moment(start_text)
    end = _moment(end_text)
    if isinstance(start, datetime):
        starts = [start]
    elif isinstance(end, datetime):
        starts = [last_moment(start_text, end)]
    else:
        starts = [_on(near.astimezone().date() + days * _DAY, start) for days in range(-2, 2)]
    found = [
        Interval(each, end if isinstance(end, datetime) else _after(each, end)) for each in starts
    ]
    if start == end or not 0 < found[0].hours <= _LONGEST_H:
        raise InputError(
            f"{end_text.strip()} is not within {_LONGEST_H} hours after {start_text.strip()}. "
            "Check the dates."
        )
    return found


def _after(start: datetime, clock: time) -> datetime:
    day = start.astimezone().date()
    return _on(day if _on(day, clock) > start else day + _DAY, clock)


def _on(day: date, clock: time) -> datetime:
    return datetime.combine(day, clock).astimezone()


def _moment(text: str) -> datetime | time:
    text = text.strip()
    with suppress(ValueError, OverflowError, OSError):
        dated = re.fullmatch(_DATED, text.lower())
        if not dated:
            return _clock(text.lower())
        if (day := date.fromisoformat(dated[1])).year in _YEARS:
            has_zone = re.search(r"[z+-]", dated[2])
            return (
                datetime.fromisoformat(text).astimezone()
                if has_zone
                else _on(day, _clock(dated[2]))
            )
    raise InputError(f"{text[:30]!r} is not a time. Write it as 2026-03-02 07:00, or as 07:00.")


def _clock(text: str) -> time:
    if not (found := re.fullmatch(_CLOCK, text)):
        raise ValueError(text)
    hour = int(found[1])
    minute = int(found[2] or 0)
    if found[3] and not 1 <= hour <= 12:
        raise ValueError(text)
    if found[3]:
        hour = hour % 12 + (12 if found[3] == "p" else 0)
    return time(0 if (hour, minute) == (24, 0) else hour, minute)
