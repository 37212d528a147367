"""Picks the epochs that a scorer's time is best spent on."""

from dataclasses import dataclass

import numpy as np

from hypnostream.streamer.hypnogram import STAGES, StageName
from hypnostream.streamer.night import StagedNight

_MOST = 8
_APART = 50  # the night over this is the least distance between two, so each is another passage
_DOUBTFUL = 0.3  # a lead of the likeliest stage over the next one


@dataclass(frozen=True)
class Doubt:
    epoch: int
    ranked: list[tuple[StageName, float]]  # the two likeliest stages
    reference: StageName | None
    reason: str


def second_look(night: StagedNight) -> list[Doubt]:
    """The closest calls and, for up to half, the surest disagreements with a reference."""
    shares = np.nan_to_num(night.probabilities)
    second, first = np.sort(shares, axis=1)[:, -2:].T
    theirs = night.reference.stages if night.reference else [None] * len(shares)
    differing = [e for e, ours in enumerate(night.stages) if ours and theirs[e] not in (ours, None)]
    close = [e for e, ours in enumerate(night.stages) if ours and first[e] - second[e] < _DOUBTFUL]
    chosen: dict[int, str] = {}
    for epochs, room, reason in (
        (sorted(differing, key=lambda e: -first[e]), _MOST // 2, "Differs from the reference"),
        (sorted(close, key=lambda e: first[e]), _MOST, "A close call"),
    ):
        for epoch in epochs:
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
