"""Scored nights in the terminal, from the records that `score --json` prints."""

import os
import shutil
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.live.panels.frame import MARGIN, framed
from hypnostream.dashboards.live.panels.hypnogram import hypnogram_lines
from hypnostream.dashboards.results.figures import figures_view
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import artefact_title, counted, night_figures

_Record = Mapping[str, Any]


def night_view(record: _Record) -> RenderableType:
    began = datetime.strptime(text, "%H:%M:%S") if (text := record.get("start_time")) else None
    width = shutil.get_terminal_size().columns - MARGIN
    lines = hypnogram_lines(record["stages"], 0, width, 6, began)
    how = "looking ahead" if record["looked_ahead"] else "as live"
    note = (
        f"{', '.join(record['derivations'][:4]) or 'no usable signal'} · {record['model']}, {how}"
    )
    note = note if record["model"] else "as its scorer gave it"
    title = harmless(record["file"]) + " · SIMULATED" * record["simulated"]
    figures = Table.grid(padding=(0, 2))
    for _ in range(2):
        figures.add_column(style="dim")
        figures.add_column(style="bold", justify="right")
    cells = list(night_figures(record["statistics"]).items())
    if found := record.get("densities"):
        rates = ("–" if rate is None else f"{rate:.1f} a minute" for rate in found.values())
        spindles, slow_waves = zip(("Spindles", "Slow waves"), rates, strict=True)
        cells = [*cells[:5], spindles, *cells[5:], slow_waves]
    for left, right in zip(cells[: len(cells) // 2], cells[len(cells) // 2 :], strict=True):
        figures.add_row(*left, f"   {right[0]}", right[1])
    parts: list[RenderableType] = [framed(title, lines, len(lines), note=harmless(note)), figures]
    if artefacts := record.get("artefacts"):
        counts = (f"{artefact_title(kind).lower()} in {n}" for kind, n in artefacts.items())
        parts.append(Text(f"Artefacts, of {len(record['stages'])} epochs: {', '.join(counts)}."))
    if record["agreement"]:
        parts += ["", figures_view({"Against the reference": record["agreement"]})]
    return Group(*parts)


def cohort_view(records: Sequence[_Record], pooled: _Record | None) -> RenderableType:
    has_kappa = any(record.get("agreement") for record in records)
    table = Table(box=None, pad_edge=False, header_style="dim", padding=(0, 1, 0, 0))
    table.add_column("file", overflow="fold")
    for heading in (
        "in bed",
        "asleep",
        "effic.",
        "latency",
        "WASO",
        "N3",
        "REM",
        "unscored",
        *["kappa"] * has_kappa,
    ):
        table.add_column(heading, justify="right", no_wrap=True)
    shared = _common_folder([record["file"] for record in records])
    for record in records:
        name = Text(
            harmless(record["file"].removeprefix(shared))
            + " (sim)" * record.get("simulated", False)
        )
        if not (figures := record["statistics"]):
            table.add_row(name, "failed", style="red")
            continue
        efficiency, kappa = figures["efficiency_percent"], (record["agreement"] or {}).get("kappa")
        table.add_row(
            name,
            *(_hours(figures[key]) for key in ("time_in_bed_min", "total_sleep_min")),
            "–" if efficiency is None else f"{efficiency:.0f}%",
            *(_hours(figures[key]) for key in ("sleep_latency_min", "waso_min")),
            *(_hours(figures["minutes"][stage]) for stage in ("N3", "REM")),
            _hours(figures["unscored_min"]),
            *["–" if kappa is None else f"{kappa:.2f}"] * has_kappa,
            style="yellow" if record["warnings"] else "",
        )
    failed = sum(bool(record["error"]) for record in records)
    total = f"{counted(len(records) - failed, 'recording')} scored" + f", {failed} failed" * bool(
        failed
    )
    together = ["", figures_view({"All references together": pooled})] if pooled else []
    return Group(table, Text(f"{total}. Times are hours:minutes.", "dim"), *together)


def _common_folder(files: Sequence[str]) -> str:
    try:
        folder = os.path.commonpath([os.path.split(file)[0] for file in files])
    except ValueError:  # some are absolute, and some not
        return ""
    return folder and folder + os.sep


def _hours(count: float | None) -> str:
    return "–" if count is None else f"{int(count // 60)}:{int(count % 60):02}"
