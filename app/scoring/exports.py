"""Exports a night as a report, a figure, CSV or EDF+ annotations."""

import csv
import io
from collections import defaultdict
from collections.abc import Callable, Iterable
from datetime import timedelta
from functools import partial
from pathlib import Path

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.output import inert
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, annotation_text
from hypnostream.streamer.results.night_record import staged_markers
from hypnostream.streamer.results.scored_night import ScoredNight
from hypnostream.streamer.text import readable


def exporter(path: Path) -> Callable[[ScoredNight], bytes]:
    """Choose the export function by the file's suffix."""
    if is_page(path):
        return as_report
    by_suffix: dict[str, Callable[[ScoredNight], bytes]] = {
        ".csv": as_table,
        ".edf": as_annotations,
        ".svg": partial(as_picture, form="svg"),
        ".png": partial(as_picture, form="png"),
    }
    if path.suffix.lower() not in by_suffix:
        raise InputError(
            f"Cannot tell what to write to {path.name}. End it in .html, .csv, .edf, .svg or .png."
        )
    return by_suffix[path.suffix.lower()]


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
        shares = [f"{share:.4f}" if stage else "" for share in night.probabilities[epoch]]
        span = str(epoch), f"{_onset(night, epoch):.12g}", str(EPOCH_SECONDS)
        rows.append([*span, stage or "UNS", *shares, reason or ""])
    if night.markers:
        labels = defaultdict(list)
        for marker in staged_markers(night):
            labels[int(marker.at // EPOCH_SECONDS)].append(harmless(marker.label))
        cells = ["markers", *("; ".join(labels[epoch]) for epoch in range(len(night.stages)))]
        rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
    return csv_text(rows).encode()


def as_annotations(night: ScoredNight) -> bytes:
    """EDF+ without signals. It starts with the whole recording, since MNE ignores its start."""
    import edfio

    notes = [
        edfio.EdfAnnotation(_onset(night, epoch), EPOCH_SECONDS, annotation_text(stage))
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


def _onset(night: ScoredNight, epoch: int) -> float:
    """In seconds from the whole recording's first sample, even after --start."""
    return round(night.stream.skipped + epoch * EPOCH_SECONDS, 6)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    csv.writer(text := io.StringIO()).writerows(map(inert, row) for row in rows)
    return readable(text.getvalue())
