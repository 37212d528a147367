"""What WFDB's `rdann` prints of a PhysioNet record: a time, a sample, four fields and a note."""

import re
from contextlib import suppress
from datetime import date, datetime

import numpy as np

from hypnostream.devices.hypnograms.labels import RECHTSCHAFFEN_KALES, is_word
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile
from hypnostream.devices.parsing.datetimes import DAY_S, on_day
from hypnostream.streamer.errors import InputError

_ROW = re.compile(
    r" *(?P<bracket>\[)? ?(?P<time>(?:\d{1,3}:)?\d\d?:\d\d\.\d{3})"
    r"(?: (?P<date>\d\d/\d\d/\d{4}))?\]?"
    r"\s+\d+\s+\S{1,6}(?:\s+-?\d+){3}(?:\s+(?P<note>.*))?"
)
# Sleep-EDF has "Sleep_stage_W duration: 180", and the CAP database "SLEEP-S0 30 W C4-A1".
_DURATION = re.compile(r"(?:duration: *|^(?:SLEEP|MCAP)-\S+ +)(\d{1,7}(?:\.\d+)?)")


def read(file: TextFile) -> Listing | None:
    if not any(map(_ROW.fullmatch, file.head.splitlines()[:3])):
        return None
    lines = [line for line in file.lines if line.strip() and "Sample #" not in line]
    if odd := next((line for line in lines if not _ROW.fullmatch(line[:500])), None):
        raise InputError(f"{file.name} has the line {odd.strip()[:50]!r}. Run rdann again.")
    found = (_ROW.fullmatch(line[:500]) for line in lines)
    rows = [row for row in found if row and row["note"] and not row["note"].startswith("##")]
    if not rows:
        return None
    onsets = np.array([_seconds(row["time"]) for row in rows])
    start = None
    if rows[0]["bracket"]:  # so these are times of day, in order
        start = on_day(_day(rows[0]["date"]), onsets[0])
        onsets += DAY_S * np.cumsum(np.diff(onsets, prepend=0) < 0) - onsets[0]
    stated = (_DURATION.search(row["note"]) for row in rows)
    durations = np.array([float(each[1]) if each else np.nan for each in stated])
    notes = (row["note"].partition("duration:")[0].strip() for row in rows)
    labels = [note if is_word(note) else note.partition(" ")[0] for note in notes]
    return Listing("WFDB", labels, onsets, durations, start=start, legend=RECHTSCHAFFEN_KALES)


def _seconds(time: str) -> float:
    return sum(float(part) * 60**place for place, part in enumerate(reversed(time.split(":"))))


def _day(text: str | None) -> date | None:
    with suppress(ValueError):
        return datetime.strptime(text or "", "%d/%m/%Y").date()
    return None
