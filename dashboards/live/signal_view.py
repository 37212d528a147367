"""One source on the whole screen, with its signal."""

from collections.abc import Iterable, Mapping

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.panel import Panel
from rich.styled import Styled
from rich.text import Text

from hypnostream.dashboards.live.monitor_view import stage_and_bands, top_lines
from hypnostream.dashboards.live.panels.bands import bands_line
from hypnostream.dashboards.live.panels.contact import contact_line
from hypnostream.dashboards.live.panels.frame import MARGIN, framed
from hypnostream.dashboards.live.panels.stage import stage_line
from hypnostream.dashboards.live.panels.timeline import night_panel
from hypnostream.dashboards.live.scope import Scope
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import MarkerMessage

_TALL = 38
_PANEL_ROWS = 6
_MOST_ROWS = 20

_LABEL = 9
_LEAST_ROWS = 3
_KEYS = "c channel · ↑↓ gain · z zoom · v bands · q quit"
# What each dot of a cell adds to its code. The old Windows console has no Braille.
_BRAILLE = np.array([[1, 8], [2, 16], [4, 32], [64, 128]])
_HALVES = np.array([[1], [2]])


def signal_view(source: SourceState, scope: Scope, console: Console, height: int) -> RenderableType:
    width = console.width
    is_tall = height >= _TALL
    top = top_lines(source, width)
    night = night_panel(source, scope, width, is_tall=is_tall)
    contact = contact_line(source, width)
    if is_tall:
        results = [stage_and_bands(source, width, _PANEL_ROWS), contact]
        taken = _PANEL_ROWS + 3
    else:
        line = Text.assemble(stage_line(source), bands_line(source), no_wrap=True, overflow="crop")
        results = [line, contact]
        taken = 2
    rows = min(max(height - len(top) - taken - (night.height or 0) - 2, 1), _MOST_ROWS)
    traces = scope.traces(source.stage.derivations if source.stage else ())
    has_braille = console.encoding.startswith("utf") and not console.legacy_windows
    body = Group(
        *results,
        waveform_panel(scope, traces, width, rows, source.markers, has_braille=has_braille),
        night,
    )
    return Group(*top, Styled(body, "dim") if source.is_in_trouble else body)


def waveform_panel(
    scope: Scope,
    traces: Mapping[str, Floats],
    width: int,
    rows: int,
    markers: Iterable[MarkerMessage] = (),
    *,
    has_braille: bool,
) -> Panel:
    columns = max(width - MARGIN - _LABEL, 1)
    marked = _marker_line(markers, scope, columns) if rows > 1 else []
    free = rows - len(marked)
    shown = list(traces.items())[: max(free // _LEAST_ROWS, 1)]
    limit = scope.range_uv
    height = max(free // len(shown), 1)
    lines = list(marked)
    for name, trace in shown:
        labels = dict.fromkeys(range(height), "") | {0: f"+{limit} µV", height - 1: f"-{limit}"}
        labels[height // 2] = harmless(name)[: _LABEL - 1]
        drawn = _plotted(trace / limit, columns, height, has_braille)
        for row, line in enumerate(drawn):
            style = "bold" if row == height // 2 else "dim"
            lines.append(Text.assemble((f"{labels[row]:<{_LABEL}}", style), (line, "cyan")))
    keys = (
        Text(f"m mark · {_KEYS}" if scope.can_mark else _KEYS, "not dim")
        if scope.has_keys
        else None
    )
    return framed("Signal", lines, rows, note=f"last {scope.window_s} s, ±{limit} µV", footer=keys)


def _marker_line(markers: Iterable[MarkerMessage], scope: Scope, columns: int) -> list[Text]:
    """An arrow and the text of each marker in the window. A later one covers an earlier one's."""
    start = scope.end - scope.window_s
    line = Text(no_wrap=True, overflow="crop", style="yellow")
    for marker in sorted(markers, key=lambda marker: marker.at):
        if start <= marker.at <= scope.end:
            column = min(int((marker.at - start) / scope.window_s * columns), columns - 1)
            line.truncate(_LABEL + column, pad=True)
            line.append(f"▼{harmless(marker.label, 40)}")
    line.truncate(_LABEL + columns)
    return [line] if line else []


def _plotted(values: Floats, columns: int, rows: int, has_braille: bool) -> list[str]:
    """From +1 at the top to -1. Each column of dots spans its samples, so no peak is skipped."""
    cell = _BRAILLE if has_braille else _HALVES
    high = rows * cell.shape[0]
    wide = columns * cell.shape[1]
    levels = np.rint((1 - values.clip(-1, 1)) / 2 * (high - 1))
    starts = np.arange(wide) * len(values) // wide
    before = levels[np.maximum(starts - 1, 0)]  # which joins each column to the last
    top, bottom = (edge(edge.reduceat(levels, starts), before) for edge in (np.fmin, np.fmax))
    heights = np.arange(high)[:, None]
    dots = ((top <= heights) & (heights <= bottom)).reshape(rows, len(cell), columns, -1)
    codes = np.einsum("rycx,yx->rc", dots.astype(int), cell).tolist()
    if not has_braille:
        return ["".join(" ▀▄█"[code] for code in line) for line in codes]
    return ["".join(chr(0x2800 + code) if code else " " for code in line) for line in codes]
