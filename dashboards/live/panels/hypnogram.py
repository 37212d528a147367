"""The panel with the hypnogram so far."""

from collections import Counter
from collections.abc import Sequence
from datetime import datetime

from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.live.panels.frame import MARGIN, framed
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.charts import batches
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import (
    LABEL_COLOURS,
    STAGE_COLOURS,
    TOP_TO_BOTTOM,
    duration,
    predicted,
)
from hypnostream.streamer.messages import SleepQuality
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName

LABEL = 4
TOTAL = 11
_TICK_MINUTES = (5, 10, 15, 30, 60, 120, 240, 480, 1440)


def hypnogram_panel(
    source: SourceState, width: int, rows: int, more: Sequence[Text] = (), remark: str = ""
) -> Panel:
    """`more` lines go between the stages and the axis, and a `remark` ends the title."""
    hypnogram = source.hypnogram
    rows_in_all = rows + len(more)
    *lines, axis = hypnogram_lines(
        list(hypnogram), hypnogram.first_epoch, width - MARGIN, rows, source.began
    )
    lines += [*more, axis]
    note = f"asleep {duration(hypnogram.seconds_asleep)}"
    if unscored_seconds := hypnogram.seconds_in(None):
        note += f", ? unscored {duration(unscored_seconds)}"
    note += f" · {remark}" if remark else ""
    own = Text(harmless(" · ".join(map(predicted, source.predictions.values()))), "bold not dim")
    return framed(
        "Hypnogram", lines, rows_in_all, note=note, footer=own or _quality(source.quality)
    )


def hypnogram_lines(
    stages: Sequence[StageName | None],
    first_epoch: int,
    width: int,
    rows: int,
    began: datetime | None = None,
) -> list[Text]:
    room = max(width - LABEL - TOTAL, 1)
    shown = [Counter(run).most_common(1)[0][0] for run in batches(stages, room)]
    height = max((rows - 1) // len(TOP_TO_BOTTOM), 1)
    lines = []
    for stage in TOP_TO_BOTTOM:
        unscored = "?" if stage == "N1" else " "
        trace = "".join("█" if s == stage else " " if s else unscored for s in shown).ljust(room)
        for row in range(height):
            labelled = row == (height - 1) // 2
            total = duration(stages.count(stage) * EPOCH_SECONDS) if labelled else ""
            line = Text.assemble(
                f"{stage if labelled else '':<{LABEL}}",
                (trace if labelled else trace.replace("?", " "), STAGE_COLOURS[stage]),
                f"{total:>{TOTAL}}",
            )
            line.highlight_regex(r"\?+", "red")
            lines.append(line)
    lines.append(Text(" " * LABEL + _axis(first_epoch, len(stages), room, began), "dim"))
    return lines


def _quality(result: SleepQuality | None) -> Text | None:
    """The sleep-quality result, for the panel's lower edge."""
    if result is None or (result.label is None and not _was_asked_for(result)):
        return None
    label = (result.label or "no verdict", f"bold {LABEL_COLOURS[result.label]}")
    evidence = "" if result.p_poor is None else f", p_poor {result.p_poor:.2f}"
    detail = f" · {result.basis}{evidence} · {harmless(result.reason)}"
    return Text.assemble(
        ("Sleep quality: ", "bold"), label, detail, style="not dim", overflow="ellipsis"
    )


def _was_asked_for(result: SleepQuality) -> bool:
    """By a check, by naming a person who has a baseline, or by a model of the user's own."""
    is_shipped = result.model.startswith("quality-")
    return bool(result.evidence) or result.basis == "personal" or not is_shipped


def _axis(first_epoch: int, count: int, room: int, began: datetime | None) -> str:
    """The time of day if that is known, or else hours and minutes since the first sample."""
    start = first_epoch * EPOCH_SECONDS / 60
    start += began.hour * 60 + began.minute + began.second / 60 if began else 0
    per_column = max(count / room, 1) * EPOCH_SECONDS / 60
    step = next((step for step in _TICK_MINUTES if step / per_column >= 9), _TICK_MINUTES[-1])
    axis = ""
    minute = -int(-start // step) * step
    while (column := round((minute - start) / per_column)) < room:
        hours = f"{minute // 60 % 24:02}" if began else minute // 60
        axis = axis.ljust(column) + f"╵{hours}:{minute % 60:02}"
        minute += step
    return axis
