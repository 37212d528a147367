"""Our stager, YASA and GSSC on the same scored recordings. Needs the peers and gssc extras.

    python benchmarks/peers.py DATA

Every row runs behind our signal check, and an unscored epoch counts as wrong. The last two run
YASA and GSSC as their own manuals do, on every epoch. An error is the mean size over the nights.
"""

import contextlib
import io
import os
import sys
import warnings
from functools import partial
from pathlib import Path

import mne
import numpy as np
import yasa
from gssc.infer import EEGInfer
from ratios import Verdicts

from hypnostream.devices.source_spec import replay_file
from hypnostream.models.evaluation.metrics import strict_kappa
from hypnostream.models.loading import ModelSpec, load
from hypnostream.models.staging.training import recordings
from hypnostream.streamer.results.hypnogram import STAGES, Hypnogram

KAPPA_TARGETS = {
    "stager, live": 0.82,
    "stager, looking ahead": 0.83,
    "stager+gssc, live": 0.86,
    "stager+yasa, looking ahead": 0.83,
}


def ours(model, way):
    stage = recordings.staged_live if way == "live" else recordings.staged_afterwards
    return lambda path: stage(load(ModelSpec.named(model)).ensemble, replay_file(path))


def on_a_file(stage):
    return lambda path: stage(mne.io.read_raw_edf(path, preload=True))


def yasa_alone(raw):
    return yasa.SleepStaging(raw, raw.ch_names[0]).predict().proba[["WAKE", *STAGES[1:]]].to_numpy()


def gssc_alone(raw):
    os.environ["TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD"] = "1"  # as its files need since PyTorch 2.6
    with contextlib.redirect_stdout(io.StringIO()):
        infer = partial(EEGInfer(use_cuda=False, chunk_n=32).mne_infer, eog=[], eeg_drop=False)
        return np.eye(len(STAGES))[infer(raw, eeg=raw.ch_names[:1])[0]]


def minutes(numbers):
    """Of total sleep, sleep latency and N3."""
    found = Hypnogram([STAGES[n] if n >= 0 else None for n in numbers]).statistics()
    return np.array([found["total_sleep_min"], found["sleep_latency_min"], found["minutes"]["N3"]])


def on_nights(stage, paths):
    """Kappa over them all, and each one's errors in minutes."""
    theirs, staged, errors = [], [], []
    for path in paths:
        scorer, found = recordings.scorers_stages(path), stage(path)
        theirs.append(scorer[: len(found)])
        staged.append(found[: len(scorer)])
        numbers = np.where(np.isnan(staged[-1][:, 0]), -1, staged[-1].argmax(axis=1))
        errors.append(minutes(numbers) - minutes(theirs[-1]))
    return strict_kappa(np.concatenate(theirs), np.concatenate(staged)), np.array(errors)


def cold_starts(model, data):
    for name, (stage, paths) in recordings.unbroken_stages(data).items():
        if name == f"cold start in {stage}":
            staged = np.concatenate([*map(ours(model, "live"), paths)])
            staged = staged[~np.isnan(staged[:, 0])]
            yield f"{np.mean(staged.argmax(axis=1) == STAGES.index(stage)):.0%} of {stage}"


def main(data):
    ways = [(model, "live") for model in ("stager", "gssc", "stager+gssc")]
    ways += [(m, "looking ahead") for m in ("stager", "yasa", "gssc", "stager+yasa", "stager+gssc")]
    rows = {f"{model}, {way}": ours(model, way) for model, way in ways}
    rows |= {"YASA on its own": on_a_file(yasa_alone), "GSSC on its own": on_a_file(gssc_alone)}
    paths, kappas = sorted((data / "nights").glob("*.edf")), {}
    print("| Stager | Kappa | Total sleep | Sleep latency | N3 |", *(path.stem for path in paths))
    for name, stage in rows.items():
        kappas[name], errors = on_nights(stage, paths)
        cells = " | ".join(f"{error:.0f} min" for error in np.abs(errors).mean(axis=0))
        print(f"| {name} | {kappas[name]:.3f} | {cells} |", *errors.tolist(), flush=True)
    for model in ("stager", "gssc", "stager+gssc"):
        print(f"Started cold, {model} finds", " and ".join(cold_starts(model, data)), flush=True)
    verdicts = Verdicts()
    for name, target in KAPPA_TARGETS.items():
        verdicts.check(name, kappas[name], "≥", target)
    verdicts.exit()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    mne.set_log_level("ERROR")
    main(Path(sys.argv[1]))
