"""The desk's screens: the roster as it stands, and what can be done for one person."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.check.kiosk import one_line, page
from hypnostream.dashboards.check.wording import baseline_sentences, remarks
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import LABEL_COLOURS, counted
from hypnostream.streamer.results.check_history import AuditEntry, RosterStatus, warnings_among
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED

_NARROWEST_COLUMN = 39
_USUAL_STATUS = 19
_WIDEST_NAME = 36
_OTHER_ROWS = 6  # the banner, the counts, two blank lines and the prompt's two


@dataclass(frozen=True)
class Banner:
    headset: str | None  # None without EEG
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
    lines = []
    if (baseline := status.baseline) and baseline.recordings:
        count = counted(baseline.recordings, "enrolment")
        lines += [f"The baseline for this desk has {count}.", *baseline_sentences(baseline)]
    elif baseline:
        lines.append("Not enrolled for this desk, so a check cannot clear them.")
    if status.checks:
        lines.append(f"Last check: {_status(status).plain}.")
    for warning in warnings_among(status.entries)[-2:]:
        when = f"{warning.time.astimezone():%H:%M}"
        lines.append(f"At {when}, {warning.label}: {harmless(warning.reason, 120)}")
    lines += ["", "1  Check again" if status.checks else "1  Check now"]
    if baseline:
        lines.append("2  Enrol: record a baseline, only after a good night's sleep")
    if status.checks:
        lines.append("3  See the last result, and record what was done")
    return page(status.name, *lines)


def _banner(banner: Banner) -> RenderableType:
    left = Text.assemble((" Pre-shift desk", "bold"), f"  {datetime.now():%a %d %b %H:%M}")
    if banner.is_simulated:
        left.append("  ").append(" SIMULATED ", "reverse yellow")
    if banner.tests_reaction:
        left.append("  with reaction test", "dim")
    state = ("no signal", "bold reverse red") if banner.trouble else ("● ready", "green")
    if banner.headset is None:
        state = " NO EEG ", "reverse yellow"
    line = Table.grid(expand=True)
    line.add_column(ratio=1, no_wrap=True)
    line.add_column(justify="right", no_wrap=True)
    line.add_row(left, Text.assemble(f"{harmless(banner.headset or '', 10)} ", state, " "))
    return line


def _counts(everyone: Sequence[RosterStatus]) -> Text:
    checked = sum(each.is_checked for each in everyone)
    unenrolled = sum(not each.is_enrolled for each in everyone)
    return one_line(
        f" {checked} of {len(everyone)} checked, {len(everyone) - checked} to go. "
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
    room = width // across - 2
    lines = [Text(no_wrap=True, overflow="crop") for _ in range(rows)]
    for place, person in enumerate(shown):
        name = Text(harmless(person.name))
        status = _status(person)
        # A long status takes its room from the name.
        name_width = max(min(room - max(status.cell_len, _USUAL_STATUS), _WIDEST_NAME), 6)
        name.truncate(name_width, overflow="ellipsis", pad=True)
        status.truncate(max(room - name_width, 1), overflow="ellipsis", pad=True)
        lines[place % rows].append_text(Text.assemble(" ", name, " ", status))
    return Group(*lines, *rest)


def _urgency(status: RosterStatus) -> int:
    labels = {warning.label for warning in warnings_among(status.entries)}
    return 0 if "poor" in labels else 1 if labels else 3 if status.is_checked else 2


def _status(status: RosterStatus) -> Text:
    """Neither a later check nor a stopped one hides a warning."""
    last = status.checks[-1] if status.checks else None
    others = [entry for entry in status.entries if entry is not last]
    warned = {warning.label for warning in warnings_among(others)}
    if last:
        label = last.result.label
        parts: list[str] = ["POOR" if label == "poor" else label or "no verdict"]
        colour = f"bold {LABEL_COLOURS[label]}"
    else:
        label = None
        words, colour = _without_a_check(status)
        parts = [words]
    if "poor" in warned and label != "poor":
        parts.append("was POOR")
        colour = "bold red"
    elif warned and label in ("good", None):
        parts.append("was uncertain")
        colour = "bold yellow"
    if last:
        parts += remarks(last.result)
    elif status.baseline and status.baseline.held_back:
        parts.append(f"{len(status.baseline.held_back)} held")
    when = f" {last.time.astimezone():%H:%M}" if last and len(parts) == 1 else ""
    return Text(", ".join(parts) + when, colour)


def _without_a_check(status: RosterStatus) -> tuple[str, str]:
    if any(isinstance(entry, AuditEntry) and entry.is_aborted_check for entry in status.entries):
        return "not finished", "yellow"
    if status.baseline and not status.baseline.is_complete:
        return f"to enrol ({status.baseline.days} of {ENROLMENTS_WANTED})", "cyan"
    return "not checked", ""
