"""Scoring a night beside YASA, and how the cost grows. Needs the peers extra, and Linux.

    python benchmarks/whole_night.py

Both read one channel of 8 hours from an EDF file and stage it. Noise costs what EEG does.
"""

import one_thread  # noqa: F401, I001

import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import edfio
import mne
import numpy as np
import yasa
from ratios import Verdicts, eeg_like, fastest

import hypnostream

_OURS = "import sys; from hypnostream.__main__ import main; sys.argv[1:1] = ['score']; main()"
_YASA = """import sys, mne, yasa
yasa.SleepStaging(mne.io.read_raw_edf(sys.argv[1], preload=True), "Ch0").predict()"""
# A child's ru_maxrss begins at its parent's, so the child reports its own peak.
_PEAK = """import atexit, sys
atexit.register(lambda: print(open("/proc/self/status").read(), file=sys.stderr))
"""


def write_night(folder, n_channels, rate, hours):
    path = Path(folder, f"{n_channels}-{rate}-{hours}.edf")
    rows = np.tile(eeg_like(n_channels, rate, 3600), hours)
    edfio.Edf(
        [
            edfio.EdfSignal(row, rate, label=f"Ch{i}", physical_dimension="uV")
            for i, row in enumerate(rows)
        ]
    ).write(path)
    return path


def whole_process(program, path):
    """The least of three runs: seconds on the wall clock, and peak memory in MiB."""
    runs = []
    for _ in range(3):
        start = time.perf_counter()
        done = subprocess.run(
            [sys.executable, "-c", _PEAK + program, path],
            capture_output=True,
            text=True,
            check=True,
        )
        runs.append(
            (time.perf_counter() - start, int(done.stderr.split("VmHWM:")[1].split()[0]) / 1024)
        )
    return np.min(runs, axis=0)


def with_yasa(path):
    return yasa.SleepStaging(
        mne.io.read_raw_edf(path, preload=True, verbose=False), "Ch0"
    ).predict()


def main(folder):
    verdicts, night = Verdicts(), write_night(folder, 1, 100, 8)
    ours, theirs = whole_process(_OURS, night), whole_process(_YASA, night)
    print(
        "Whole process: {:.2f} s and {:.0f} MiB; YASA {:.2f} s and {:.0f} MiB".format(
            *ours, *theirs
        )
    )
    verdicts.check("times faster", theirs[0] / ours[0], "≥", 8)
    verdicts.check("share of its memory", ours[1] / theirs[1], "≤", 0.33)

    for rate in (100, 256):
        path = write_night(folder, 1, rate, 8)
        times = fastest(
            {"ours": partial(hypnostream.score, path), "YASA": partial(with_yasa, path)}, 5
        )
        print(f"A further night at {rate} Hz: {times['ours']:.2f} s; YASA {times['YASA']:.2f} s")
        verdicts.check("times faster", times["YASA"] / times["ours"], "≥", 4)

    paths = {
        "night": night,
        "long": write_night(folder, 1, 100, 80),
        "wide": write_night(folder, 10, 100, 8),
    }
    times = fastest({name: partial(hypnostream.score, path) for name, path in paths.items()}, 5)
    print("Growth")
    verdicts.check("time for ten times the length", times["long"] / times["night"], "≤", 11)
    verdicts.check("time for ten times the channels", times["wide"] / times["night"], "≤", 11)
    verdicts.check(
        "memory for ten times the length",
        whole_process(_OURS, paths["long"])[1] / ours[1],
        "≤",
        1.1,
    )
    verdicts.exit()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch:
        main(scratch)
