"""The words for a check's result, which the card, the history and the auditor's page share."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import counted
from hypnostream.streamer.messages import Label, Question, Rating, SleepQuality
from hypnostream.streamer.results.check_history import BaselineSummary, PastCheck
from hypnostream.streamer.results.check_progress import ENROLMENTS_WANTED

_TITLES = {
    "eeg": "Brain waves",
    "sleepiness": "Sleepiness",
    "prior_sleep": "Sleep",
    "reaction": "Reactions",
}


_QUESTIONS: dict[Question, str] = {
    "kss": "sleepiness",
    "slept": "sleep in 24 h",
    "slept_48": "sleep in 48 h",
    "awake": "hours awake",
}


class Line(NamedTuple):
    title: str
    label: Label | Rating | None  # gives the colour
    verdict: str  # empty where the line has none to give
    reason: str


def result_lines(result: SleepQuality) -> list[Line]:
    """The evidence, and all else that a reader of the result must not miss."""
    if not result.evidence:  # as in database format 1
        return [_judged("eeg", result.label, result.reason)]
    lines = [_judged(name, it.label, it.reason) for name, it in result.evidence.lines.items()]
    if not result.has_eeg:
        lines[0] = lines[0]._replace(verdict="")
    if result.skipped:
        names = ", ".join(_QUESTIONS[name] for name in result.skipped)
        lines.append(
            Line("Skipped", "uncertain", "Not answered", f"{names[0].upper()}{names[1:]}.")
        )
    if (forecast := result.forecast) and forecast.warns:
        lines.append(Line("Shift", "uncertain", "Uncertain", forecast.reason))
    elif forecast:
        verdict = "A group model's advice" if forecast.peak_kss else ""
        lines.append(Line("Shift", None, verdict, forecast.reason))
    if warnings := result.earlier_warnings:
        worst = max(reversed(warnings), key=lambda it: it.label == "poor")
        verdict = f"{worst.label.capitalize()} at {worst.time.astimezone():%H:%M}"
        if len(warnings) > 1:
            verdict += f", of {len(warnings)} warnings"
        lines.append(Line("Earlier", worst.label, verdict, harmless(worst.reason, 100)))
    return lines


def _judged(name: str, label: Label | Rating | None, reason: str) -> Line:
    return Line(_TITLES[name], label, (label or "no verdict").capitalize(), reason)


def remarks(result: SleepQuality) -> list[str]:
    """What qualifies a label, where there is room for only a few words."""
    found = {
        "dozed": result.dozed,
        "refit": result.evidence and result.evidence.eeg.refit,
        "no EEG": not result.has_eeg,
        f"skipped {len(result.skipped)}": result.skipped,
    }
    return [remark for remark, applies in found.items() if applies]


def baseline_sentences(baseline: BaselineSummary) -> list[str]:
    """What a baseline still needs, and what is held back from it."""
    sentences = []
    if not baseline.is_complete:
        sentences.append(
            f"A complete baseline needs {ENROLMENTS_WANTED} different days: "
            f"enrol on {ENROLMENTS_WANTED - baseline.days} more, after good sleep."
        )
    return sentences + [f"Held back: {reason}." for reason in baseline.held_back]


def totals(checks: Sequence[PastCheck]) -> str:
    def tally(*, simulated: bool) -> str:
        results = [check.result for check in checks if check.result.simulated == simulated]
        labels = Counter(result.label or "no verdict" for result in results)
        parts = ", ".join(f"{count} {label}" for label, count in labels.items())
        return counted(len(results), "check") + (f": {parts}" if parts else "")

    if not any(check.result.simulated for check in checks):
        return f"{tally(simulated=False)}."
    return f"{tally(simulated=False)}. Simulated, and not counted, {tally(simulated=True)}."
