"""Scored nights in the terminal."""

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
from hypnostream.dashboards.results.metrics import metrics_view
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import artefact_title, counted, night_figures
from hypnostream.streamer.results.hypnogram import Statistics
from hypnostream.streamer.results.night_record import FailedNight, NightRecord, Record
from hypnostream.streamer.results.paired import Contrast, contrasts, is_mostly_scored

_HEADINGS = ("in bed", "asleep", "effic.", "latency", "WASO", "N3", "REM", "unscored")


def night_view(night: NightRecord) -> RenderableType:
    parts: list[RenderableType] = [_hypnogram(night), _statistics(night)]
    if night.artefacts:
        counts = (f"{artefact_title(kind).lower()} in {n}" for kind, n in night.artefacts.items())
        parts.append(Text(f"Artefacts, of {len(night.stages)} epochs: {', '.join(counts)}."))
    if night.upstates is not None:
        parts.append(Text(_of_upstates(night.upstate_figures)))
    if night.agreement:
        parts += ["", metrics_view({"Against the reference": night.agreement})]
    return Group(*parts)


def _of_upstates(figures: Mapping[str, float | None]) -> str:
    if not figures["count"]:
        return "No up-state would have been foretold."
    return (
        f"Up-states: {figures['count']}, with {figures['positive_percent']:.0f}% in the right "
        f"half-wave and a mean error of {figures['mean_error_degrees']:+.0f}°."
    )


def _hypnogram(night: NightRecord) -> RenderableType:
    began = datetime.strptime(night.start_time, "%H:%M:%S") if night.start_time else None
    width = shutil.get_terminal_size().columns - MARGIN
    lines = hypnogram_lines(night.stages, 0, width, 6, began)
    note = "as its scorer gave it"
    if night.scorer:
        note = f"stages of {night.scorer}"
    elif night.model:
        how = "offline" if night.looked_ahead else "as live"
        note = f"{', '.join(night.derivations[:4]) or 'no usable signal'} · {night.model}, {how}"
    title = harmless(night.file)
    if night.simulated:
        title += " · SIMULATED"
    return framed(title, lines, len(lines), note=harmless(note))


def _statistics(night: NightRecord) -> Table:
    table = Table.grid(padding=(0, 2))
    for _ in range(2):
        table.add_column(style="dim")
        table.add_column(style="bold", justify="right")
    cells = list(night_figures(night.statistics).items())
    if night.densities:
        rates = ("–" if it is None else f"{it:.1f} a minute" for it in night.densities.values())
        spindles, slow_waves = zip(("Spindles", "Slow waves"), rates, strict=True)
        cells = [*cells[:5], spindles, *cells[5:], slow_waves]
    for left, right in zip(cells[: len(cells) // 2], cells[len(cells) // 2 :], strict=True):
        table.add_row(*left, f"   {right[0]}", right[1])
    return table


def cohort_view(records: Sequence[Record], pooled: Mapping[str, Any] | None) -> RenderableType:
    nights = [record for record in records if isinstance(record, NightRecord)]
    has_kappa = any(night.agreement for night in nights)
    table = Table(box=None, pad_edge=False, header_style="dim", padding=(0, 1, 0, 0))
    table.add_column("file", overflow="fold")
    for heading in (*_HEADINGS, "kappa") if has_kappa else _HEADINGS:
        table.add_column(heading, justify="right", no_wrap=True)

    shared = _common_folder([record.file for record in records])
    for record in records:
        name = Text(harmless(record.file.removeprefix(shared)))
        if isinstance(record, FailedNight):
            table.add_row(name, "failed", style="red")
            continue
        if record.simulated:
            name.append(" (sim)")
        cells = _cells(record.statistics)
        if has_kappa:
            cells.append("–" if record.kappa is None else f"{record.kappa:.2f}")
        table.add_row(name, *cells, style="yellow" if record.warnings else "")

    total = f"{counted(len(nights), 'recording')} scored"
    if failed := len(records) - len(nights):
        total += f", {failed} failed"
    together = ["", metrics_view({"All references together": pooled})] if pooled else []
    paired: list[RenderableType] = [
        part for each in contrasts(records) for part in ("", _contrast_table(each))
    ]
    if paired and (n_left_out := sum(not is_mostly_scored(night) for night in nights)):
        paired.append(
            Text(
                f"This leaves out {counted(n_left_out, 'night')} with over a tenth unscored.", "dim"
            )
        )
    return Group(table, Text(f"{total}. Times are hours:minutes.", "dim"), *paired, *together)


def _contrast_table(contrast: Contrast) -> RenderableType:
    title = harmless(f"{contrast.second} against {contrast.first}")
    if not contrast.differences:
        return Text(f"{title}: nobody has a usable night in both.")
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column(Text(title))
    for heading in ("people", "difference", "95% interval"):
        table.add_column(heading, justify="right")
    for each in contrast.differences:
        interval = " to ".join(f"{end:.1f}" for end in each.interval or ()) or "–"
        name = f"{each.measure.title}, {each.measure.unit}"
        table.add_row(name, str(len(each.pairs)), f"{each.mean:+.1f}", interval)
    return table


def _cells(statistics: Statistics) -> list[str]:
    efficiency = statistics["efficiency_percent"]
    return [
        _hours(statistics["time_in_bed_min"]),
        _hours(statistics["total_sleep_min"]),
        "–" if efficiency is None else f"{efficiency:.0f}%",
        _hours(statistics["sleep_latency_min"]),
        _hours(statistics["waso_min"]),
        _hours(statistics["minutes"]["N3"]),
        _hours(statistics["minutes"]["REM"]),
        _hours(statistics["unscored_min"]),
    ]


def _common_folder(files: Sequence[str]) -> str:
    try:
        folder = os.path.commonpath([os.path.split(file)[0] for file in files])
    except ValueError:  # some are absolute, and some not
        return ""
    return folder and folder + os.sep


def _hours(count: float | None) -> str:
    return "–" if count is None else f"{int(count // 60)}:{int(count % 60):02}"
