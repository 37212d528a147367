"""Picks the epochs that a scorer's time is best spent on."""

from dataclasses import dataclass

import numpy as np

from hypnostream.dashboards.text.words import counted
from hypnostream.streamer.results.hypnogram import STAGES, StageName
from hypnostream.streamer.results.scored_night import ScoredNight

_MOST = 8
_APART = 50  # the night over this is the least distance between two, so each is another passage
_DOUBTFUL = 0.3  # a lead of the likeliest stage over the next one


@dataclass(frozen=True)
class Doubt:
    epoch: int
    ranked: list[tuple[StageName, float]]  # the two likeliest stages
    reference: StageName | None
    reason: str


def close_calls(night: ScoredNight) -> list[int]:
    """The epochs on which the model is unsure."""
    second, first = np.sort(night.probabilities, axis=1)[:, -2:].T
    return np.flatnonzero(first - second < _DOUBTFUL).tolist()


def second_look(night: ScoredNight) -> list[Doubt]:
    """Up to half are the surest disagreements with a reference.

    Next come the longest passages on which an ensemble disagrees, and then the closest calls.
    """
    shares = np.nan_to_num(night.probabilities)
    first = shares.max(axis=1)
    theirs = night.reference.stages if night.reference else [None] * len(shares)
    differing = [e for e, ours in enumerate(night.stages) if ours and theirs[e] not in (ours, None)]
    close = close_calls(night)
    chosen: dict[int, str] = {}
    differing.sort(key=lambda e: -first[e])
    close.sort(key=lambda e: first[e])
    for reasons, room in (
        (dict.fromkeys(differing, "Differs from the reference"), _MOST // 2),
        (_disputed_passages(night), _MOST),
        (dict.fromkeys(close, "A close call"), _MOST),
    ):
        for epoch, reason in reasons.items():
            if len(chosen) < room and all(
                abs(epoch - other) > len(shares) / _APART for other in chosen
            ):
                chosen[epoch] = reason
    return [
        Doubt(
            e,
            [(STAGES[i], float(shares[e, i])) for i in np.argsort(-shares[e])[:2]],
            theirs[e],
            reason,
        )
        for e, reason in sorted(chosen.items())
    ]


def _disputed_passages(night: ScoredNight) -> dict[int, str]:
    """The first epoch of each, the longest first, with what was said of it."""
    epochs = np.array(sorted(night.disputes), int)
    passages = np.split(epochs, np.flatnonzero(np.diff(epochs) > 1) + 1) if len(epochs) else []
    found = {}
    for passage in sorted(passages, key=len, reverse=True):
        start = int(passage[0])
        said = ", ".join(f"{name} {stage}" for name, stage in night.disputes[start].items())
        found[start] = f"Opinions differ for {counted(len(passage), 'epoch')}: {said}"
    return found
