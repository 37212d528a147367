"""The desk's screens: the roster as it stands today, and what can be done for one person."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.check.kiosk import one_line, page
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import LABEL_COLOURS, counted
from hypnostream.streamer.results.check_history import RosterStatus
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED

_NARROWEST_COLUMN = 39
_STATUS_WIDTH = 21
_OTHER_ROWS = 6  # the banner, the counts, two blank lines and the prompt's two


@dataclass(frozen=True)
class Banner:
    headset: str
    trouble: str
    is_simulated: bool
    tests_reaction: bool


def board(
    console: Console,
    banner: Banner,
    notices: Sequence[str],
    everyone: Sequence[RosterStatus],
    shown: Sequence[RosterStatus],
) -> RenderableType:
    warnings = Text("\n".join(f" {harmless(notice, 240)}" for notice in notices), "yellow")
    taken = len(warnings.wrap(console, console.width)) if notices else 0
    rows = max(console.height - _OTHER_ROWS - taken, 1)
    top = [_banner(banner), _counts(everyone), *([warnings] if notices else [])]
    return Group(*top, Text(), _names(shown, console.width, rows))


def menu(status: RosterStatus) -> RenderableType:
    if count := status.enrolments:
        state = f"Has {counted(count, 'enrolment')} for this desk."
        if count < ENROLMENTS_WANTED:
            state += f" A sound baseline needs {ENROLMENTS_WANTED}."
    else:
        state = "Not enrolled for this desk, so a check cannot clear them."
    today = [f"Today: {_status(status).plain}."] if status.checks else []
    choices = [
        "1  Check again" if status.checks else "1  Check now",
        "2  Enrol: record a baseline, only after a good night's sleep",
    ]
    if status.checks:
        choices.append("3  See the last result, and note what was done")
    return page(status.name, state, *today, "", *choices)


def _banner(banner: Banner) -> RenderableType:
    left = Text.assemble((" Pre-shift desk", "bold"), f"  {datetime.now():%a %d %b %H:%M}")
    if banner.is_simulated:
        left.append("  ").append(" SIMULATED ", "reverse yellow")
    if banner.tests_reaction:
        left.append("  with reaction test", "dim")
    state = ("no signal", "bold reverse red") if banner.trouble else ("● ready", "green")
    line = Table.grid(expand=True)
    line.add_column(ratio=1, no_wrap=True)
    line.add_column(justify="right", no_wrap=True)
    line.add_row(left, Text.assemble(f"{harmless(banner.headset, 10)} ", state, " "))
    return line


def _counts(everyone: Sequence[RosterStatus]) -> Text:
    checked = sum(each.is_checked for each in everyone)
    unenrolled = sum(each.enrolments < ENROLMENTS_WANTED for each in everyone)
    return one_line(
        f" {checked} of {len(everyone)} checked today, {len(everyone) - checked} to go. "
        f"{unenrolled} still to enrol."
    )


def _names(shown: Sequence[RosterStatus], width: int, rows: int) -> RenderableType:
    across = max(min(math.ceil(len(shown) / rows), width // _NARROWEST_COLUMN), 1)
    rest: list[Text] = []
    if len(shown) > across * rows:  # those who are cleared can best be spared
        rows = max(rows - 1, 1)
        rest = [one_line(f" and {len(shown) - across * rows} more: type to find them", "dim")]
        shown = sorted(shown, key=_urgency)[: across * rows]
    rows = math.ceil(len(shown) / across)
    name_width = max(min(width // across - _STATUS_WIDTH - 2, 36), 4)
    lines = [Text(no_wrap=True, overflow="crop") for _ in range(rows)]
    for place, person in enumerate(shown):
        name = Text(harmless(person.name))
        status = _status(person)
        name.truncate(name_width, overflow="ellipsis", pad=True)
        status.truncate(_STATUS_WIDTH, pad=True)
        lines[place % rows].append_text(Text.assemble(" ", name, " ", status))
    return Group(*lines, *rest)


def _urgency(status: RosterStatus) -> int:
    labels = {check.result.label for check in status.checks}
    return 0 if "poor" in labels else 1 if not status.is_checked else 2 + (labels == {"good"})


def _status(status: RosterStatus) -> Text:
    """A later check does not hide an earlier warning."""
    if not status.checks:
        if status.was_stopped:
            return Text("check not finished", "yellow")
        if status.enrolments >= ENROLMENTS_WANTED:
            return Text("not checked")
        return Text(f"to enrol ({status.enrolments} of {ENROLMENTS_WANTED})", "cyan")
    *earlier, last = status.checks
    label = last.result.label
    word = "POOR" if label == "poor" else label or "no verdict"
    if label != "poor" and any(check.result.label == "poor" for check in earlier):
        return Text(f"{word}, was POOR", "bold red")
    return Text(f"{word} {last.time.astimezone():%H:%M}", f"bold {LABEL_COLOURS[label]}")
