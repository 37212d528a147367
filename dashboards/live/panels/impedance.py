"""The electrodes' impedances: all of them during a check, and afterwards the worst."""

from statistics import median

from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.live.panels.frame import MARGIN, framed
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import clock
from hypnostream.streamer.messages import Impedance
from hypnostream.streamer.stream import MAX_CHANNELS

_GOOD_KILOHMS = 5  # the AASM's limit for EEG
_HIGH_KILOHMS = 20
_CELL = 13


def impedance_panel(message: Impedance, width: int, most_rows: int) -> Panel:
    """In the cap's order if all fit, and otherwise the highest first."""
    across = max((width - MARGIN) // _CELL, 1)
    values = list(message.kilohms.items())[:MAX_CHANNELS]
    if len(values) > across * most_rows:
        values.sort(key=lambda item: -(item[1] or 0))
    cells = [
        Text.assemble(f"{harmless(name, 5):<6}", _value(kilohms, 5), "  ")
        for name, kilohms in values[: across * most_rows]
    ]
    lines = [Text().join(cells[at : at + across]) for at in range(0, len(cells), across)]
    note = f"green to {_GOOD_KILOHMS}, red above {_HIGH_KILOHMS}"
    return framed("Impedance in kΩ", lines, max(len(lines), 1), note=note)


def impedance_summary(message: Impedance) -> Text | None:
    known = {name: kilohms for name, kilohms in message.kilohms.items() if kilohms is not None}
    if not known:
        return None
    worst = max(known, key=known.__getitem__)
    return Text.assemble(
        f"impedance at {clock(message.t)}: median ",
        _value(median(known.values())),
        f" kΩ, {harmless(worst, 16)} ",
        _value(known[worst]),
        " kΩ",
    )


def _value(kilohms: float | None, width: int = 0) -> Text:
    if kilohms is None:
        return Text("–".rjust(width))
    style = "green" if kilohms <= _GOOD_KILOHMS else "yellow" if kilohms <= _HIGH_KILOHMS else "red"
    text = ">999" if kilohms > 999 else f"{kilohms:.{0 if kilohms >= 10 else 1}f}"
    return Text(text.rjust(width), style)
