"""The brief vigilance test on the screen."""

import math
import random
import time

from rich.align import Align
from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.panel import Panel
from rich.text import Text

from hypnostream.dashboards.check.kiosk import Kiosk, page
from hypnostream.dashboards.text.words import duration
from hypnostream.streamer.results.check_progress import FALSE_START_S

TEST_S = 180.0
WAITS_S = 1.0, 4.0
_LONGEST_S = 10.0
_BOUNCE_S = 0.15  # a second press this soon is part of the first
_INSTRUCTIONS = (
    "Rest one finger on the space bar, and watch the box.",
    "Press the moment that the box fills, as fast as you can.",
    "A press before that counts against you.",
    "",
    "Press the space bar to begin.",
)


def reaction_times(kiosk: Kiosk) -> list[float]:
    """The seconds from each signal to its press, and 0 for each press without a signal."""
    kiosk.forget_keys()
    kiosk.show(page(f"Reaction test, {duration(TEST_S)}", *_INSTRUCTIONS))
    while kiosk.key(_LONGEST_S) != " ":
        pass
    times: list[float] = []
    end = time.perf_counter() + TEST_S
    while (left := end - time.perf_counter()) > 0:
        # Nothing is drawn between here and the signal, or between the signal and the press.
        waiting, signal = (_box(is_lit, times, left) for is_lit in (False, True))
        kiosk.show(waiting)
        time.sleep(_BOUNCE_S)
        kiosk.forget_keys()
        if kiosk.key(random.uniform(*WAITS_S) - _BOUNCE_S):
            times.append(0)
            continue
        kiosk.show(signal)
        shown = time.perf_counter()
        kiosk.key(_LONGEST_S)
        times.append(time.perf_counter() - shown)
    return times


def _box(is_lit: bool, times: list[float], left: float) -> RenderableType:
    inside = ["█" * 24] * 2 + [" NOW ".center(24, "█")] + ["█" * 24] * 2 if is_lit else [""] * 5
    box = Panel(Text("\n".join(inside), "bold yellow"), width=28)
    if not times:
        last = Text("Watch the box")
    elif times[-1] < FALSE_START_S:
        last = Text("Too soon", "bold red")
    else:
        last = Text("Missed" if times[-1] >= _LONGEST_S else f"{1000 * times[-1]:.0f} ms")
    lines: list[RenderableType] = [
        box,
        last,
        Text(f"Under {math.ceil(left / 60)} min to go", "dim"),
    ]
    return Padding(Group(*map(Align.center, lines)), (5, 0, 0, 0))
