"""The cost of a fast replay with three flags together, beside three runs with one flag each.

    python benchmarks/combined_flags.py

Each run is a whole process on two hours of a Muse. The cost of a run without any of the flags is
also taken off each, so that three start-ups cannot hide a slow combination.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import edfio
from ratios import Verdicts, eeg_like

RATE, SECONDS, ROUNDS = 256, 7200, 3
CHANNELS = ("TP9", "AF7", "AF8", "TP10")


def seconds_for(night, flags):
    command = ["-m", "hypnostream", "monitor", night, "--speed", "max", "--publish", "off"]
    start = time.perf_counter()
    subprocess.run([sys.executable, *command, *flags], capture_output=True, check=True)
    return time.perf_counter() - start


def main(folder):
    rows = zip(CHANNELS, eeg_like(len(CHANNELS), RATE, SECONDS), strict=True)
    signals = [
        edfio.EdfSignal(row, RATE, label=name, physical_dimension="uV") for name, row in rows
    ]
    edfio.Edf(signals).write(night := folder / "night.edf")

    singles = {
        "--events": ["--events"],
        "--every 5": ["--every", "5"],
        "--record": ["--record", folder / "copy.bdf", "--overwrite"],
    }
    runs = {"none": [], **singles, "all": [word for flags in singles.values() for word in flags]}
    rounds = [{name: seconds_for(night, it) for name, it in runs.items()} for _ in range(ROUNDS)]
    times = {name: min(each[name] for each in rounds) for name in runs}
    print(", ".join(f"{name} {seconds:.1f} s" for name, seconds in times.items()))

    verdicts = Verdicts()
    apart = sum(times[name] for name in singles)
    verdicts.check("together, over the sum of the three", times["all"] / apart, "<", 1)
    added = (times["all"] - times["none"]) / (apart - len(singles) * times["none"])
    verdicts.check("the same, counting only what the flags add", added, "<", 1.3)
    verdicts.exit()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
