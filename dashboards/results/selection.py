"""The choice of electrodes, for the terminal: a scalp map, and accuracy against their number."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.results.metrics import with_interval
from hypnostream.dashboards.text.charts import bar
from hypnostream.dashboards.text.escaping import harmless

_HALF_WIDTH = 34
_HALF_HEIGHT = 10


@dataclass(frozen=True)
class Selection:
    protocol: str
    channels: list[str]  # chosen on everyone, best first
    shares: Mapping[str, float]  # of the splits in which each electrode was chosen
    positions: Mapping[str, tuple[float, float] | None]  # rightwards and forwards, up to 1
    curve: Mapping[int, Mapping[str, Any]]  # the figures for each number of electrodes
    # Only Wang's selector gives these two, by band: each electrode's score, and the figures.
    energy: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    bands: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def selection_view(selection: Selection) -> RenderableType:
    table = Table("electrodes", "accuracy (95%)", "", "kappa (95%)", box=None, header_style="dim")
    for count, figures in selection.curve.items():
        accuracy, kappa = (with_interval(figures, key) for key in ("accuracy", "kappa"))
        style = "bold" if count == len(selection.channels) else ""
        table.add_row(str(count), accuracy, bar(figures["accuracy"], 16), kappa, style=style)
    chosen = ", ".join(f"{name} ({selection.shares[name]:.0%})" for name in selection.channels)
    bands: list[RenderableType] = [Text(), _by_band(selection)] if selection.bands else []
    return Group(
        _scalp(selection),
        Text("From above, nose up. [Chosen] on everyone; Named: chosen in some split.\n", "dim"),
        Text(harmless(f"{selection.protocol}, choosing anew in each"), "bold"),
        table,
        *bands,
        Text(harmless(f"\nBest, with the share of splits that agree: {chosen}", 2000)),
    )


def _by_band(selection: Selection) -> Table:
    headings = "band alone", "accuracy (95%)", "most change of energy"
    table = Table(*headings, box=None, header_style="dim")
    for band, figures in selection.bands.items():
        scores = selection.energy[band]
        most = ", ".join(sorted(scores, key=scores.__getitem__, reverse=True)[:4])
        table.add_row(band, with_interval(figures, "accuracy"), Text(harmless(most)))
    return table


def _scalp(selection: Selection) -> Text:
    lines = [[" "] * (2 * _HALF_WIDTH + 9) for _ in range(2 * _HALF_HEIGHT + 1)]
    # The most chosen are drawn last, so that nothing covers them.
    for name in sorted(
        selection.shares, key=lambda n: (n in selection.channels, selection.shares[n])
    ):
        if place := selection.positions[name]:
            label = (
                f"[{name}]"
                if name in selection.channels
                else name
                if selection.shares[name]
                else "·"
            )
            start = 4 + round(_HALF_WIDTH * (1 + place[0])) - len(label) // 2
            lines[round(_HALF_HEIGHT * (1 - place[1]))][start : start + len(label)] = label
    text = Text("\n".join("".join(line).rstrip() for line in lines).strip("\n"), no_wrap=True)
    text.highlight_regex(r"\[\w+\]", "bold green")
    return text
