"""`serve` with 32 Muses over LSL in real time, each with its motion and PPG, and each recorded.

    python benchmarks/ward.py [MINUTES]

The headsets are sent by other processes. Memory is read from /proc, so this needs Linux.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import ExitStack
from pathlib import Path

from ratios import Verdicts

import hypnostream

SUPPORT = Path(__file__).parents[1] / "tests" / "support"
BEDS = 32
ENDPOINT = "tcp://127.0.0.1:5631"


def usage(process):
    """Its processor seconds and its resident megabytes."""
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    seconds = (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
    return seconds, int(fields[21]) * os.sysconf("SC_PAGE_SIZE") / 2**20


def listen(subscriber, seconds):
    """How many good seconds each bed has had."""
    good = Counter()
    end = time.monotonic() + seconds
    while time.monotonic() < end:
        if (message := subscriber.receive(1)) and message.signal[1] == "good":
            good[message.source] += 1
    return good


def main(minutes):
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        # Without multicast, liblsl finds only the outlets within its range of ports.
        config = (
            (SUPPORT / "lsl_api.cfg").read_text().replace("[ports]", "[ports]\nPortRange = 256")
        )
        Path(folder, "lsl_api.cfg").write_text(config)
        environment = os.environ | {
            "LSLAPICFG": f"{folder}/lsl_api.cfg",
            "PYTHONPATH": str(SUPPORT),
        }

        def start(program, *arguments):
            confined = (
                f"import loopback; loopback.confine_lsl({environment['LSLAPICFG']!r}); {program}"
            )
            command = [sys.executable, "-c", confined, *arguments]
            process = stack.enter_context(
                subprocess.Popen(command, env=environment, stdout=subprocess.PIPE)
            )
            stack.callback(process.kill)
            return process

        addresses = [f"{number:02}" for number in range(BEDS)]
        sending = f"import pylsl, muse_outlets; muse_outlets.send(pylsl, 'muselsl', {addresses})"
        assert start(sending).stdout.readline().strip() == b"ready"
        beds = "".join(f'[beds.bed-{it}]\nsource = "lsl:Muse{it}"\n' for it in addresses)
        Path(folder, "ward.toml").write_text(f'publish = "{ENDPOINT}"\nfolder = "nights"\n{beds}')
        subscriber = stack.enter_context(hypnostream.Subscriber(ENDPOINT, kinds=["bands"]))
        server = start(
            "from hypnostream.__main__ import main; main()", "serve", f"{folder}/ward.toml"
        )

        listen(subscriber, 100)
        seconds_before, memory_before = usage(server)
        good = listen(subscriber, 60 * minutes)
        seconds, memory = usage(server)

    print(f"{len(good)} beds for {minutes:g} min: {memory_before:.0f} MB, and then {memory:.0f} MB")
    verdicts = Verdicts()
    fewest = min(good[f"bed-{it}"] for it in addresses)
    verdicts.check(
        "good seconds of the worst bed, over real time", fewest / (60 * minutes), "≥", 0.97
    )
    verdicts.check("share of a core", (seconds - seconds_before) / (60 * minutes), "<", 0.5)
    verdicts.check("memory at the end, over that after 100 s", memory / memory_before, "≤", 1.1)
    verdicts.exit()


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 5)
