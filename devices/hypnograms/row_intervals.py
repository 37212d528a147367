"""When each row of a sheet applies, from its onsets, ends, durations or epoch numbers."""

from datetime import datetime
from itertools import pairwise

import numpy as np

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import is_label
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.sheet import Sheet, plain_heading
from hypnostream.devices.hypnograms.time_units import (
    Times,
    read_durations,
    read_times,
    stated_unit,
)
from hypnostream.devices.parsing.cells import numbers_in
from hypnostream.devices.parsing.datetimes import DAY_S, on_day
from hypnostream.devices.timing.clock_changes import LocalClock
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS


class Timer:
    """Fills in a listing's onsets, durations and start."""

    def __init__(
        self, sheet: Sheet, columns: Columns, listing: Listing, length: float | None, name: str
    ) -> None:
        """`length` is that of an epoch, if the user or the file states it."""
        self._sheet = sheet
        self._columns = columns
        self._listing = listing
        self._length = length
        self._name = name
        self._is_stage: Mask = np.array([is_label(x) for x in listing.labels])

    def fill_in(self) -> None:
        columns = self._columns
        listing = self._listing
        if columns.onset is not None:
            self._by_onsets(columns.onset)
        elif columns.end is not None:
            ends = self._times(columns.end, "ends").seconds
            listing.durations = np.diff(self._mended(ends, columns.end), prepend=0)
        elif columns.duration is not None and not (columns.epoch is not None and self._are_alike()):
            listing.durations = self._durations(columns.duration, None)
            listing.notes.append(f"Its runs last as {self._sheet.title(columns.duration)} says.")
        elif columns.epoch is not None:
            if columns.duration is not None:
                self._length = float(self._durations(columns.duration, None)[0])
                listing.epoch_length = self._length if self._length > 0 else None
            self._by_number(columns.epoch)

    def _are_alike(self) -> bool:
        return len(set(self._sheet.column(self._columns.duration or 0))) == 1

    def _times(self, index: int, what: str) -> Times:
        """Read a column of times, with the date column if there is one."""
        sheet = self._sheet
        columns = self._columns
        cells = sheet.column(index)
        if what == "onsets" and columns.date is not None:
            cells = [f"{row[columns.date]} {row[index]}" for row in sheet.rows]
        times = read_times(cells, plain_heading(sheet.headings[index]), self._length)
        if times.doubts:
            raise InputError(f"{self._name} cannot be timed. {times.doubts[0]}")
        self._listing.notes.append(f"Its {what} are in {sheet.title(index)}: {times.how}.")
        return times

    def _by_onsets(self, index: int) -> None:
        listing = self._listing
        columns = self._columns
        times = self._times(index, "onsets")
        if columns.duration is not None:
            listing.durations = self._durations(columns.duration, times)
        if times.is_to_the_minute:
            self._share_out_minutes(times.seconds)
        onsets = self._evened(times) if times.is_clock else times.seconds
        if columns.end is not None and columns.duration is None:
            listing.durations = self._until_ends(columns.end, times, onsets)
        onsets = self._mended(onsets, index)
        if times.is_clock:
            first = float(onsets[self._is_stage].min() if self._is_stage.any() else onsets.min())
            first -= (first - onsets.min()) // EPOCH_SECONDS * EPOCH_SECONDS * self._leads(onsets)
            listing.start = self._start(times, first)
            onsets = onsets - first
        listing.onsets = onsets

    def _leads(self, onsets: Floats) -> bool:
        """Whether the first row is an epoch with an unknown label, rather than an early event."""
        ahead = onsets[self._is_stage].min(initial=np.inf) - onsets.min()
        return bool(np.isfinite(ahead) and ahead % EPOCH_SECONDS == 0)

    def _start(self, times: Times, first: float) -> datetime | None:
        stated = self._listing.start
        if times.day or not stated:
            return on_day(times.day, first if times.day else first % DAY_S)
        midnight = datetime(stated.year, stated.month, stated.day)
        is_next_day = first % DAY_S < (stated - midnight).total_seconds() - DAY_S / 2
        return on_day(stated.date(), first % DAY_S + DAY_S * is_next_day)

    def _evened(self, times: Times) -> Floats:
        """Undo midnight and clock changes, as the stages show them. Events follow the stages."""
        rows = np.flatnonzero(self._is_stage & np.isfinite(times.seconds))
        if not len(rows):
            return times.seconds
        local = times.seconds[rows]
        durations = self._listing.durations
        expected = np.full(len(rows), self._usual_step(local))
        if durations is not None:
            expected = np.where(durations[rows] > 0, durations[rows], expected)
        clock = LocalClock(times.day, wraps=times.wraps, keeps_summer_time=not times.has_zone)
        if (
            np.mean(np.diff(local, prepend=-np.inf) < 0) > 0.1 and len(rows) > 20
        ):  # sorted otherwise
            clock = LocalClock(times.day, wraps=times.wraps, keeps_summer_time=False)
        shifts = clock.push(local, np.r_[np.nan, expected[:-1]]) - local
        self._listing.warnings += [f"{self._name}: {change}" for change in clock.changes]
        nearest = np.maximum(np.searchsorted(rows, np.arange(len(times.seconds)), "right") - 1, 0)
        even = times.seconds + shifts[nearest]
        if times.wraps:
            even -= DAY_S * np.round((even - (local + shifts)[nearest]) / DAY_S)
        return even

    @staticmethod
    def _usual_step(seconds: Floats) -> float:
        """The step between most rows, or NaN if there is none."""
        steps = np.diff(seconds[np.isfinite(seconds)])
        step = float(np.median(steps)) if len(steps) else np.nan
        return step if step > 0 and np.mean(np.abs(steps - step) <= 0.04 * step) > 0.8 else np.nan

    def _share_out_minutes(self, seconds: Floats) -> None:
        """Spread the epochs that share a minute, where times have no seconds."""
        rows = np.flatnonzero(self._is_stage & np.isfinite(seconds))
        starts = np.flatnonzero(np.diff(seconds[rows], prepend=np.nan) != 0)
        sizes = np.diff(starts, append=len(rows))
        if len(rows) < 2 or (usual := int(np.ceil(np.median(sizes)))) < 2:
            return
        places = np.arange(len(rows)) - np.repeat(starts, sizes)
        places[: sizes[0]] += max(usual - sizes[0], 0)  # the first minute may have begun already
        seconds[rows] += np.minimum(places, usual - 1) * 60 / usual

    def _durations(self, index: int, onsets: Times | None) -> Floats:
        heading = plain_heading(self._sheet.headings[index])
        values = read_durations(self._sheet.column(index), heading)
        if any(":" in cell for cell in self._sheet.column(index)[:5]):
            return values
        if unit := stated_unit(heading, self._length):
            return values * unit
        rows = self._is_stage & (values > 0)
        if onsets is None:
            counts_epochs = self._length and rows.any() and np.any(values[rows] % self._length)
            return values * (self._length or 1) if counts_epochs else values
        ratios = np.diff(onsets.seconds[rows]) / values[rows][:-1]
        is_in_epochs = rows.any() and not np.any(values[rows] % 10)
        for unit in (1.0, onsets.unit or 1.0, 1e-3, *(() if is_in_epochs else (30, 20, 60, DAY_S))):
            if len(ratios) and np.mean(np.abs(ratios / unit - 1) < 0.02) > 0.6:
                if unit not in (1, onsets.unit):
                    self._listing.notes.append(f"By the onsets, a duration of 1 is {unit:g} s.")
                return values * unit
        return values * (onsets.unit or 1)

    def _until_ends(self, index: int, times: Times, onsets: Floats) -> Floats:
        heading = plain_heading(self._sheet.headings[self._columns.onset or 0])
        cells = self._sheet.column(self._columns.onset or 0), self._sheet.column(index)
        if times.unit:
            ends = (numbers_in(cells[1]) - times.origin) * times.unit
            is_inclusive = len(ends) > 1 and np.allclose(ends[:-1] + times.unit, times.seconds[1:])
            return ends - times.seconds + (times.unit if is_inclusive else 0)
        starts, ends = read_times([*cells[0], *cells[1]], heading).seconds.reshape(2, -1)
        durations = (ends - starts) % DAY_S if times.wraps else ends - starts
        # Where a row ends as the next begins, their onsets know of any clock change between.
        abuts = np.r_[ends[:-1] == starts[1:], False]
        return np.where(abuts, np.diff(onsets, append=np.nan), durations)

    def _by_number(self, index: int) -> None:
        """Time the rows by their epoch numbers, which may skip some."""
        numbers = self._mended(numbers_in(self._sheet.column(index)), index)
        listing = self._listing
        if numbers[0] in (0, 1) and np.all(np.diff(numbers) == 1):
            return
        is_whole = len(np.unique(numbers)) == len(numbers) == numbers.max() and numbers.min() == 1
        length = self._length or EPOCH_SECONDS
        listing.is_numbered = True
        listing.onsets = (numbers - is_whole) * length
        listing.durations = np.full(len(numbers), length)
        listing.notes.append(f"{self._sheet.title(index)} numbers its epochs, of {length:g} s.")
        if len(numbers) > 4 and all(one != other for one, other in pairwise(listing.labels)):
            listing.warnings.append(
                f"Each row of {self._name} is taken for one epoch, and the epochs between are "
                "unscored. If it lists the changes of stage, head that column start_epoch."
            )
        if 0 not in numbers and not is_whole:
            listing.warnings.append(f"The epochs of {self._name} are taken to count from 0.")

    def _mended(self, values: Floats, index: int) -> Floats:
        """Fill an unreadable cell from its neighbours, if they leave no doubt."""
        broken = np.flatnonzero(np.isnan(values))
        if not len(broken):
            return values
        durations = self._listing.durations
        steps = np.full(len(values), self._usual_step(values)) if durations is None else durations
        values = values.copy()
        for row in broken if len(broken) <= max(len(values) / 10, 1) else ():
            forward = values[row - 1] + steps[row - 1] if row else np.nan
            back = values[row + 1] - steps[row] if row + 1 < len(values) else np.nan
            if not abs(forward - back) > 1:
                values[row] = back if np.isnan(forward) else forward
        culprit = broken[np.isnan(values[broken]).argmax()]
        row_text = repr(" ".join(self._sheet.rows[culprit]).strip()[:50])
        what = (
            f"{self._name} has nothing readable in {self._sheet.title(index)} of the row {row_text}"
        )
        if np.isnan(values).any():
            raise InputError(f"{what}. Mend it.")
        self._listing.warnings.append(f"{what}, so that is taken from the rows around it.")
        return values
