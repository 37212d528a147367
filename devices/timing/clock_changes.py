"""Undoes midnight and the changes to and from summer time in a column of local times."""

from datetime import date, timedelta

import numpy as np

from hypnostream.streamer.arrays import Floats

_HOUR_S = 3600
_DAY_S = 24 * 3600
_SLACK_S = 2.0
_FORWARD_MONTHS = (3, 4, 9, 10)  # in the two hemispheres
_SUNDAY = 6


class LocalClock:
    """Converts local times to a steady clock.

    They are seconds since the midnight that began `day`, or times of day that wrap at midnight.
    """

    def __init__(self, day: date | None, *, wraps: bool, keeps_summer_time: bool = True) -> None:
        self.changes: list[str] = []
        """A sentence on each change that was undone."""
        self._day = day
        self._wraps = wraps
        self._keeps_summer_time = keeps_summer_time
        self._last = np.nan
        self._days = self._shift = 0.0

    def push(self, times: Floats, expected: Floats | float) -> Floats:
        """The times on an even clock, given the step that is `expected` before each, or NaN."""
        rows = np.flatnonzero(np.isfinite(times))
        if not len(rows):
            return times
        local = times[rows] + self._days
        if self._wraps:
            # Rows may be somewhat out of order, but a step of many hours back is midnight.
            steps = np.nan_to_num(np.diff(local, prepend=self._last))
            days = -_DAY_S * np.cumsum(np.floor((steps + _DAY_S / 4) / _DAY_S))
            local = local + days
            self._days = self._days + days[-1]
        before = np.r_[self._last, local[:-1]]
        shifts = np.zeros(len(rows))
        expected = np.broadcast_to(expected, times.shape)[rows]
        is_odd = (np.abs(np.abs(local - before - expected) - _HOUR_S) <= _SLACK_S) | (
            np.isnan(expected) & (local < before)
        )
        for row in np.flatnonzero(is_odd & self._keeps_summer_time):
            shifts[row] = self._undone(before[row], local[row], expected[row])
        even = times.copy()
        even[rows] = local + self._shift + np.cumsum(shifts)
        self._last, self._shift = local[-1], self._shift + shifts.sum()
        return even

    def _undone(self, before: float, after: float, expected: float) -> float:
        """The shift that undoes a clock change, or 0.

        Clocks change on the hour, between midnight and four, and go forward on a Sunday.
        """
        is_forward = after - before > expected
        due = after + _HOUR_S if np.isnan(expected) else before + expected
        hour = (due + _SLACK_S) // _HOUR_S * _HOUR_S
        if hour < before - _SLACK_S or hour % _DAY_S > 4 * _HOUR_S or due < before:
            return 0
        if is_forward and self._day:
            day = self._day + timedelta(days=min(max(hour // _DAY_S, 0), 60))
            if day.weekday() != _SUNDAY or day.month not in _FORWARD_MONTHS:
                return 0
        self.changes.append(
            f"The times go {'forward' if is_forward else 'back'} an hour at "
            f"{hour % _DAY_S / _HOUR_S:02.0f}:00, which is taken for a clock change and undone."
        )
        return -_HOUR_S if is_forward else _HOUR_S
