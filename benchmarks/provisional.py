"""How much sooner `stage_now` tells of sleep and of N3 than `stage`, and how often each is right.

    python benchmarks/provisional.py DATA

An onset is where the scorer's stage begins after two minutes without it, and lasts for a minute.
It counts if both kinds report it within five minutes, and neither did in the minute before.
"""

import math
import sys
from pathlib import Path

import numpy as np
from sklearn.metrics import cohen_kappa_score

import hypnostream
from hypnostream.models.staging.training.recordings import scorers_stages
from hypnostream.streamer.results.hypnogram import STAGES

KINDS = ("stage", "stage_now")
ONSETS = {"sleep": [1, 2, 3, 4], "N3": [3]}


def reported(path):
    """For each kind, the end of each window and its stage, which is -1 for none."""
    found = {kind: [] for kind in KINDS}
    for message in hypnostream.monitor(path, speed=math.inf, every=5):
        if message.kind in KINDS:
            stage = STAGES.index(message.stage) if message.stage else -1
            found[message.kind].append((int(message.t), stage))
    return {kind: np.array(rows).T for kind, rows in found.items()}


def delays(reports, scorer, wanted):
    is_in = np.isin(scorer, wanted)
    for epoch in range(4, len(scorer) - 1):
        if is_in[epoch : epoch + 2].all() and not is_in[epoch - 4 : epoch].any():
            since = [t[np.isin(stages, wanted)] - 30 * epoch for t, stages in reports.values()]
            firsts = [each[each > -60].min(initial=10**6) for each in since]
            if all(0 < first <= 300 for first in firsts):
                yield firsts


def main(data):
    nights = [(reported(path), scorers_stages(path)) for path in sorted(data.glob("nights/*.edf"))]
    for kind in KINDS:
        theirs, ours = [], []
        for reports, scorer in nights:
            t, stages = reports[kind]
            middle = (t - 15) // 30
            theirs.append(scorer[middle[middle < len(scorer)]])
            ours.append(stages[middle < len(scorer)])
        theirs, ours = np.concatenate(theirs), np.concatenate(ours)
        kappa = cohen_kappa_score(theirs[theirs >= 0], ours[theirs >= 0])
        changes = np.count_nonzero(np.diff(ours)) / sum(len(s) / 120 for _, s in nights)
        print(f"{kind}: kappa {kappa:.3f} at the window's middle; {changes:.0f} changes an hour")
    for name, wanted in ONSETS.items():
        found = np.array([row for night in nights for row in delays(*night, wanted)])
        sooner = found[:, 0] - found[:, 1]
        print(
            f"{len(found)} onsets of {name}: told after a median of {np.median(found, axis=0)} s. "
            f"stage_now is sooner by {np.median(sooner):.0f} s ({sooner.min()} to {sooner.max()})."
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))
