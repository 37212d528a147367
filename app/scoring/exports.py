"""Exports a night as a report, a figure, or a hypnogram in one of four formats."""

import csv
import io
import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import partial
from pathlib import Path
from typing import TypeAlias

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.output import inert
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, annotation_text
from hypnostream.streamer.results.night_record import staged_markers
from hypnostream.streamer.results.scored_night import ScoredNight
from hypnostream.streamer.text import readable


def files_of_export(path: Path) -> list[Path]:
    """The files that are written for this name: BIDS events come with their sidecar."""
    if path.suffix.lower() not in {*_HYPNOGRAMS, *_DRAWINGS} - {".json"}:
        raise InputError(
            f"Cannot tell what to write to {path.name}. End it in .html, .csv, .edf, .tsv, .txt, "
            ".svg or .png."
        )
    return [path, path.with_suffix(".json")] if path.suffix.lower() == ".tsv" else [path]


def exported(night: ScoredNight, path: Path) -> bytes:
    """The content for one of `files_of_export`."""
    suffix = path.suffix.lower()
    if suffix in _DRAWINGS and not night.model:
        raise InputError("A hypnogram has no signal to draw. Save it as .csv or .edf.")
    return (_HYPNOGRAMS | _DRAWINGS)[suffix](night)


def lost_in_conversion(night: ScoredNight, paths: Iterable[Path]) -> list[str]:
    """A warning, if these files will not lie on the recording as the night's stages do."""
    names = [path.name for path in paths if path.suffix.lower() in (".csv", ".tsv", ".txt")]
    if night.model or not (night.stream.start and names):
        return []
    return [
        f"The onsets in {', '.join(names)} count from {night.stream.start:%H:%M:%S}. If the "
        f"recording starts at another time, export with: score RECORDING --stages {night.name}"
    ]


def is_page(path: Path) -> bool:
    return path.suffix.lower() in (".html", ".htm")


def check_page(path: Path) -> None:
    if not is_page(path):
        raise InputError(f"--report is {path}. End the name in .html.")


def as_report(night: ScoredNight) -> bytes:
    from hypnostream.dashboards.report.page import report_page

    return readable(report_page(night)).encode()


def as_picture(night: ScoredNight, form: str) -> bytes:
    from hypnostream.dashboards.report.timeline import picture

    return picture(night, form)


def as_table(night: ScoredNight) -> bytes:
    """CSV with a row for each epoch. An unscored one is UNS, as YASA spells it."""
    rows = [["epoch", "onset", "duration", "stage", *(f"p_{stage}" for stage in STAGES), "reason"]]
    for epoch, (stage, reason) in enumerate(zip(night.stages, night.reasons, strict=True)):
        shares = [cell(share, ".4f") for share in night.probabilities[epoch]]
        span = str(epoch), cell(onset_of(night, epoch)), str(EPOCH_SECONDS)
        rows.append([*span, stage or "UNS", *shares, reason or ""])
    if night.markers:
        labels = defaultdict(list)
        for marker in staged_markers(night):
            labels[int(marker.at // EPOCH_SECONDS)].append(harmless(marker.label))
        cells = ["markers", *("; ".join(labels[epoch]) for epoch in range(len(night.stages)))]
        rows = [[*row, last] for row, last in zip(rows, cells, strict=True)]
    return csv_text(rows).encode()


def as_annotations(night: ScoredNight) -> bytes:
    """EDF+ without signals. It starts with the whole recording, since MNE ignores its start."""
    import edfio

    notes = [
        edfio.EdfAnnotation(onset_of(night, epoch), EPOCH_SECONDS, annotation_text(stage))
        for epoch, stage in enumerate(night.stages)
    ]
    start = night.stream.start and night.stream.start - timedelta(seconds=night.stream.skipped)
    fits = start is not None and 1985 <= start.year <= 2084  # the years that EDF can hold
    recording = edfio.Recording(startdate=start.date() if start and fits else None)
    time = start.time().replace(microsecond=0) if start else None
    edfio.Edf([], recording=recording, starttime=time, annotations=notes).write(
        file := io.BytesIO()
    )
    return file.getvalue()


def as_list(night: ScoredNight) -> bytes:
    """A stage on each line. Having no times, it begins with the epochs before --start."""
    skipped = [None] * round(night.stream.skipped / EPOCH_SECONDS)
    return "".join(f"{stage or 'UNS'}\n" for stage in [*skipped, *night.stages]).encode()


def as_bids_events(night: ScoredNight) -> bytes:
    rows = (
        f"{cell(onset_of(night, epoch))}\t{EPOCH_SECONDS}\t{stage or 'UNS'}\n"
        for epoch, stage in enumerate(night.stages)
    )
    return "".join(["onset\tduration\ttrial_type\n", *rows]).encode()


def as_bids_sidecar(night: ScoredNight) -> bytes:
    whose = night.scorer or (f"the model {night.model}" if night.model else night.name)
    levels = {stage: annotation_text(stage) for stage in STAGES} | {"UNS": "Unscored"}
    columns = {
        "onset": {"Description": "The epoch's start, from the first sample", "Units": "s"},
        "duration": {"Description": "The epoch's length", "Units": "s"},
        "trial_type": {
            "LongName": "Sleep stage",
            "Description": readable(f"The epoch's stage, according to {whose}"),
            "Levels": levels,
        },
    }
    return f"{json.dumps(columns, indent=2)}\n".encode()


_Export: TypeAlias = Callable[[ScoredNight], bytes]
_HYPNOGRAMS: dict[str, _Export] = {
    ".csv": as_table,
    ".edf": as_annotations,
    ".txt": as_list,
    ".tsv": as_bids_events,
    ".json": as_bids_sidecar,
}
_DRAWINGS: dict[str, _Export] = {
    ".html": as_report,
    ".htm": as_report,
    ".svg": partial(as_picture, form="svg"),
    ".png": partial(as_picture, form="png"),
}


def onset_of(night: ScoredNight, epoch: int) -> float:
    """In seconds from the whole recording's first sample, even after --start."""
    return round(night.stream.skipped + epoch * EPOCH_SECONDS, 6)


def cell(number: float | None, form: str = ".12g") -> str:
    """Empty for None or NaN."""
    return "" if number is None or math.isnan(number) else format(number, form)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    csv.writer(text := io.StringIO()).writerows(map(inert, row) for row in rows)
    return readable(text.getvalue())
