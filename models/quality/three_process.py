"""The three-process model of alertness: Ingre et al., PLoS ONE 9(10), e108679, 2014.

Alertness is the sum of a homeostat S, a circadian rhythm C, a 12-hour rhythm U and sleep inertia W.
The constants are those of the R package FIPS. Times are in hours.
"""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from hypnostream.models.quality.answers import USUAL_NIGHT_H, Answers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.forecast import Course, Forecast, Interval

_LOWEST_S = 2.4
_HIGHEST_S = 14.3
_BRAKE_S = 12.2  # in sleep, S rises linearly up to here
_FIRST_S = 7.96  # at the start of the first known sleep
_DECAY = -0.0353
_RECOVERY = math.log((_HIGHEST_S - 14.0) / (_HIGHEST_S - _FIRST_S)) / 8

_HOUR = timedelta(hours=1)
_STEP = timedelta(minutes=15)
_NAPS_H = 0.5, 1.5  # each ends an hour before the shift, by when most inertia has gone
_AWAKE_BEFORE_A_NAP_H = 2
_DOUBTFUL_WAKE_H = 26
_LONGEST_WAKE_H = 96


def forecast(sleeps: Sequence[Interval], shift: Interval) -> Forecast:
    """Forecast a shift. The person is taken to be awake at all times outside `sleeps`."""
    sleeps = sorted(sleeps)
    for earlier, later in pairwise(sleeps):
        if later.start < earlier.end:
            raise InputError(f"The sleeps {earlier} and {later} overlap. Give each once.")
    if not (before := [sleep for sleep in sleeps if sleep.start < shift.start]):
        raise InputError(
            "No sleep begins before the shift. Give the last one, and check the dates."
        )
    course = _course(sleeps, shift)
    if not any(course.kss):
        raise InputError("The sleep covers the whole shift. Check the dates.")

    naps = [_ending(shift.start - _HOUR, hours) for hours in _NAPS_H]
    earliest = before[-1].end + _AWAKE_BEFORE_A_NAP_H * _HOUR
    with_naps = {
        nap: _course(sorted([*sleeps, nap]), shift) for nap in naps if nap.start >= earliest
    }
    return Forecast(shift, course, with_naps, _long_wakes([*before, shift]))


def kss_at(time: datetime, sleeps: Sequence[Interval]) -> float | None:
    """The KSS, or None during a sleep. `sleeps` are in order, and the first began before `time`."""
    homeostat = _FIRST_S
    woke = sleeps[0].start
    for sleep in sleeps:
        if sleep.start >= time:
            break
        if sleep.end > time:
            return None
        homeostat = _after_sleep(_after_wake(homeostat, (sleep.start - woke) / _HOUR), sleep.hours)
        woke = sleep.end
    awake = (time - woke) / _HOUR
    local = time.astimezone()
    hour = local.hour + local.minute / 60
    circadian = 2.5 * math.cos(2 * math.pi * (hour - 16.8) / 24)
    ultradian = -0.5 + 0.5 * math.cos(2 * math.pi * (hour - 19.8) / 12)
    inertia = -5.72 * math.exp(-1.51 * awake)
    alertness = _after_wake(homeostat, awake) + circadian + ultradian + inertia
    return min(max(10.6 - 0.6 * alertness, 1), 9)


def sleeps_of(answers: Answers, now: datetime) -> list[Interval]:
    """Place the reported hours of sleep in time. Empty unless `slept` and `awake` are known.

    The last day's sleep is taken as one. The rest of `slept_48` ends a day before it, and a usual
    night a day before that.
    """
    if answers.slept is None or answers.awake is None:
        return []
    woke = now - answers.awake * _HOUR
    last = answers.slept
    if last + answers.awake >= 24:  # so that sleep began before the last 24 hours
        last = max(last, min(USUAL_NIGHT_H, answers.slept_48 or USUAL_NIGHT_H))
    before = USUAL_NIGHT_H if answers.slept_48 is None else max(answers.slept_48 - last, 0)
    if answers.awake + last >= 24 + USUAL_NIGHT_H:  # and the one before that was not asked about
        before = USUAL_NIGHT_H
    lengths = enumerate([last, before, USUAL_NIGHT_H])
    return [_ending(woke - 24 * day * _HOUR, hours) for day, hours in lengths if hours]


def _after_wake(homeostat: float, hours: float) -> float:
    return _LOWEST_S + (homeostat - _LOWEST_S) * math.exp(_DECAY * hours)


def _after_sleep(homeostat: float, hours: float) -> float:
    slope = _RECOVERY * (_BRAKE_S - _HIGHEST_S)
    linear = min(max((_BRAKE_S - homeostat) / slope, 0), hours)
    homeostat += slope * linear
    return _HIGHEST_S - (_HIGHEST_S - homeostat) * math.exp(_RECOVERY * (hours - linear))


def _course(sleeps: Sequence[Interval], shift: Interval) -> Course:
    steps = (shift.start + n * _STEP for n in range(math.ceil((shift.end - shift.start) / _STEP)))
    wakings = (sleep.end for sleep in sleeps if shift.start < sleep.end < shift.end)
    times = [time.astimezone() for time in sorted({*steps, *wakings, shift.end})]
    return Course(times, [kss_at(time, sleeps) for time in times])


def _ending(end: datetime, hours: float) -> Interval:
    return Interval(end - hours * _HOUR, end)


def _long_wakes(intervals: Sequence[Interval]) -> list[str]:
    """Warn where a sleep seems to have been left out, and refuse where one surely has."""
    warnings = []
    for earlier, later in pairwise(intervals):
        hours = (later.start - earlier.end) / _HOUR
        text = f"That is {hours:.0f} hours awake from {earlier.end.astimezone():%Y-%m-%d %H:%M}."
        if hours > _LONGEST_WAKE_H:
            raise InputError(f"{text} Check the dates, and give every sleep.")
        if hours > _DOUBTFUL_WAKE_H:
            warnings.append(f"{text} If there was sleep in between, add it.")
    return warnings
