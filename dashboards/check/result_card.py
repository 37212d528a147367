"""The result of a check, in plain words."""

from collections.abc import Sequence

from rich import box
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from hypnostream.dashboards.check.wording import baseline_sentences, result_lines
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import LABEL_COLOURS, counted, duration
from hypnostream.streamer.messages import NightSummary, SleepQuality
from hypnostream.streamer.results.check_history import Action, BaselineSummary
from hypnostream.streamer.results.check_progress import DISCLAIMER

_HEADLINES: dict[str | None, str] = {
    "good": "No sign of a sleepless night",
    "uncertain": "This check cannot clear the person",
    "poor": "Signs of too little sleep",
    None: "Nothing can be said",
}
_NEXT: dict[str | None, str] = {
    "good": "Carry on as usual. This does not rule out tiredness: if the person feels tired, "
    "believe them.",
    "uncertain": "Ask how the person slept, and go by your usual procedure.",
    "poor": "Talk with the person about their sleep before the shift. Rested people sometimes "
    "get this result too.",
    None: "Put that right, and run the check again.",
}
_AFTER_DOZING = "Falling asleep within minutes is itself a warning. Talk with the person first."
_AFTER_A_WARNING = "There is a warning all the same. Ask how the person slept, and check again."
_REFIT_HEADLINE = "The headset's fit, or its wearer, is in doubt"
_AFTER_A_MISMATCH = "Refit the headset, make sure who is wearing it, and check again."
_AFTER_AN_EARLIER_WARNING = "This does not undo the earlier warning. Talk with the person first."
_AFTER_SKIPPING = "Ask the skipped questions yourself, since the result leaves them out."
_NOT_STORED = "NOT STORED in the history. Write this result down."
_BRIEF_DISCLAIMER = "A screening aid, and never the only ground for a decision about a person."
_BAND_WORDS = {
    "theta": "Slow waves (theta)",
    "alpha": "Resting rhythm (alpha)",
    "beta": "Fast waves (beta)",
}
_RATINGS = {"good": "good (7 h or more)", "normal": "normal (5 to 7 h)", "poor": "poor (under 5 h)"}


def result_card(
    result: SleepQuality, headset: str, *, brief: bool = False, actions: Sequence[Action] = ()
) -> RenderableType:
    """A check's result. A `brief` one omits the EEG's numbers, to leave room for a question."""
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    for line in result_lines(result):
        verdict = f"{line.verdict}. " if line.verdict else "", f"bold {LABEL_COLOURS[line.label]}"
        table.add_row(line.title, Text.assemble(verdict, harmless(line.reason, 600)))
    for heading, text in ({} if brief else _details(result, headset)).items():
        table.add_row(heading, Text(text))
    if actions:
        table.add_row("Done", Text(harmless(str(actions[-1]), 120)))
    else:
        table.add_row("Next", _advice(result))

    colour = LABEL_COLOURS[result.label]
    badge = f" {(result.label or 'no verdict').upper()} "
    headline = Text.assemble((badge, f"bold reverse {colour}"), "  ", (_headline(result), "bold"))
    if result.stored is False:
        headline.append(f"\n{_NOT_STORED}", "bold red")
    title = Text("Pre-shift check" + (f": {harmless(result.person, 44)}" if result.person else ""))
    if result.simulated:
        title.append(" · SIMULATED", "yellow")
    small_print = [Text(_BRIEF_DISCLAIMER, "dim")] if brief else [Text(), Text(DISCLAIMER, "dim")]
    body = Group(headline, Text(), table, *small_print)
    return Panel(body, box.ROUNDED, title=title, title_align="left", border_style=colour, width=80)


def _headline(result: SleepQuality) -> str:
    if result.needs_only_a_refit:
        return _REFIT_HEADLINE
    if result.label == "good" and result.earlier_warnings:
        return "No warning now, but there was one earlier"
    return _HEADLINES[result.label] + ("" if result.has_eeg else ", without EEG")


def _advice(result: SleepQuality) -> str:
    lines = result.evidence.lines.values() if result.evidence else ()
    if result.dozed:
        return _AFTER_DOZING
    if result.needs_only_a_refit:
        return _AFTER_A_MISMATCH
    if result.label is None and any(line.label == "uncertain" for line in lines):
        return _AFTER_A_WARNING
    if result.label == "good" and result.earlier_warnings:
        return _AFTER_AN_EARLIER_WARNING
    if result.label == "good" and result.skipped:
        return _AFTER_SKIPPING
    return _NEXT[result.label]


def _details(result: SleepQuality, headset: str) -> dict[str, str]:
    rows = _about_the_eeg(result, headset) if result.has_eeg else {}
    if result.night:
        rows["Last night"] = _night(result.night)
    if result.policy and result.policy.name:
        rows["Policy"] = harmless(result.policy.name)
    return rows


def _about_the_eeg(result: SleepQuality, headset: str) -> dict[str, str]:
    eeg = result.evidence and result.evidence.eeg
    rows = {}
    if result.changes_db:
        rows["Changes"] = "\n".join(_change(*item) for item in result.changes_db.items())
    if result.p_poor is not None and not (eeg and eeg.refit):
        rows["Weight"] = f"The EEG is {result.p_poor:.0%} towards lost sleep; 50% says nothing."
    rows["Against"] = f"Other people, eyes {result.eyes}."
    if eeg and eeg.enrolments:
        baseline = BaselineSummary(eeg.enrolments, eeg.days or 0, eeg.held_back)
        count = counted(eeg.enrolments, "rested recording")
        sentences = [f"A baseline of {count}, eyes {result.eyes}.", *baseline_sentences(baseline)]
        rows["Against"] = " ".join(sentences)
    usable = f"{result.clean_seconds} of {result.seconds} seconds usable"
    return rows | {"Signal": f"{usable}, from {harmless(headset)}."}


def _change(band: str, decibels: float) -> str:
    percent = 100 * (10 ** (decibels / 10) - 1)
    words = f"{'up' if percent > 0 else 'down'} {abs(percent):.0f}%"
    return (
        f"{_BAND_WORDS[band]} {words if abs(decibels) >= 0.5 else 'unchanged'} ({decibels:+.1f} dB)"
    )


def _night(night: NightSummary) -> str:
    if night.efficiency_percent is None:
        return "None of the recording could be staged."
    text = (
        f"{duration(night.total_sleep_min * 60)} asleep, efficiency {night.efficiency_percent:.0f}%"
    )
    if night.unscored_min:
        text += f", {duration(night.unscored_min * 60)} unscored"
    rating = _RATINGS[night.rating] if night.rating else "not rated, for the part unscored"
    return f"{text}: {rating}, if the recording covers the whole night."
