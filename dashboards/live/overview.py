"""Several sources on one screen, a row each."""

import math
import time
from collections.abc import Container, Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.live.monitor_view import condition_badge
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import STAGE_COLOURS, clock, counted, duration
from hypnostream.streamer.results.hypnogram import StageName

_PAGE_S = 5
_HEIGHTS: dict[StageName | None, str] = {
    "W": "█", "REM": "▆", "N1": "▄", "N2": "▃", "N3": "▁", None: "?"
}  # fmt: skip


def overview(
    sources: Sequence[SourceState],
    silent: Sequence[str],
    width: int,
    height: int,
    refused: Container[str] = (),
) -> RenderableType:
    """A row for each source, those with faults first. Pages turn by themselves if needed."""
    name_width = min(max([len(source.name) for source in sources] + [6]) + 4, 24)
    trend = max(width - name_width - 62, 0)
    ordered: list[SourceState | str] = [*sorted(sources, key=lambda s: (s.is_current, s.name))]
    ordered += silent
    per_page = max(height - 2, 1)
    pages = math.ceil(len(ordered) / per_page)
    page = int(time.monotonic() / _PAGE_S) % pages

    table = Table(box=None, padding=(0, 1), pad_edge=False, header_style="dim")
    for heading in ("source", "state", "stage", "contact", "asleep", "time", "lately"):
        table.add_column(heading, no_wrap=True, max_width=24 if heading == "source" else None)
    for source in ordered[page * per_page :][:per_page]:
        if isinstance(source, str):
            state = Text("refused", "red") if source in refused else Text("waiting")
            table.add_row(Text(harmless(source).removeprefix("tcp://")), state, style="dim")
        else:
            table.add_row(*_row(source, trend), style="" if source.is_current else "dim")
    streaming = sum(source.is_current for source in sources)
    title = Text.assemble((counted(len(ordered), "source"), "bold"), f", {streaming} streaming")
    if pages > 1:
        title.append(f" · page {page + 1} of {pages}", "dim")
    return Group(title, table)


def _row(source: SourceState, trend: int) -> list[Text]:
    stage = source.stage.stage if source.stage and source.is_current else None
    signal = source.signals[-1] if source.signals and source.is_current else []
    good = signal.count("good")
    lately = list(source.hypnogram)[-trend:] if trend else []
    return [
        Text.assemble(
            source.name, (" SIM" if source.info and source.info.simulated else "", "yellow")
        ),
        condition_badge(source),
        Text(stage, f"bold {STAGE_COLOURS[stage]}") if stage else Text("–"),
        Text(f"{good}/{len(signal)}" if signal else "–", "red" if good < len(signal) else ""),
        Text(duration(source.hypnogram.seconds_asleep)),
        Text(clock(source.t)),
        Text("".join(_HEIGHTS[epoch] for epoch in lately), "cyan"),
    ]
