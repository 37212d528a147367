"""One verdict from the lines of evidence: the worst of them."""

from collections.abc import Collection

from msgspec.structs import replace

from hypnostream.streamer.messages import Label, PriorSleep, Reaction, Sleepiness, SleepQuality

_WORST_FIRST: tuple[Label | None, ...] = ("poor", None, "uncertain", "good")


def worst(labels: Collection[Label | None]) -> Label | None:
    """A warning stands even where the EEG gave no verdict."""
    return min(labels, key=_WORST_FIRST.index)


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
    label = worst([line.label for line in lines])
    reason = " ".join(line.reason for line in lines if line.label in (label, None))
    return replace(of_the_eeg, label=label, reason=reason, evidence=evidence)
