"""A worn headband's faults, laid on scored recordings: our live kappa beside YASA's and GSSC's.

    python benchmarks/faults.py DATA [--ours] [--model FILE] [--seed N] [FAULT ...]

An unscored epoch counts as wrong. The peers need their extras, run as their own manuals say and
look ahead; `--ours` leaves them out. A FAULT is written as for `sim`, such as pops+sweat=2.
"""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from ratios import Verdicts

from hypnostream.devices.faults import parse_faults, with_faults
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.evaluation.metrics import strict_kappa
from hypnostream.models.loading import ModelSpec, load
from hypnostream.models.staging.training.recordings import scorers_stages, staged_live
from hypnostream.streamer.stream import Chunk, HighPass, StreamInfo

STATED = ", stated"  # after a high-pass, of which the stager is then told
BAND_PASS = "highpass+lowpass=0.4"
STRENGTHS = {
    "bridged": [1, 5], "detached": [1, 5], "shift": [0.5, 1, 1.5], "sweat": [0.5, 1, 2],
    "pops": [0.5, 1, 2], "noise": [0.5, 1, 2], "line": [0.5, 1, 4], "heartbeat": [0.5, 1, 3],
    "highpass": [0.5, 1.5], "lowpass": [1, 1.3], "movement": [1, 2], "loose": [1, 2],
    "packets": [1, 3],
}  # fmt: skip
FAULTS = [
    *(name if it == 1 else f"{name}={it}" for name, its in STRENGTHS.items() for it in its),
    BAND_PASS,
    BAND_PASS + STATED,
    "sweat+pops+line+heartbeat",
    "bridged+shift+pops+packets",
    "highpass+line+pops+noise=0.4",
]
MOST_LOSS = {"shift": 0.06, BAND_PASS: 0.06} | dict.fromkeys(
    [
        "bridged", "detached", "sweat", "pops", "noise", "line", "heartbeat", "lowpass",
        "highpass=0.5", BAND_PASS + STATED,
    ],
    0.03,
)  # fmt: skip


def faulty(path, fault, seed):
    strengths = parse_faults(fault.removesuffix(STATED))
    events = list(with_faults(replay_file(path), strengths, seed))
    if fault.endswith(STATED):
        events[0] = replace(events[0], highpass=HighPass(2 * strengths["highpass"], 2, "The bench"))
    return events


def as_raw(events):
    """With lost samples bridged, since the peers cannot take NaN."""
    import mne

    info = next(event for event in events if isinstance(event, StreamInfo))
    samples = np.hstack([event.samples[0] for event in events if isinstance(event, Chunk)])
    known = np.flatnonzero(~np.isnan(samples))
    volts = 1e-6 * np.interp(np.arange(len(samples)), known, samples[known])
    mne.set_log_level("ERROR")
    return mne.io.RawArray(volts[None], mne.create_info([info.channels[0]], info.rate, "eeg"))


def kappa(stage, nights, scorings):
    pairs = list(zip(scorings, map(stage, nights), strict=True))
    scorers = [scorer[: len(staged)] for scorer, staged in pairs]  # GSSC leaves out the last epoch
    ours = [staged[: len(scorer)] for scorer, staged in pairs]
    return strict_kappa(np.concatenate(scorers), np.concatenate(ours))


def main(given):
    stagers = {
        "Hypnostream": lambda events: staged_live(
            load(ModelSpec.named(given.model)).ensemble, events
        )
    }
    if not given.ours:
        from peers import gssc_alone, yasa_alone

        stagers["YASA"] = lambda events: yasa_alone(as_raw(events))
        stagers["GSSC"] = lambda events: gssc_alone(as_raw(events))
    paths, ours = sorted((given.data / "nights").glob("*.edf")), {}
    scorings = [scorers_stages(path) for path in paths]
    print("| Fault |", " | ".join(stagers), "|")
    for fault in ["", *(given.faults or FAULTS)]:
        nights = [faulty(path, fault, given.seed + number) for number, path in enumerate(paths)]
        kappas = [kappa(stage, nights, scorings) for stage in stagers.values()]
        ours[fault] = kappas[0]
        print(f"| {fault or 'None'} |", " | ".join(f"{it:.3f}" for it in kappas), "|", flush=True)
    verdicts = Verdicts()
    for fault in filter(ours.__contains__, MOST_LOSS):
        verdicts.check(f"kappa lost to {fault}", ours[""] - ours[fault], "≤", MOST_LOSS[fault])
    verdicts.exit()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("faults", nargs="*")
    parser.add_argument("--ours", action="store_true")
    parser.add_argument("--model", default="stager")
    parser.add_argument("--seed", type=int, default=0)
    main(parser.parse_intermixed_args())
