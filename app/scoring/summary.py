"""The summary of a cohort: `summary.csv` and the overview page."""

import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.models.evaluation.metrics import pooled
from hypnostream.output import Outputs
from hypnostream.scoring.exports import csv_text
from hypnostream.scoring.own_files import OwnFiles, hash_of_file
from hypnostream.streamer.results.event_figures import EVENT_FIGURES
from hypnostream.streamer.results.hypnogram import STAGES
from hypnostream.streamer.results.night_record import FailedNight, NightRecord, Record, StudyLabels
from hypnostream.streamer.results.scored_night import NIGHT_BANDS
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.text import readable

# Programs may read these columns by position, so new ones go after them.
_FIRST_HEADINGS = (
    "file time_in_bed_min total_sleep_min efficiency_percent sleep_latency_min rem_latency_min "
    "waso_min awakenings unscored_min W_min N1_min N2_min N3_min REM_min kappa warnings error"
)
_STATISTICS = (
    *_FIRST_HEADINGS.split()[1:-3],
    "persistent_sleep_latency_min",
    *(f"{stage}_percent" for stage in STAGES[1:]),
)
_HEADINGS = dict.fromkeys(
    (
        *_FIRST_HEADINGS.split(),
        *(field.name for field in fields(StudyLabels)),
        *("start", "model", "scorer", "staged_from", "derivation", "event_derivation"),
        *_STATISTICS,
        *("spindles_per_min", "slow_waves_per_min", *EVENT_FIGURES),
        *(f"{stage}_{band}_uv2" for stage in STAGES for band in NIGHT_BANDS),
        *(f"reference_{name}" for name in _STATISTICS),
    )
)
_TABLE_MARK = b"file,time_in_bed_min,total_sleep_min"
_PAGE_MARK = b"Hypnostream overview"


class Summary:
    def __init__(
        self, for_table: Path | None, for_page: Path | None, outputs: Outputs, own_files: OwnFiles
    ) -> None:
        """Take the two folders. Raises `InputError` at once if either could not be written."""
        self._table = for_table and for_table / "summary.csv"
        self._page = for_page and for_page / "cohort.overview.html"
        self._own_files = own_files
        self._copy = None
        if self._page:
            outputs.claim(self._page, is_own=_begins_with(self._page, _PAGE_MARK))
        if not (table := self._table):
            return
        if own_files.knows(table) or outputs.overwrite or not _begins_with(table, _TABLE_MARK):
            own_files.claim(table)
        else:  # an earlier release kept no hash of it, so it may have been edited
            self._copy = table.with_name("summary.old.csv")
            outputs.claim(table, is_own=True)
            outputs.claim(self._copy, is_own=hash_of_file(self._copy) == hash_of_file(table))

    def write(self, records: Sequence[Record], warnings: Sequence[str]) -> None:
        """Take the results of `comparable`."""
        if self._table:
            if self._copy:
                write_atomically(self._copy, self._table.read_bytes())
            self._own_files.write(self._table, io.BytesIO(summary_table(records)))
        if self._page:
            from hypnostream.dashboards.report.overview import overview_page

            page = overview_page(records, pooled_agreement(records), warnings)
            write_atomically(self._page, readable(page).encode())


def pooled_agreement(records: Sequence[Record]) -> dict[str, Any] | None:
    """The agreement over all epochs of the nights that have a reference."""
    counts = [
        record.agreement["confusion"]
        for record in records
        if isinstance(record, NightRecord) and record.agreement
    ]
    return pooled(np.sum(counts, axis=0)) | {"classes": STAGES} if counts else None


def summary_table(records: Sequence[Record]) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles names."""
    rows = ([row.get(heading) for heading in _HEADINGS] for row in map(_cells, records))
    return csv_text([_HEADINGS, *rows]).encode("utf-8-sig")


def _cells(record: Record) -> dict[str, Any]:
    labels = {"file": record.file, **vars(record.study or StudyLabels())}
    if isinstance(record, FailedNight):
        return labels | {"error": record.error}
    return labels | {
        "start": " ".join(filter(None, (record.start_date, record.start_time))),
        "model": None if record.scorer else record.model,
        "scorer": record.scorer,
        "staged_from": None if record.scorer else " ".join(record.derivations),
        "derivation": record.band_derivation,
        "event_derivation": record.event_derivation,
        "kappa": record.kappa,
        "warnings": " ".join(record.warnings),
        **_flat(record.statistics),
        **record.densities,
        **record.event_figures,
        **{
            f"{stage}_{band}_uv2": power
            for stage, powers in record.band_power.items()
            for band, power in powers.items()
        },
        **{f"reference_{name}": it for name, it in _flat(record.reference_statistics).items()},
    }


def _flat(statistics: Mapping[str, Any] | None) -> dict[str, Any]:
    figures = dict(statistics or {})
    for name, unit in (("minutes", "min"), ("percent_of_sleep", "percent")):
        figures |= {f"{stage}_{unit}": value for stage, value in figures.pop(name, {}).items()}
    return figures


def _begins_with(path: Path, mark: bytes) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return mark in file.read(120)
    return False
