"""Decides which of a source's columns are EEG, what they are called and how they scale to µV."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import astuple, dataclass, replace

import numpy as np

from hypnostream.devices.channels.auxiliary import (
    OTHER,
    VOLTAGES,
    AuxColumn,
    aux_type,
    aux_unit,
    grouped,
)
from hypnostream.devices.channels.montages import SKIP, fit_montage, montages_for
from hypnostream.devices.channels.names import (
    PIN,
    hints_at_eeg,
    is_other_signal,
    pins_among,
    standard_name,
)
from hypnostream.devices.channels.units import microvolts_per
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import AuxStream, Notice

_UNKNOWN_UNITS = {"", "n/a", "na", "none", "unknown", "a.u.", "au", "counts", "raw", "-"}
_LONGEST_LABEL = 32


@dataclass(frozen=True)
class Column:
    """A source's description of one channel. Any field may be blank."""

    label: str = ""
    unit: str = ""
    kind: str = ""


@dataclass(frozen=True, eq=False)
class Layout:
    """The EEG channels among a source's columns, with their names and scales."""

    rows: list[int]  # which of the columns are used
    names: tuple[str, ...]
    gains: Floats  # (channels, 1): µV for each unit of the source
    unit_is_known: bool
    notices: list[Notice]
    notes: tuple[str, ...]  # what was taken for what
    aux: Sequence[AuxColumn] = ()  # the other signals, in the order of their streams
    aux_gains: Sequence[float] = ()

    @property
    def all_rows(self) -> list[int]:
        """The rows of the EEG, and then those of the other signals."""
        return [*self.rows, *(column.row for column in self.aux)]

    def aux_streams(self, rate: float) -> tuple[AuxStream, ...]:
        return tuple(grouped(self.aux, rate))

    def scale_all(self, values: Floats) -> Floats:
        """Scale (`all_rows`, samples), each to µV or to its stream's unit."""
        if not self.aux:
            return self.scale(values)
        with np.errstate(over="ignore", invalid="ignore"):
            return values * np.append(self.gains, self.aux_gains)[:, None]

    def apply(self, values: Floats) -> Floats:
        """From (columns, samples) as the source gives them to (channels, samples) in µV."""
        return self.scale(values[self.rows])

    def scale(self, values: Floats) -> Floats:
        """Scale (channels, samples) that have been selected already to µV."""
        with np.errstate(over="ignore", invalid="ignore"):
            return values * self.gains


def choose_layout(columns: Sequence[Column], options: SourceOptions, origin: str) -> Layout:
    """Combine what the source says with what the user says. `origin` names it in messages."""
    if not columns:
        raise InputError(f"{origin} has no column of samples. Name a recording of EEG.")
    columns = _with_trusted_labels(columns)
    rows = _eeg_rows(columns)
    own_names = _names(columns)
    notices: list[Notice] = []
    given: dict[int, str] = {}
    if options.montage and (notice := _montage_overruled(columns, rows, options.montage, origin)):
        notices.append(notice)
    elif options.labels or options.montage:
        given, notices = _given_labels(columns, rows, options, origin)
        for row, label in given.items():
            columns[row] = Column(label, columns[row].unit)
        rows = [row for row, label in given.items() if not _is_left_out(label)]

    names = _names(columns)
    if options.channels:
        rows = list(dict.fromkeys(_find(want, columns, names, origin) for want in options.channels))
    if not rows:
        raise InputError(
            f"{origin} has no EEG channel, only {_listed(names)}. "
            "If some of those are EEG, choose them with --channels."
        )
    if not any(standard_name(names[row]) for row in rows):
        are_pins = names[rows[0]].startswith(PIN)
        fault = (
            "The labels are pins, not positions" if are_pins else "No electrode positions are given"
        )
        notices.append(Notice(f"{fault}. Name them with --labels or --montage."))

    override = options.scale or _unit_option(options.unit)
    declared = [microvolts_per(columns[row].unit) for row in rows]
    gains = np.array([[override or factor or 1.0] for factor in declared])
    known = bool(override) or all(declared)
    notes = _notes(columns, own_names, names, rows, is_chosen=bool(options.channels))
    if not known:
        notes.append("No unit is stated, so values are taken as µV. --unit sets another.")
    others = [row for row in range(len(columns)) if row not in rows and given.get(row) != SKIP]
    aux = _aux_columns(columns, others)
    aux_gains = [
        override or microvolts_per(columns[it.row].unit) or 1 if it.unit == "uV" else 1
        for it in aux
    ]
    eeg = tuple(names[row] for row in rows)
    return Layout(rows, eeg, gains, known, notices, tuple(notes), aux, aux_gains)


def _aux_columns(columns: Sequence[Column], rows: Sequence[int]) -> list[AuxColumn]:
    """A counter, a trigger or a sender's own band power is no signal, and is not among them."""
    found = {}
    for row in rows:
        label, unit, kind = astuple(columns[row])
        if kind_of_signal := aux_type(label, "" if standard_name(label) else kind):
            is_voltage = microvolts_per(unit) if unit else kind_of_signal in (*VOLTAGES, OTHER)
            unit = "uV" if is_voltage else aux_unit(kind_of_signal, unit)
            found[row] = AuxColumn(row, label or kind_of_signal, kind_of_signal, unit)
    return [found[row] for group in grouped(found.values(), 1).values() for row in group]


def _notes(
    columns: Sequence[Column],
    own_names: Sequence[str],
    names: Sequence[str],
    rows: Sequence[int],
    *,
    is_chosen: bool,
) -> list[str]:
    notes = []
    if others := [name for row, name in enumerate(own_names) if row not in rows]:
        why = "not chosen" if is_chosen else "not EEG by their labels, types or units"
        notes.append(f"Left out as {why}: {_listed(others)}.")
    labels = {row: columns[row].label for row in rows}
    if spelled := [
        f"{text} is {names[row]}" for row, text in labels.items() if text not in ("", names[row])
    ]:
        notes.append(f"By their standard names, {_listed(spelled, 4)}.")
    return notes


def _montage_overruled(
    columns: Sequence[Column], eeg_rows: list[int], montage: str, origin: str
) -> Notice | None:
    """A notice if the source names its electrodes otherwise. Its own labels then stand."""
    labels = fit_montage(montage, len(columns)).labels
    rows = range(len(columns)) if len(labels) == len(columns) else eeg_rows
    own = {row: name for row in eeg_rows if (name := standard_name(columns[row].label))}
    clashes = [
        f"channel {row + 1} is {own[row]}, not {label}"
        for row, label in zip(rows, labels, strict=False)
        if row in own and label not in (SKIP, own[row])
    ]
    if not clashes and not (own and len(own) == len(eeg_rows) and len(labels) != len(rows)):
        return None
    difference = clashes[0] if clashes else f"it has {len(own)} electrodes"
    return Notice(
        f"{origin} has labels of its own, which are used and not --montage: {difference}. "
        "If they are wrong, pass --labels."
    )


def _given_labels(
    columns: Sequence[Column], eeg_rows: list[int], options: SourceOptions, origin: str
) -> tuple[dict[int, str], list[Notice]]:
    """The user's label for each row. They name every column, or else those that may be EEG."""
    labels = options.labels
    notices = []
    if options.montage:
        labels, left_out = fit_montage(options.montage, len(columns))
        if left_out:
            count = f"{labels.count(SKIP)} of the {len(columns)} columns"
            notices.append(Notice(f"Leaving out {count}, taken for {left_out}."))
    rows = list(range(len(columns))) if len(labels) == len(columns) or not eeg_rows else eeg_rows
    if len(labels) == len(rows) - 1 and not columns[rows[-1]].label:
        rows = rows[:-1]
        notices.append(Notice("The last channel got no label, and is left out as not EEG."))
    if len(labels) != len(rows):
        fitting = montages_for(len(columns)) if options.montage else []
        raise InputError(
            f"{origin} has {len(rows)} channels, but {len(labels)} labels were given. "
            f"Name each one in --labels, with {SKIP} for those to leave out"
            + (f", or try --montage {' or '.join(fitting)}." if fitting else ".")
        )
    return dict(zip(rows, labels, strict=True)), notices


def _with_trusted_labels(columns: Sequence[Column]) -> list[Column]:
    """Tidy the labels, and blank those that are really a unit or the same on every channel."""
    labels = ["".join(filter(str.isprintable, " ".join(c.label.split()))) for c in columns]
    if len(labels) > 1 and len(set(labels)) == 1 and not is_other_signal(labels[0]):
        labels = [""] * len(labels)
    if pins := pins_among(labels):
        labels = [PIN + label if label in pins else label for label in labels]
    return [
        replace(column, label="" if microvolts_per(label) else label[:_LONGEST_LABEL])
        for column, label in zip(columns, labels, strict=True)
    ]


def _eeg_rows(columns: Sequence[Column]) -> list[int]:
    possible = {
        row: column
        for row, column in enumerate(columns)
        if not is_other_signal(column.label)
        and (microvolts_per(column.unit) or column.unit.strip().lower() in _UNKNOWN_UNITS)
    }
    # Some senders give every channel the wrong type, so types count only where one says EEG.
    typed = any(column.kind.lower() == "eeg" for column in columns)
    named = {
        row: column
        for row, column in possible.items()
        if standard_name(column.label) or hints_at_eeg(column.label)
    }
    if not named:
        return [row for row, column in possible.items() if not is_other_signal(column.kind)]
    return [
        row
        for row, column in possible.items()
        if (row in named and not (typed and is_other_signal(column.kind)))
        or (not column.label and column.kind.lower() == "eeg")
    ]


def _is_left_out(label: str) -> bool:
    return label in ("", SKIP) or is_other_signal(label)


def _names(columns: Sequence[Column]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for number, column in enumerate(columns, 1):
        name = standard_name(column.label) or column.label or f"Ch{number}"
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    return names


def _find(wanted: str, columns: Sequence[Column], names: Sequence[str], origin: str) -> int:
    spellings = {wanted.lower(), (PIN + wanted).lower(), (standard_name(wanted) or wanted).lower()}
    for row, (column, name) in enumerate(zip(columns, names, strict=True)):
        if spellings & {name.lower(), column.label.lower()}:
            return row
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f"{origin} has no channel {wanted!r}. Choose from {_listed(names)}, "
        f"or by number from 1 to {len(names)}."
    )


def _unit_option(unit: str | None) -> float | None:
    if unit and not microvolts_per(unit):
        raise InputError(f"--unit is {unit!r}. Pass uV, mV or V, or give --scale for raw counts.")
    return microvolts_per(unit or "")


def _listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")
