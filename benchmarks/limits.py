"""Files that are built to be slow, each given to `inspect` in a process of its own.

    python benchmarks/limits.py [NAME...]

Each must give a result or one line within 2 s and 300 MB, start-up included. It runs on POSIX.
"""

import os
import random
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from ratios import Verdicts

MB = 10**6
STAGES = ("W", "N1", "N2", "N3", "REM")


def clock(seconds):
    return f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def rows(count, row, heading=""):
    return heading + "".join(f"{row(n, STAGES[n // 600 % 5])}\n" for n in range(count))


def noise(alphabet, size):
    return "".join(random.Random(0).choices(alphabet, k=size))


def edf_annotations(count):
    notes = b"+0\x14\x14\0" + b"".join(b"+%d\x1530\x14W\x14\0" % n for n in range(count))
    notes = notes.ljust(len(notes) + len(notes) % 2, b"\0")
    fixed = f"{0:<8}{'':160}01.01.2000.00.00{512:<8}{'EDF+C':44}{1:<8}{0:<8}{1:<4}"
    signal = f"{'EDF Annotations':104}{-1:<8}{1:<8}{-32768:<8}{32767:<88}{len(notes) // 2:<40}"
    return (fixed + signal).encode() + notes


XML_EVENT = "<ScoredEvent><EventConcept>{1}</EventConcept><Start>{0}</Start></ScoredEvent>"
FILES = {
    # Beyond the limits.
    "lines.txt": lambda: "W\n" * 7_900_000,
    "codes.txt": lambda: "1\n2\n" * 3_900_000,
    "blank.txt": lambda: "\n" * 15 * MB + "W",
    "line.txt": lambda: "W," * 7 * MB,
    "word.txt": lambda: "W" * 14 * MB,
    "quote.csv": lambda: 'onset,stage\n0,"W\n' + "30,N2\n" * 2 * MB,
    "quotes.csv": lambda: '"' + ("W " * 30_000 + "\n") * 230,
    "lists.json": lambda: "[" + "[]," * 5 * MB + "[]]",
    "deep.json": lambda: "[" * 300_000,
    "string.json": lambda: '["' + "a" * 15 * MB + '"]',
    "number.json": lambda: "[1," + "9" * 15 * MB + "]",
    "elements.xml": lambda: "<a>" + "<b/>" * 3 * MB + "</a>",
    "deep.xml": lambda: "<a>" * 190_000 + "</a>" * 190_000,
    "wide.csv": lambda: ("1," * 30_000 + "1\n") * 250,
    "ragged.csv": lambda: "W," * 250 + "\n" + "W\n" * 90_000,
    "letters.txt": lambda: noise("abc \n", 15 * MB),
    "marks.txt": lambda: noise('0123456789:.,;-"\n \t', 15 * MB),
    "few marks.txt": lambda: noise('0123456789:.,;-"\n \t', MB),
    "dashes.txt": lambda: ("-" * 60_000 + "\n") * 250,
    "colons.txt": lambda: ("1 T:" * 15_000 + "\n") * 250,
    "digits.csv": lambda: ("1" * 30_000 + "," + "1" * 30_000 + "x\n") * 250,
    "spaces.txt": lambda: ("W" + " " * 60_000 + "x\n") * 250,
    "comments.txt": lambda: "# W=1 N2=3 start: 23:00:00\n" * 95_000 + "W\n",
    "titles.txt": lambda: rows(95_000, lambda n, _: f"x{n % 99:x}") + "W\n" * 9,
    "annotations.edf": lambda: edf_annotations(MB),
    # The largest within them.
    "by sample.txt": lambda: "".join(f"{n % 5}\n" * 3000 for n in range(2600)),
    "sixty days.txt": lambda: rows(172_000, lambda _, stage: stage),
    "list.txt": lambda: rows(99_000, lambda _, stage: stage),
    "seconds.csv": lambda: rows(86_400, "{},1,{}".format, "onset,duration,stage\n"),
    "clock.csv": lambda: rows(86_400, lambda n, s: f"{clock(n)},{s}", "time,stage\n"),
    "dated.txt": lambda: rows(86_400, lambda n, s: f"2024-03-14 {clock(n)} {s}"),
    "ends.csv": lambda: rows(
        86_400, lambda n, s: f"{clock(n)},{clock(n + 1)},{s}", "start,end,stage\n"
    ),
    "objects.jsonl": lambda: rows(86_400, '{{"onset": {}, "stage": "{}"}}'.format),
    "luna.annot": lambda: rows(86_400, lambda n, s: f"{s} 14-03-24-{clock(n)} +1"),
    "nsrr.xml": lambda: f"<a>{rows(60_000, XML_EVENT.format)}</a>",
}


def inspected(path):
    """Its seconds, its peak in MB, and what it printed first."""
    with tempfile.TemporaryFile("w+") as output:
        began = time.perf_counter()
        command = [sys.executable, "-m", "hypnostream", "inspect", path]
        with subprocess.Popen(command, stdout=output, stderr=output) as process:
            _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        output.seek(0)
        lines = output.read().splitlines()
    assert os.waitstatus_to_exitcode(status) == 0 or len(lines) == 1, lines
    return seconds, usage.ru_maxrss / 1024, lines[0]


def write(path):
    content = FILES[path.name]()
    path.write_bytes(content if isinstance(content, bytes) else content.encode())


def main(names):
    worst = [0, 0]
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1) as pool:
        for name in names or FILES:
            pool.submit(write, path := Path(folder) / name).result()  # or our size would be its too
            seconds, megabytes, said = inspected(path)
            print(f"{name:<16}{seconds:5.1f} s{megabytes:6.0f} MB  {said[:90]}", flush=True)
            worst = [max(worst[0], seconds), max(worst[1], megabytes)]
    verdicts = Verdicts()
    verdicts.check("the slowest, in seconds", worst[0], "<", 2)
    verdicts.check("the largest, in MB", worst[1], "<", 300)
    verdicts.exit()


if __name__ == "__main__":
    main(sys.argv[1:])
