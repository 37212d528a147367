"""`check --quick` beside the full check, on real waking EEG.

    python benchmarks/quick_check.py DATA

Each recording is checked both ways, through the check's own code, against baselines that do not
hold it. Times are seconds of recording, without the lead-in.
"""

import random
import sys
from collections import defaultdict
from itertools import combinations
from pathlib import Path
from statistics import median

import numpy as np
from ratios import Verdicts

from hypnostream.checking.acquisition import plan_resting_eeg, staging_pipeline
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.quality.baseline import reviewed
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.streamer.stream import Chunk, StreamInfo

BASELINES = 8  # drawn for each recording
ENROLLED_S = 65  # of a resting recording, whose remainder is checked


def read(path):
    events = list(replay_file(path))
    info = next(event for event in events if isinstance(event, StreamInfo))
    return info, np.hstack([event.samples for event in events if isinstance(event, Chunk)])


def sit(recording, eyes, baselines, quick=False):
    """One pass over the recording serves all the baselines."""
    info, samples = recording
    sittings = [
        RestingEeg(eyes, baseline, plan_resting_eeg(None, guided=False, quick=quick))
        for baseline in baselines
    ]
    pipeline = staging_pipeline("benchmark", None, *sittings)
    pipeline.configure(info)
    pipeline.push(Chunk(samples))
    return sittings


def enrolment_of(recording, eyes):
    [sitting] = sit(recording, eyes, [None])
    return None if sitting.obstacle else sitting.enrolment()


def by_prefix(folder):
    groups = defaultdict(list)
    for path in sorted(folder.glob("*.edf")):
        if enrolment := enrolment_of(recording := read(path), "open"):
            groups[path.stem.split("_")[0]].append((recording, enrolment))
    return groups


def muse_cases(muse):
    draw = random.Random(0)
    days = by_prefix(muse / "days")

    def baselines(without=None):
        chosen = (draw.sample([it for it in days if it != without], 3) for _ in range(BASELINES))
        return [reviewed([draw.choice(days[day])[1] for day in three]) for three in chosen]

    for day, runs in days.items():
        for recording, _ in runs:
            yield "Muse days", recording, "open", baselines(without=day)
    for [(recording, _)] in by_prefix(muse / "strangers").values():
        yield "Muse stand-ins", recording, "open", baselines()
    for sessions in by_prefix(muse / "fit").values():
        for recording, own in sessions:
            if others := [each for _, each in sessions if each is not own]:
                chosen = combinations(others, min(len(others), 3))
                yield "Other Muse wearers", recording, "open", [reviewed(it) for it in chosen]


def resting_cases(folder):
    people = []
    for path in sorted(folder.glob("*.edf")):
        info, samples = read(path)
        cut = round(ENROLLED_S * info.rate)
        if samples.shape[1] > 2 * cut and (own := enrolment_of((info, samples[:, :cut]), "closed")):
            people.append(((info, samples[:, cut:]), own))
    for recording, own in people:
        yield "Resting", recording, "closed", [[own]]
        others = [[each] for _, each in people if each is not own]
        yield "Resting stand-ins", recording, "closed", others


def main(data):
    groups = defaultdict(list)
    for name, *case in (*muse_cases(data / "muse"), *resting_cases(data / "awake")):
        for both in zip(sit(*case), sit(*case, quick=True), strict=True):
            groups[name].append([sitting.result(0) for sitting in both])

    verdicts = Verdicts()
    more_passed = 0
    for name, pairs in groups.items():
        same = np.mean([full.label == quick.label for full, quick in pairs])
        full, quick = (
            [result.seconds for result in results if result.label == "good"]
            for results in zip(*pairs, strict=True)
        )
        print(f"{name}: {len(pairs)} checks, the same label in {same:.0%}")
        for mode, seconds in (("full", full), ("quick", quick)):
            print(f"  {mode}: {len(seconds)} good, in a median of {median(seconds or [0]):.0f} s")
        if "stand-ins" in name:
            more_passed += len(quick) - len(full)
        else:
            verdicts.check("median seconds for good", median(quick), "≤", 90)
            verdicts.check("share with the same label", same, "≥", 0.9)
    print("All stand-ins together")
    verdicts.check("more of them passed", more_passed, "≤", 0)
    verdicts.exit()


if __name__ == "__main__":
    main(Path(sys.argv[1]))
