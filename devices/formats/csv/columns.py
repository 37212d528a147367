"""What each column of a table is for: time, a packet counter, or a channel."""

import re
from dataclasses import dataclass, field

import numpy as np

from hypnostream.devices.channels.layout import Column
from hypnostream.devices.formats.csv.shape import TableShape
from hypnostream.devices.parsing.datetimes import UNIX_SECONDS
from hypnostream.devices.timing.counters import Counting
from hypnostream.streamer.arrays import Floats

_TIME_LABEL = re.compile(
    r"time|stamp|zeit|temps|tiempo|date|unix|posix|(?<![a-z])(ts|utc)(?![a-z])"
    r"|^(t|s|ms|secs?|seconds?|millis|micros)$",
    re.I,
)
_COUNTER_LABEL = re.compile(
    r"count|index|packet|package|^(samples?|id|n|seq(uence)?)(?![a-z])", re.I
)
_MARKER_LABEL = re.compile(r"(markers?|triggers?)[ _]?(\d*|channel|valueint)", re.I)
_STATED_RATE = re.compile(
    r"(?:sampl(?:e|ing)(?:[ _]?(?:rate|freq\w*))?|\b(?:fs|sfreq|srate))(?: ?[(\[]hz[)\]]|_hz)?"
    r"[\s.]*[:=,;\t]\s*(?:eeg_)?(\d{2,5}(?:\.\d+)?)(?!\d)",
    re.I,
)


@dataclass
class Roles:
    """The role of each column of a table."""

    format: str = "CSV"
    channels: dict[int, Column] = field(default_factory=dict)  # by column; EEG or not
    time: int | None = None
    counter: int | None = None
    markers: list[int] = field(default_factory=list)  # columns of codes, 0 for none
    counting: Counting | None = None  # where the device is known
    rate: float | None = None  # as the file states it
    has_event_rows: bool = False  # rows without EEG that stand for no sample

    def described(self, shape: TableShape) -> list[str]:
        notes = [
            "Rows without EEG are other sensors' or events, not samples."
        ] * self.has_event_rows
        for what, index in (("The times are", self.time), ("A packet counter is", self.counter)):
            if index is not None:
                label = shape.columns[index].label
                notes.append(f"{what} in {repr(label) if label else f'column {index + 1}'}.")
        return notes


def general_roles(shape: TableShape, head: Floats) -> Roles:
    """Infer the roles from the column names and the first rows, as (columns, rows)."""
    roles = Roles()
    times = []
    for index, (column, values) in enumerate(zip(shape.columns, head, strict=True)):
        values = values[np.isfinite(values)]
        steps = np.diff(values)
        if index in shape.clock_columns or _TIME_LABEL.search(column.label) or _are_unix(values):
            times += [index] if len(values) > 1 and values[-1] != values[0] else []
        elif _counts(values) and (not column.label or _COUNTER_LABEL.search(column.label)):
            roles.counter = index if roles.counter is None else roles.counter
        elif (
            not column.label
            and len(steps)
            and np.mean(steps >= 0) > 0.9
            and np.mean(steps > 0) > 0.05
        ):
            times.append(index)
        elif len(values) or column.label:
            roles.channels[index] = column
    roles.markers = [i for i, it in enumerate(shape.columns) if _MARKER_LABEL.fullmatch(it.label)]
    # A spreadsheet may have rounded one of several; the one with most distinct values is best.
    roles.time = max(times, key=lambda index: len(np.unique(head[index])), default=None)
    if stated := _STATED_RATE.search("\n".join(shape.preamble)):
        roles.rate = float(stated[1])
    return roles


def _are_unix(values: Floats) -> bool:
    """Whether these are Unix times, in seconds or a smaller unit, whatever their heading."""
    if len(values) < 2 or not values[0] < values[-1] or np.mean(np.diff(values) >= 0) < 0.9:
        return False
    return any(
        1e9 < values[0] / unit < values[-1] / unit < UNIX_SECONDS[1] for unit in 1e3 ** np.arange(4)
    )


def _counts(values: Floats) -> bool:
    """Whether these go up by one, or by two and wrap: milliseconds at 500 Hz do not wrap."""
    changes = np.diff(values)
    changes = changes[changes != 0]
    if len(changes) < max(len(values) / 20, 1) or np.any(values % 1):
        return False
    return bool(np.mean(changes == 1) > 0.7 or (np.mean(changes == 2) > 0.7 and min(changes) < 0))
