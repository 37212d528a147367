"""Several sources on one screen, a row each."""

import math
import re
import time
from collections.abc import Callable, Container, Iterable, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.live.monitor_view import condition_badge
from hypnostream.dashboards.live.panels.headset import battery_of, disk_of, position_of
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import STAGE_COLOURS, clock, counted, duration
from hypnostream.streamer.results.hypnogram import StageName

_PAGE_S = 5
_HEIGHTS: dict[StageName | None, str] = {
    "W": "█", "REM": "▆", "N1": "▄", "N2": "▃", "N3": "▁", None: "?"
}  # fmt: skip
# The columns that are shown where any source has them and there is room, with their widths.
_OPTIONAL: dict[str, tuple[Callable[[SourceState], object], int]] = {
    "disk": (lambda source: source.info and source.info.recording, 12),
    "battery": (lambda source: source.sensors and source.sensors.battery, 9),
    "head": (lambda source: source.sensors and source.sensors.position, 15),
}
_SQUEEZE = 14  # columns that the others need only at their very widest


def overview(
    sources: Sequence[SourceState],
    silent: Sequence[str],
    width: int,
    height: int,
    refused: Container[str] = (),
    selected: SourceState | None = None,
) -> RenderableType:
    """A row for each source. Pages turn by themselves if needed, unless one is `selected`."""
    name_width = min(max([len(source.name) for source in sources] + [6]) + 4, 24)
    headings = ["source", "state", "stage", "contact", "asleep", "time"]
    spare = width - name_width - 62
    for heading, (applies, column_width) in _OPTIONAL.items():
        if any(map(applies, sources)) and spare + _SQUEEZE >= column_width:
            headings.append(heading)
            spare -= column_width
    ordered: list[SourceState | str] = [*in_order(sources), *silent]
    per_page = max(height - 2, 1)
    pages = math.ceil(len(ordered) / per_page)
    page = int(time.monotonic() / _PAGE_S) % pages
    if selected in ordered and selected:
        page = ordered.index(selected) // per_page

    table = Table(box=None, padding=(0, 1), pad_edge=False, header_style="dim")
    for heading in (*headings, "lately") if spare > 0 else headings:
        table.add_column(heading, no_wrap=True, max_width=24 if heading == "source" else None)
    for source in ordered[page * per_page :][:per_page]:
        if isinstance(source, str):
            state = Text("refused", "red") if source in refused else Text("waiting")
            table.add_row(Text(harmless(source).removeprefix("tcp://")), state, style="dim")
        else:
            cells = _cells(source, max(spare, 0))
            style = "reverse" if source is selected else "" if source.is_current else "dim"
            table.add_row(*(cells[str(column.header)] for column in table.columns), style=style)
    streaming = sum(source.is_current for source in sources)
    title = Text.assemble((counted(len(ordered), "source"), "bold"), f", {streaming} streaming")
    if pages > 1:
        title.append(f" · page {page + 1} of {pages}", "dim")
    return Group(title, table)


def in_order(sources: Iterable[SourceState]) -> list[SourceState]:
    """Those with faults first, and bed-2 before bed-10."""

    def key(source: SourceState) -> tuple[bool, str]:
        return source.is_current, re.sub(r"\d+", lambda number: number[0].zfill(9), source.name)

    return sorted(sources, key=key)


def _cells(source: SourceState, trend: int) -> dict[str, Text]:
    stage = source.stage.stage if source.stage and source.is_current else None
    signal = source.signals[-1] if source.signals and source.is_current else []
    good = signal.count("good")
    lately = list(source.hypnogram)[-trend:] if trend else []
    simulated = " SIM" if source.info and source.info.simulated else ""
    return {
        "source": Text.assemble(source.name, (simulated, "yellow")),
        "state": condition_badge(source),
        "stage": Text(stage, f"bold {STAGE_COLOURS[stage]}") if stage else Text("–"),
        "contact": Text(
            f"{good}/{len(signal)}" if signal else "–", "red" if good < len(signal) else ""
        ),
        "asleep": Text(duration(source.hypnogram.seconds_asleep)),
        "time": Text(clock(source.t)),
        "disk": disk_of(source.info.recording) if source.info else Text("–"),
        "battery": battery_of(source),
        "head": Text(position_of(source)),
        "lately": Text("".join(_HEIGHTS[epoch] for epoch in lately), "cyan"),
    }
