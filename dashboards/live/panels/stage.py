"""The current stage, and how likely each of the five is."""

import textwrap

from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.live.panels.frame import MARGIN, framed
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.charts import bar
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import STAGE_COLOURS, STAGE_WORDS
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES


def stage_panel(source: SourceState, width: int, rows: int) -> Panel:
    width -= MARGIN
    title = "Stage" if source.is_current else "Last stage"
    result = source.stage
    if result is None:
        left = EPOCH_SECONDS - int(source.t) % EPOCH_SECONDS
        return framed(title, [Text(f"Due after {left} s more signal")], rows)
    if result.stage is None or result.probabilities is None:
        reason = textwrap.wrap(harmless(result.reason or ""), width)
        return framed(title, [Text(line) for line in reason], rows, note="none")

    spacing = [Text()] if rows >= 12 else []
    headline = f" {result.stage}  {STAGE_WORDS[result.stage]} "
    lines = [Text.assemble((headline, f"bold reverse {STAGE_COLOURS[result.stage]}")), *spacing]
    for stage in STAGES:
        share = result.probabilities.get(stage, 0)
        chart = (bar(share, width - 9), STAGE_COLOURS[stage])
        emphasis = "bold" if stage == result.stage else ""
        lines += [Text.assemble(f"{stage:<4}", chart, f"{share:5.0%}", style=emphasis), *spacing]
    if result.derivations:
        lines.append(Text(f"from {harmless(', '.join(result.derivations))}", "dim"))
    return framed(title, lines[rows < 6 :], rows, note=headline.strip() if rows < 6 else "")


def stage_line(source: SourceState) -> Text:
    result = source.stage
    if result is None:
        return Text(f" Stage in {EPOCH_SECONDS - int(source.t) % EPOCH_SECONDS} s ")
    if result.stage is None or result.probabilities is None:
        return Text(f" No stage. {harmless(result.reason or '')} ")
    words = f" {result.stage}  {STAGE_WORDS[result.stage]} "
    share = f" {result.probabilities.get(result.stage, 0):.0%}"
    return Text.assemble(" ", (words, f"bold reverse {STAGE_COLOURS[result.stage]}"), share)
