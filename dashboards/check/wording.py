"""The words for a check's result, which the card, the history and the auditor's page share."""

from collections import Counter
from collections.abc import Sequence

from hypnostream.dashboards.text.words import counted
from hypnostream.streamer.messages import Label, Rating, SleepQuality
from hypnostream.streamer.results.check_history import PastCheck

_TITLES = {
    "eeg": "Brain waves",
    "sleepiness": "Sleepiness",
    "prior_sleep": "Sleep",
    "reaction": "Reactions",
}


def evidence_lines(result: SleepQuality) -> list[tuple[str, Label | Rating | None, str]]:
    """The title, label and reason of each. A result in database format 1 has only the EEG."""
    if not result.evidence:
        return [(_TITLES["eeg"], result.label, result.reason)]
    return [(_TITLES[name], it.label, it.reason) for name, it in result.evidence.lines.items()]


def totals(checks: Sequence[PastCheck]) -> str:
    def tally(*, simulated: bool) -> str:
        results = [check.result for check in checks if check.result.simulated == simulated]
        labels = Counter(result.label or "no verdict" for result in results)
        parts = ", ".join(f"{count} {label}" for label, count in labels.items())
        return counted(len(results), "check") + (f": {parts}" if parts else "")

    if not any(check.result.simulated for check in checks):
        return f"{tally(simulated=False)}."
    return f"{tally(simulated=False)}. Simulated, and not counted, {tally(simulated=True)}."
