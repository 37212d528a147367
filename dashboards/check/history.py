"""Past checks as a table, and what is on record for a person."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.check.wording import totals
from hypnostream.dashboards.text.charts import columns
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import LABEL_COLOURS, counted
from hypnostream.streamer.results.check_history import Entry, PastCheck, checks_among

_TREND_CHECKS = 40


def history_view(entries: Sequence[Entry], *, trend: bool) -> RenderableType:
    if not entries:
        return Text("No checks yet. Run one with: hypnostream check SOURCE --person ID")
    table = Table(box=None, pad_edge=False, header_style="dim")
    for heading in ("local time", "person", "result", "p_poor", "basis", "theta"):
        table.add_column(heading, no_wrap=heading not in ("person", "result"), overflow="fold")
    for entry in entries:
        when = f"{entry.time.astimezone():%Y-%m-%d %H:%M}"
        if isinstance(entry, PastCheck):
            table.add_row(when, *_cells(entry))
        else:
            table.add_row(when, Text(harmless(entry.person or "–")), entry.kind, style="dim")
    if not trend:
        return table
    checks = checks_among(entries)
    lines = ["", totals(checks)]
    if real := [check.result.p_poor for check in checks if not check.result.simulated]:
        lines.append(f"p_poor, oldest to latest: {columns(real[-_TREND_CHECKS:], height=1)[0]}")
    return Group(table, Text("\n".join(lines)))


def _cells(check: PastCheck) -> list[Text | str]:
    result = check.result
    remarks = (", dozed" if result.dozed else "") + (" (sim)" if result.simulated else "")
    verdict = Text(f"{result.label or 'no verdict'}{remarks}", LABEL_COLOURS[result.label])
    for action in check.actions:
        verdict.append(f"\n→ {harmless(action.text)}", "default")
    theta = (result.changes_db or {}).get("theta")
    return [
        Text(harmless(result.person or "–")),
        verdict,
        "–" if result.p_poor is None else f"{result.p_poor:.2f}",
        result.basis,
        "–" if theta is None else f"{theta:+.1f} dB",
    ]


def person_line(
    person: str, baselines: int, checks: int, real_baselines: int, real_checks: int
) -> str:
    def held(baselines: int, checks: int) -> str:
        return f"{counted(baselines, 'baseline')}, {counted(checks, 'check')}"

    simulated = baselines - real_baselines, checks - real_checks
    aside = f" (simulated: {held(*simulated)})" if any(simulated) else ""
    return f"{person}: {held(real_baselines, real_checks)}{aside}"
