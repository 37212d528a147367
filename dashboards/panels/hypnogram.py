"""The night so far."""

from collections import Counter

from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.charts import batches
from hypnostream.dashboards.escaping import harmless
from hypnostream.dashboards.panels.frame import MARGIN, framed
from hypnostream.dashboards.state import SourceState
from hypnostream.dashboards.words import LABEL_COLOURS, STAGE_COLOURS, duration, predicted
from hypnostream.streamer.hypnogram import EPOCH_SECONDS, Hypnogram, StageName
from hypnostream.streamer.messages import SleepQuality

_TOP_TO_BOTTOM: tuple[StageName, ...] = ("W", "REM", "N1", "N2", "N3")
_LABEL, _TOTAL = 4, 11
_TICK_MINUTES = (5, 10, 15, 30, 60, 120, 240, 480, 1440)


def hypnogram_panel(source: SourceState, width: int, rows: int) -> Panel:
    hypnogram = source.hypnogram
    room = max(width - MARGIN - _LABEL - _TOTAL, 1)
    shown = [Counter(run).most_common(1)[0][0] for run in batches(list(hypnogram), room)]
    height = max((rows - 1) // len(_TOP_TO_BOTTOM), 1)
    lines = []
    for stage in _TOP_TO_BOTTOM:
        unscored = "?" if stage == "N1" else " "
        trace = "".join("█" if s == stage else " " if s else unscored for s in shown).ljust(room)
        for row in range(height):
            labelled = row == (height - 1) // 2
            total = duration(hypnogram.seconds_in(stage)) if labelled else ""
            line = Text.assemble(
                f"{stage if labelled else '':<{_LABEL}}",
                (trace if labelled else trace.replace("?", " "), STAGE_COLOURS[stage]),
                f"{total:>{_TOTAL}}",
            )
            line.highlight_regex(r"\?+", "red")
            lines.append(line)
    lines.append(Text(" " * _LABEL + _axis(hypnogram, room), "dim"))
    note = f"asleep {duration(hypnogram.seconds_asleep)}"
    if unscored_seconds := hypnogram.seconds_in(None):
        note += f", ? unscored {duration(unscored_seconds)}"
    own = source.prediction and Text(harmless(predicted(source.prediction)), "bold not dim")
    return framed("Hypnogram", lines, rows, note=note, footer=own or _quality(source.quality))


def _quality(result: SleepQuality | None) -> Text | None:
    """What the waking EEG says of the night before, in the panel's lower edge."""
    if result is None:
        return None
    label = (result.label or "no verdict", f"bold {LABEL_COLOURS[result.label]}")
    evidence = "" if result.p_poor is None else f", p_poor {result.p_poor:.2f}"
    detail = f" · {result.basis}{evidence} · {harmless(result.reason)}"
    return Text.assemble(
        ("Sleep quality: ", "bold"), label, detail, style="not dim", overflow="ellipsis"
    )


def _axis(hypnogram: Hypnogram, room: int) -> str:
    """Hours and minutes since the first sample."""
    start = hypnogram.first_epoch * EPOCH_SECONDS / 60
    per_column = max(len(hypnogram) / room, 1) * EPOCH_SECONDS / 60
    step = next((step for step in _TICK_MINUTES if step / per_column >= 9), _TICK_MINUTES[-1])
    axis, minute = "", -int(-start // step) * step
    while (column := round((minute - start) / per_column)) < room:
        axis = axis.ljust(column) + f"╵{minute // 60}:{minute % 60:02}"
        minute += step
    return axis
