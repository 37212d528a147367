"""Seeded damage to a sample of every format, with pieces repeated until a file has up to 1 MB.

    python benchmarks/fuzz.py [TRIES [SEED]]

Each try must give a result or one line, within 2 s and 300 MB. It needs the test extra.
"""

import sys
import tempfile
import time
import traceback
import warnings
from pathlib import Path

from hypothesis import HealthCheck, Phase, given, seed, settings
from peak_memory import peak_bytes
from ratios import Verdicts

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.damage import HYPNOGRAMS, PARSERS, damaged, damages, outcome

LARGEST = 2**20


def fuzz(path, write, parse, tries, number):
    """The seconds of the slowest try, and the number that ended otherwise than they should."""
    write(path)
    whole = path.read_bytes()
    parse(path)
    times = []
    faults = set()

    @seed(number)
    @settings(
        max_examples=tries,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    @given(damages(most_copies=10**6))
    def try_one(edits):
        path.write_bytes(damaged(whole, edits, LARGEST))
        began = time.process_time()
        try:
            outcome(parse, path)
        except Exception:
            if (fault := traceback.format_exc(limit=-2)[:700]) not in faults:
                print(path.name, edits, fault, sep="\n", flush=True)
            faults.add(fault)
        times.append(time.process_time() - began)
        if times[-1] > 2:
            print(f"{path.name} took {times[-1]:.1f} s with {edits}", flush=True)

    try_one()
    return max(times), len(faults)


def main(tries=100, number=0):
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        results = [
            fuzz(Path(folder) / name, *sample, tries, number)
            for name, sample in (PARSERS | HYPNOGRAMS).items()
        ]
    print(f"{len(results)} samples, each with {tries} tries")
    verdicts = Verdicts()
    verdicts.check("kinds of other outcome", sum(count for _, count in results), "≤", 0)
    verdicts.check("the slowest, in seconds", max(seconds for seconds, _ in results), "<", 2)
    verdicts.check("the most memory, in MB", peak_bytes() / 2**20, "<", 300)
    verdicts.exit()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
