"""Agreement metrics and confusion matrices in the terminal."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import counted

_Metrics = Mapping[str, Any]
_TRUE = "true ↓"
_HEADLINE = {"accuracy": "accuracy", "kappa": "kappa", "macro_f1": "macro-F1"}


def metrics_view(metrics: Mapping[str, Any], *, is_brief: bool = False) -> RenderableType:
    """Each test's metrics under its name, or on one line if brief or if they count no epochs."""
    parts: list[RenderableType] = []
    for name, each in metrics.items():
        if is_brief or "epochs" not in each:
            parts.append(_line(name, each))
            continue
        parts.append(Text(harmless(name), "bold red" if each.get("leaks") else "bold"))
        parts.append(Padding(Group(*_details(each)), (0, 0, 1, 2), expand=False))
    return Group(*parts)


def pairs_view(pairs: Sequence[_Metrics]) -> RenderableType:
    """The agreement of each pair of hypnograms."""
    parts: list[RenderableType] = []
    for pair in pairs:
        parts.append(Text(harmless(f"{pair['a']} (rows) and {pair['b']} (columns)"), "bold"))
        parts.append(Padding(Group(*_details(pair, corner="")), (0, 0, 1, 2), expand=False))
    return Group(*parts)


def _line(name: str, figure: Any) -> Text:
    numbers = figure.items() if isinstance(figure, dict) else [("", figure)]
    plain = [f"{key} {n}" for key, n in numbers if not isinstance(n, list | dict | None)]
    return Text(harmless(f"  {name}: {', '.join(plain).replace('_', ' ')}"))


def with_interval(metrics: _Metrics, key: str) -> str:
    ends = metrics.get("intervals", {}).get(key)
    return _number(metrics[key], 3) + (f" ({ends[0]:.2f} to {ends[1]:.2f})" if ends else "")


def confusion_table(metrics: _Metrics, classes: Sequence[str], corner: str = _TRUE) -> Table:
    """Rows are the scorer's classes, and columns the model's."""
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column(corner)
    for heading in (*classes, "recall", "precision", "F1"):
        table.add_column(Text(harmless(heading, 12)), justify="right")
    for row, name in enumerate(classes):
        counts = [
            Text(str(n), "bold" if i == row else "")
            for i, n in enumerate(metrics["confusion"][row])
        ]
        shares = (_number(metrics[key][row], 2) for key in ("recall", "precision", "f1"))
        table.add_row(Text(harmless(name, 12)), *counts, *shares)
    return table


def _details(metrics: _Metrics, corner: str = _TRUE) -> Iterator[RenderableType]:
    size = counted(metrics["epochs"], "epoch")
    if "people" in metrics:
        size += " of 1 person" if metrics["people"] == 1 else f" of {metrics['people']} people"
    if unscored := metrics.get("unscored"):
        size += f", leaving out {unscored:.1%} without an answer"
    if uncertain := metrics.get("uncertain"):
        size += f"; the monitor would call {uncertain:.0%} uncertain"
    if over := metrics.get("intervals", {}).get("over"):
        size += f"; 95% intervals over {over}"
    yield Text(size, "dim")
    for key, word in _HEADLINE.items():
        if key in metrics:
            yield Text(f"{word:<10}{with_interval(metrics, key)}")
    if "classes" in metrics:
        if "calibration_error" in metrics:  # which pooled nights lack
            yield Text(f"calibration error {metrics['calibration_error']:.3f}\n")
        yield confusion_table(metrics, metrics["classes"], corner)


def _number(value: float | None, digits: int) -> str:
    return "–" if value is None else f"{value:.{digits}f}"
