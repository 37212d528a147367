"""One verdict from the lines of evidence: the worst of them."""

from collections.abc import Collection

from msgspec.structs import replace

from hypnostream.streamer.messages import (
    Eeg,
    Evidence,
    Label,
    PriorSleep,
    Reaction,
    Sleepiness,
    SleepQuality,
)

_WORST_FIRST: tuple[Label | None, ...] = ("poor", None, "uncertain", "good")
_NO_EEG = "No EEG was taken."
_NO_EVIDENCE = "No question was answered either. Answer them, and check again."


def worst(labels: Collection[Label | None]) -> Label | None:
    """A warning stands even where the EEG gave no verdict."""
    return min(labels, key=_WORST_FIRST.index)


def without_eeg(*, simulated: bool) -> SleepQuality:
    """The EEG's part of a check that took none."""
    eeg = Eeg(None, _NO_EEG, None, None, enrolments=0, taken=False)
    return SleepQuality(
        t=0,
        label=None,
        p_poor=None,
        basis="population",
        reason=_NO_EEG,
        evidence=Evidence(eeg),
        simulated=simulated,
    )


def combined(
    of_the_eeg: SleepQuality,
    sleepiness: Sleepiness | None,
    prior_sleep: PriorSleep | None,
    reaction: Reaction | None,
) -> SleepQuality:
    """The worst of the lines, with the reasons that decided it. `p_poor` remains the EEG's."""
    assert of_the_eeg.evidence
    evidence = replace(
        of_the_eeg.evidence, sleepiness=sleepiness, prior_sleep=prior_sleep, reaction=reaction
    )
    lines = evidence.lines.values()
    labels = [line.label for line in lines if of_the_eeg.has_eeg or line is not evidence.eeg]
    label = worst(labels) if labels else None
    reason = " ".join(line.reason for line in lines if line.label in (label, None))
    if not labels:
        reason += f" {_NO_EVIDENCE}"
    return replace(of_the_eeg, label=label, reason=reason, evidence=evidence)


def with_warning(result: SleepQuality, label: Label, reason: str) -> SleepQuality:
    """Add a warning that the site's policy asks for. Like a line, it can only worsen the result."""
    assert result.label != "normal"
    return replace(result, label=worst([result.label, label]), reason=f"{result.reason} {reason}")
