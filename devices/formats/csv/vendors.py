"""Recognises the exports of particular programs, and applies what is known of each."""

import re

import numpy as np

from hypnostream.devices.channels.layout import Column
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.devices.formats.csv.brainflow import brainflow_roles
from hypnostream.devices.formats.csv.columns import Roles
from hypnostream.devices.formats.csv.shape import TableShape
from hypnostream.devices.timing.rates import rate_of
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError


def recognise(roles: Roles, shape: TableShape, head: Floats, name: str) -> None:
    """Correct `roles` if the table, whose first rows are `head`, is of a known program."""
    recognisers = (_openbci, _mind_monitor, _muse_direct, _emotiv, _muselsl, _unicorn, _bitbrain)
    for recogniser in (*recognisers, brainflow_roles):
        if found := recogniser(roles, shape, head, name):
            roles.format = found
            return


def _openbci(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    preamble = " ".join(shape.preamble).lower()
    if "openbci" not in preamble or not preamble.lstrip('" ').startswith("%"):
        return None
    if stated := re.search(r"number of channels\s*=\s*(\d{1,3})", preamble):
        count = int(stated[1])
    else:  # the oldest files, in which up to three columns of acceleration follow the EEG
        after_index = sum(index > 0 for index in roles.channels)
        count = next((size for size in (16, 8, 4) if size <= after_index), after_index)
    columns = list(enumerate(shape.columns))[1 : count + 1]
    roles.channels = {index: Column(column.label, "uV") for index, column in columns}
    roles.counter = 0
    return "OpenBCI GUI"


def _mind_monitor(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    raw = {i: c for i, c in roles.channels.items() if c.label.upper().startswith("RAW_")}
    if not raw or "RAW_TP9" not in (column.label.upper() for column in raw.values()):
        return None
    roles.channels = raw
    roles.has_event_rows = True
    if roles.time is not None:
        rate = rate_of(head[roles.time, np.isfinite(head[list(raw)]).any(axis=0)])
        if rate and rate < 50 and roles.time in shape.clock_columns:
            pace = "one row" if round(rate) == 1 else f"{rate:.2g} rows"
            raise InputError(
                f"{name} has {pace} a second, too slow for EEG. "
                "In Mind Monitor, set the recording interval to Constant."
            )
        # Lost packets can make the times look slower than any Muse is; the 2014 one runs at 220 Hz.
        roles.rate = 220 if rate and abs(rate - 220) < 8 else 256
    return "Mind Monitor"


def _muse_direct(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    labels = [column.label.lower() for column in shape.columns]
    if labels[:2] != ["timestamps", "eeg_1"] or "acc_1" not in labels:
        return None
    roles.channels = {row: Column(label, "uV") for row, label in enumerate(MONTAGES["muse"], 1)}
    roles.has_event_rows = True
    rate = rate_of(head[0, np.isfinite(head[1])])
    roles.rate = 220 if rate and abs(rate - 220) < 8 else 256
    return "Muse Direct"


def _unicorn(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    """Unicorn Recorder, which may leave out the headings and any sensor but the EEG."""
    labels = [column.label.lower() for column in shape.columns]
    is_named = labels[:8] == [f"eeg {n}" for n in range(1, 9)] and "validation indicator" in labels
    is_bare = not shape.has_header and len(head) >= 17 and roles.counter == 15
    if not (is_named or (is_bare and np.isin(head[16], (0, 1)).all())):
        return None
    roles.channels = {row: Column(label, "uV") for row, label in enumerate(MONTAGES["unicorn"])}
    roles.rate, roles.time = 250, roles.time if is_named else None
    return "Unicorn Recorder"


def _bitbrain(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    labels = [column.label.lower() for column in shape.columns]
    if labels[:4] != ["timestamp", "sequence", "battery", "flags"]:
        return None
    roles.channels = {row: column for row, column in roles.channels.items() if row > 3}
    return "Bitbrain"


def _emotiv(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    if any(column.label.upper() == "EEG.COUNTER" for column in shape.columns):
        return "Emotiv"
    # TestBench lists the column names within its one line of metadata.
    listed = re.search(r"labels:\s*(COUNTER[\w ]+)", " ".join(shape.preamble), re.I)
    if not listed:
        return None
    labels = listed[1].split()[: len(shape.columns)]
    roles.channels = dict(enumerate(map(Column, labels)))
    roles.counter = 0
    roles.time = None
    roles.markers = [index for index, label in enumerate(labels) if label == "MARKER"]
    return "Emotiv"


def _muselsl(roles: Roles, shape: TableShape, head: Floats, name: str) -> str | None:
    labels = [column.label.lower() for column in shape.columns]
    return "muselsl" if labels[:2] == ["timestamps", "tp9"] else None
