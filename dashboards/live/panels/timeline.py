"""The night so far on one axis of time: our stages, the scorer's, and the spectrogram."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.live.panels.frame import MARGIN
from hypnostream.dashboards.live.panels.hypnogram import LABEL, TOTAL, hypnogram_panel
from hypnostream.dashboards.live.scope import Scope
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.charts import batches
from hypnostream.dashboards.text.words import STAGE_COLOURS
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import STAGES, StageName

_COARSE_HZ = (0.5, 4, 11, 16, 30)
_FINE_HZ = (0.5, 2, 4, 8, 11, 13, 16, 20, 30)
_SHADES = "·░▒▓█"
_LEAST_RANGE = np.log(4)  # so that a steady band is drawn steady


def night_panel(source: SourceState, scope: Scope, width: int, *, is_tall: bool) -> Panel:
    room = max(width - MARGIN - LABEL - TOTAL, 1)
    ours = list(source.hypnogram)
    lines = []
    remark = ""
    if scope.reference:
        first = source.hypnogram.first_epoch
        theirs = [scope.reference.stage_at(first + epoch) for epoch in range(len(ours))]
        lines.append(_reference_line(ours, theirs, room))
        remark = f"scorer now: {theirs[-1] or '?'}" if ours else ""
    if scope.derivations:  # only the monitor itself has the whole night's signal
        spectra = list(scope.spectra)[: len(ours)]
        lines += _spectrogram_lines(spectra, _FINE_HZ if is_tall else _COARSE_HZ, room)
    return hypnogram_panel(source, width, len(STAGES) + 1, lines, remark)


def _reference_line(
    ours: Sequence[StageName | None], theirs: Sequence[StageName | None], room: int
) -> Text:
    line = Text("Ref ")
    for run in batches(theirs, room):
        stage = Counter(run).most_common(1)[0][0]
        letter = "?" if stage is None else "R" if stage == "REM" else stage[-1]
        line.append(letter, STAGE_COLOURS[stage] if stage else "dim")
    same = [one == other for one, other in zip(ours, theirs, strict=True) if one and other]
    line.align("left", LABEL + room)
    return line.append(f"{np.mean(same):.0%} same".rjust(TOTAL) if same else "")


def _spectrogram_lines(spectra: Sequence[Floats], edges: Sequence[float], room: int) -> list[Text]:
    """Each band is shaded from its own low to its own high, since delta dwarfs the rest."""
    lines = []
    columns = [[each for each in run if not np.isnan(each[0])] for run in batches(spectra, room)]
    means = np.array([np.mean(run, axis=0) for run in columns if run])
    for low, high in reversed([*pairwise(edges)]):
        shades = iter(_shaded(means[:, int(2 * low) : int(2 * high)]) if len(means) else "")
        strip = "".join(next(shades) if run else " " for run in columns).ljust(room)
        band = f"{low:g}-{high:g} Hz".rjust(TOTAL)
        lines.append(Text.assemble(" " * LABEL, (strip, "magenta"), (band, "dim")))
    return lines


def _shaded(bins: Floats) -> list[str]:
    levels = np.log(bins.sum(axis=1) + 1e-9)
    low, high = np.percentile(levels, [5, 95])
    shares = 0.5 + (levels - (low + high) / 2) / max(high - low, _LEAST_RANGE)
    return [_SHADES[int(share * len(_SHADES))] for share in shares.clip(0, 0.999)]
