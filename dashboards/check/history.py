"""Past checks as a table, and what is on record for a person."""

from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.check.wording import baseline_sentences, remarks, totals
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import LABEL_COLOURS, counted
from hypnostream.streamer.results.check_history import (
    BaselineSummary,
    Entry,
    PastCheck,
    checks_among,
)

_TREND_CHECKS = 40
_TREND_MARKS: dict[str | None, str] = {"good": "▁", "uncertain": "▄", "poor": "█"}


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
            kind = f"{entry.kind}, {entry.label}" if entry.label else entry.kind
            table.add_row(when, Text(harmless(entry.person or "–")), kind, style="dim")
    if not trend:
        return table
    checks = checks_among(entries)
    counted_checks = [check for check in checks if not check.is_simulated] or checks
    return Group(table, Text(f"\n{totals(checks)}"), _trend(counted_checks[-_TREND_CHECKS:]))


def _trend(checks: Sequence[PastCheck]) -> Text:
    """The results, which all the evidence has a part in. `p_poor` is the EEG's alone."""
    text = Text("Trend, oldest to latest: ")
    for check in checks:
        label = check.result.label
        text.append(_TREND_MARKS.get(label, "·"), LABEL_COLOURS[label])
    return text.append("  (high is poor)", "dim") if checks else Text()


def _cells(check: PastCheck) -> list[Text | str]:
    result = check.result
    words = ", ".join([result.label or "no verdict", *remarks(result)])
    verdict = Text(words + (" (sim)" if result.simulated else ""), LABEL_COLOURS[result.label])
    for action in check.actions:
        verdict.append(f"\n→ {harmless(str(action))}", "default")
    theta = (result.changes_db or {}).get("theta")
    return [
        Text(harmless(result.person or "–")),
        verdict,
        "–" if result.p_poor is None else f"{result.p_poor:.2f}",
        result.basis if result.has_eeg else "–",
        "–" if theta is None else f"{theta:+.1f} dB",
    ]


def person_lines(
    person: str,
    baselines: int,
    checks: int,
    real_baselines: int,
    real_checks: int,
    baseline: BaselineSummary,
    simulated_baseline: BaselineSummary,
) -> list[str]:
    def held(baselines: int, checks: int) -> str:
        return f"{counted(baselines, 'baseline')}, {counted(checks, 'check')}"

    simulated = baselines - real_baselines, checks - real_checks
    aside = f" (simulated: {held(*simulated)})" if any(simulated) else ""
    shown = baseline if real_baselines else simulated_baseline
    notes = baseline_sentences(shown) if shown.recordings else []
    return [f"{person}: {held(real_baselines, real_checks)}{aside}", *(f"  {it}" for it in notes)]
