"""One source on the whole screen."""

from contextlib import suppress
from datetime import timedelta

from rich.console import Group, RenderableType
from rich.styled import Styled
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.live.panels.bands import bands_panel
from hypnostream.dashboards.live.panels.contact import contact_panel, contact_rows
from hypnostream.dashboards.live.panels.headset import headset_line
from hypnostream.dashboards.live.panels.hypnogram import hypnogram_panel
from hypnostream.dashboards.live.panels.impedance import impedance_panel
from hypnostream.dashboards.live.panels.stage import stage_panel
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import clock, counted, duration
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.hypnogram import STAGES

_BOXES = 6  # rows that the three boxes' edges take


def monitor_view(source: SourceState, width: int, height: int) -> RenderableType:
    above = top_lines(source, width)

    # The charts grow a row for each stage or band at a time; the electrodes get what is left.
    free = height - len(above) - _BOXES
    step = len(STAGES)
    contact = contact_rows(source, width, max(free - 2 * (step + 1) if free < 30 else free // 4, 1))
    steps = max((free - contact - 2) // step, 2)
    upper = min((steps + 1) // 2, 4) * step + 1
    lower = min(steps // 2, 3) * step + 1
    contact = max(contact, contact_rows(source, width, max(free - upper - lower, 1)))

    top = stage_and_bands(source, width, upper)
    body = Group(top, hypnogram_panel(source, width, lower), contact_panel(source, width, contact))
    return Group(*above, Styled(body, "dim") if source.is_in_trouble else body)


def impedance_view(source: SourceState, width: int, height: int) -> RenderableType:
    assert source.impedance
    above = top_lines(source, width)
    return Group(*above, impedance_panel(source.impedance, width, max(height - len(above) - 2, 1)))


def top_lines(source: SourceState, width: int) -> list[RenderableType]:
    notice = Text(source.notice, "yellow", no_wrap=True, overflow="ellipsis")
    is_news = source.notice and source.code not in ("paused", "jumped")
    lines = [
        header(source),
        *filter(None, [headset_line(source, width), notice if is_news else None]),
    ]
    return [*lines, _artefact_line(source.artefacts)] if source.artefacts else lines


def _artefact_line(kinds: list[str]) -> Text:
    """The first kind with its advice, and then the names of the others."""
    first, *others = kinds
    line = Text(" ", no_wrap=True, overflow="ellipsis")
    if known := ARTEFACTS.get(first):
        line.append(f"{known.title}, {known.outcome}. ", "yellow").append(known.advice)
    else:
        line.append(harmless(first), "yellow")
    return line.append(harmless(f"  Also: {', '.join(others)}") if others else "", "dim")


def stage_and_bands(source: SourceState, width: int, rows: int) -> RenderableType:
    left = min(max(width * 2 // 5, 24), 50)
    top = Table.grid()
    top.add_column(width=left)
    top.add_column(width=width - left)
    top.add_row(stage_panel(source, left, rows), bands_panel(source, width - left, rows))
    return top


def condition_badge(source: SourceState) -> Text:
    condition = source.condition
    if source.is_checking_impedances and condition != "ended":
        return Text(" IMPEDANCE CHECK ", "bold reverse yellow")
    if condition == "streaming":
        return Text("● streaming", "green")
    if condition == "ended" and source.code == "failed":
        return Text(" FAILED ", "bold reverse red")
    if condition in ("ended", "paused"):
        return Text(f"■ {condition}")
    return Text(f" {condition.upper()} {duration(max(source.silence, 1))} ", "bold reverse red")


def header(source: SourceState, *, could_record: bool = True) -> RenderableType:
    about = Text.assemble(" ", (source.name, "bold"), no_wrap=True, overflow="ellipsis")
    if info := source.info:
        if info.simulated:
            about.append("  ").append(" SIMULATED ", "reverse yellow")
        about.append(f"  {counted(len(info.channels), 'channel')} at {info.rate:g} Hz", "dim")
        if could_record and not info.recording:
            about.append(", not recording", "dim")
    line = Table.grid(expand=True)
    line.add_column(ratio=1, no_wrap=True)
    line.add_column(justify="right", no_wrap=True)
    times = f"  {clock(source.t)} "
    with suppress(OverflowError):
        times += (
            f" at {source.began + timedelta(seconds=source.t):%H:%M:%S} " if source.began else ""
        )
    line.add_row(about, Text.assemble(" ", condition_badge(source), times))
    return line
