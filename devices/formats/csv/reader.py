"""Reads a text table with a row for each sample, a few thousand rows at a time."""

from collections.abc import Generator, Iterator
from contextlib import closing
from dataclasses import replace
from datetime import datetime
from itertools import chain
from pathlib import Path

import numpy as np

from hypnostream.devices.channels.auxiliary import AuxSplitter
from hypnostream.devices.channels.layout import choose_layout
from hypnostream.devices.channels.units import refuse_volts
from hypnostream.devices.formats.csv.columns import Roles, general_roles
from hypnostream.devices.formats.csv.markers import TableMarkers
from hypnostream.devices.formats.csv.shape import TableShape, find_shape
from hypnostream.devices.formats.csv.vendors import recognise
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.parsing import datetimes
from hypnostream.devices.parsing.datetimes import start_of
from hypnostream.devices.parsing.encoding import read_lines
from hypnostream.devices.timing.clock_changes import LocalClock
from hypnostream.devices.timing.counters import FALSE_COUNTER, PacketCounter
from hypnostream.devices.timing.gaps import GapFinder, Packet
from hypnostream.devices.timing.markers import MarkerPlacer
from hypnostream.devices.timing.muselsl_gaps import without_excess
from hypnostream.devices.timing.rate_inference import Timing, find_timing
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.stream import Event, Notice, StreamInfo, has_date

_HEAD_CHARACTERS = 2**22
_HEAD_LINES = 20_000
_BLOCK_CHARACTERS = 2**19
_BLOCK_LINES = 5000


def read_sample_table(path: Path, options: SourceOptions) -> Iterator[Event]:
    with closing(_read(path, options)) as events:
        info = next(events)
        assert isinstance(info, StreamInfo)
        yield info
        placer = MarkerPlacer(info.rate)
        chunks = _noting_packets(events, placer)
        chunks = without_excess(chunks) if info.format == "muselsl" else chunks
        yield from AuxSplitter(info.aux, info.rate).split(placer.place(chunks))


def _noting_packets(events: Iterator[Event | Packet], placer: MarkerPlacer) -> Iterator[Event]:
    for event in events:
        if isinstance(event, Packet):
            placer.arrive(event)
        else:
            yield event


def _read(path: Path, options: SourceOptions) -> Generator[Event | Packet, None, None]:
    """Each packet comes before the chunks that are made of it, for its markers."""
    with closing(read_lines(path)) as lines:
        first_lines = _take(lines, _HEAD_LINES, _HEAD_CHARACTERS)
        shape = find_shape(first_lines, path.name)
        first_lines = first_lines[len(shape.preamble) :]
        head, _ = shape.parse(first_lines, range(len(shape.columns)))
        notes = []
        if _begins_with_zeros(head):
            first_lines = first_lines[1:]
            head = head[:, 1:]
            notes.append("Its first row is all zeros, and is no sample.")
        roles = general_roles(shape, head)
        recognise(roles, shape, head, path.name)

        layout = choose_layout(list(roles.channels.values()), options, path.name)
        eeg = [list(roles.channels)[row] for row in layout.rows]
        if not layout.unit_is_known:
            refuse_volts(head[eeg], path.name)
        roles.has_event_rows |= _has_other_sensors_rows(head, eeg, roles)
        head = _without_events(head, eeg, roles)
        unit = "" if roles.time is None else shape.columns[roles.time].unit
        timestamps, skipped = _clocks(head, roles, PacketCounter(roles.counting))
        timing = find_timing(timestamps, skipped, unit, roles.rate, options, path.name)
        clock = _clock(shape, roles, first_lines, timing)
        notes += [*roles.described(shape), *layout.notes, timing.note]
        used = [list(roles.channels)[row] for row in layout.all_rows]
        if not np.isfinite(head[used[len(eeg) :]]).all():  # they have rows of their own
            layout = replace(layout, aux=())
            used = eeg
        aux = layout.aux_streams(timing.rate)
        yield StreamInfo(
            timing.rate, layout.names, roles.format, start=clock.start, notes=notes, aux=aux
        )
        yield from [*layout.notices, *timing.notices]

        finder = GapFinder(timing.rate, len(used))
        counter = PacketCounter(roles.counting)
        clocks = [index for index in (roles.time, roles.counter) if index is not None]
        markers = TableMarkers(shape, roles, head, eeg)
        wanted = sorted({*used, *clocks, *markers.columns})
        later_lines = iter(lambda: _take(lines, _BLOCK_LINES, _BLOCK_CHARACTERS), [])
        n_damaged = 0
        for block in chain([first_lines], later_lines):
            values, damaged = shape.parse(block, wanted)
            n_damaged += damaged
            table = np.empty((len(shape.columns), values.shape[1]))
            table[wanted] = values
            table = _without_events(table, eeg, roles)
            found = markers.push(block, table)
            timestamps, skipped = _clocks(table, roles, counter)
            samples = layout.scale_all(table[used])
            yield (
                packet := Packet(samples, clock.seconds(timestamps), skipped, counter.cycle, found)
            )
            yield from finder.push(packet)
        yield from finder.flush()
    yield from map(Notice, clock.changes)
    if not finder.counter.is_trusted:
        yield Notice(FALSE_COUNTER)
    if n_damaged:
        yield Notice(f"{n_damaged} lines of {path.name} could not be read in full.")


def _begins_with_zeros(head: Floats) -> bool:
    """Whether the first row is the OpenBCI GUI's row of zeros, which no Unix time fits."""
    if head.shape[1] < 2 or np.any(np.nan_to_num(head[:-1, 0])):
        return False
    return bool(np.any((head[:, 1] > 1e9) & ~(head[:, 0] > 1e9)))


def _has_other_sensors_rows(head: Floats, eeg: list[int], roles: Roles) -> bool:
    """Whether some column is filled only in rows that have no EEG."""
    is_filled = np.isfinite(head[sorted(set(roles.channels) - set(eeg))])
    has_eeg = np.isfinite(head[eeg]).any(axis=0)
    is_apart = is_filled.any(axis=1) & ~is_filled[:, has_eeg].any(axis=1)
    return roles.time is not None and bool(np.any(is_apart))


def _without_events(table: Floats, eeg: list[int], roles: Roles) -> Floats:
    return table[:, ~np.isnan(table[eeg]).all(axis=0)] if roles.has_event_rows else table


def _clocks(table: Floats, roles: Roles, counter: PacketCounter) -> tuple[Floats, Integers | None]:
    """The timestamp of each row, and how many rows its counter says were lost before it."""
    timestamps = np.full(table.shape[1], np.nan) if roles.time is None else table[roles.time]
    return timestamps, None if roles.counter is None else counter.push(table[roles.counter])


def _clock(shape: TableShape, roles: Roles, lines: list[str], timing: Timing) -> "TableClock":
    """The table's clock. Beside Unix times, a column of written times gives the time zone."""
    if roles.time is not None:
        for line in lines[:100]:
            timestamps, _ = shape.parse([line], [roles.time])
            if timestamps.size and np.isfinite(first := timestamps[0, 0]):
                cells = shape.dialect.split(line)
                clock = TableClock(cells[roles.time], first, timing.seconds_per_unit, timing.rate)
                written = (
                    start_of(cells[i]) for i in sorted(shape.clock_columns) if i < len(cells)
                )
                clock.start = clock.start and next(filter(None, written), clock.start)
                return clock
    return TableClock("", 0, timing.seconds_per_unit, timing.rate)


def _take(lines: Iterator[str], most_lines: int, most_characters: int) -> list[str]:
    taken = []
    for line in lines:
        taken.append(line)
        most_characters -= len(line)
        if len(taken) == most_lines or most_characters <= 0:
            break
    return taken


class TableClock:
    """A table's time column: the start of the recording, and timestamps without clock changes."""

    def __init__(self, cell: str, first: float, seconds_per_unit: float, rate: float) -> None:
        """`first` is the first usable timestamp, and `cell` its text."""
        self.start: datetime | None = None
        self._unit = seconds_per_unit
        self._step = 1 / rate
        self._local: LocalClock | None = None
        self._midnight = 0.0
        written = datetimes.parse_time(cell)
        if written and written.has_seconds and (written.date or written.seconds >= 60):
            self.start = datetimes.start_of(cell)
        elif seconds_per_unit == datetimes.DAY_S and first > datetimes.SERIAL_DAYS[0]:
            self.start = datetimes.from_serial(first)
        elif not written and np.isfinite(seconds_per_unit):
            self.start = datetimes.from_unix(first * seconds_per_unit)
            return
        if self.start and (written is None or written.zone is None):
            day = self.start.date() if has_date(self.start) else None
            self._local = LocalClock(day, wraps=first * seconds_per_unit < datetimes.DAY_S)
            self._midnight = first * seconds_per_unit // datetimes.DAY_S * datetimes.DAY_S

    @property
    def changes(self) -> list[str]:
        return self._local.changes[:3] if self._local else []

    def seconds(self, timestamps: Floats) -> Floats:
        with np.errstate(all="ignore"):
            seconds = timestamps * self._unit
            return (
                self._local.push(seconds - self._midnight, self._step) if self._local else seconds
            )
