"""The summary of a cohort: `summary.csv` and the overview page."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.models.evaluation.metrics import pooled
from hypnostream.output import Outputs
from hypnostream.scoring.exports import csv_text
from hypnostream.streamer.results.hypnogram import STAGES
from hypnostream.streamer.results.night_record import FailedNight, NightRecord, Record
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.text import readable

# Programs may read these columns by position, so new ones go after them.
_FIRST_HEADINGS = (
    "file time_in_bed_min total_sleep_min efficiency_percent sleep_latency_min rem_latency_min "
    "waso_min awakenings unscored_min W_min N1_min N2_min N3_min REM_min kappa warnings error"
)
_TABLE_MARK = b"file,time_in_bed_min,total_sleep_min"
_PAGE_MARK = b"Hypnostream overview"


class Summary:
    def __init__(self, for_table: Path | None, for_page: Path | None, outputs: Outputs) -> None:
        """Take the two folders. Raises `InputError` at once if either could not be written."""
        self._table = for_table and for_table / "summary.csv"
        self._page = for_page and for_page / "cohort.overview.html"
        for path, mark in ((self._table, _TABLE_MARK), (self._page, _PAGE_MARK)):
            if path:
                outputs.claim(path, is_own=_begins_with(path, mark))

    def write(self, records: Sequence[Record]) -> None:
        if self._table:
            write_atomically(self._table, summary_table(records))
        if self._page:
            from hypnostream.dashboards.report.page import overview_page

            page = overview_page(records, pooled_agreement(records))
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
    rows = [*map(_cells, records)]
    headings = [*dict.fromkeys([*_FIRST_HEADINGS.split(), *(name for row in rows for name in row)])]
    lines = [headings, *([row.get(heading, "") for heading in headings] for row in rows)]
    return csv_text(lines).encode("utf-8-sig")


def _cells(record: Record) -> dict[str, Any]:
    if isinstance(record, FailedNight):
        return vars(record)
    return {
        "file": record.file,
        "kappa": record.kappa,
        "warnings": " ".join(record.warnings),
        **_flat(record.statistics),
        **record.densities,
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
