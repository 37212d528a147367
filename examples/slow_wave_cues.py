"""Plays a click on slow waves' peaks in stable N2 and N3, with blocks of silent shams.

For research only, under a protocol with ethical approval. It is not a treatment.

    pip install sounddevice
    hypnostream monitor lsl --upstates --control 5557 --record night.bdf
    python examples/slow_wave_cues.py --delay 0.06

Each cue and each sham is marked in the recording, at the peak that it was aimed at. Measure the
delay of your radio and your sound card, and set the volume while the sleeper is still awake.
"""

import argparse
import random
import sys
import time
from collections.abc import Callable, Iterator
from datetime import UTC, datetime

import numpy as np

import hypnostream

BLOCK = 5  # cues
BETWEEN_CUES_S = 2.0
BETWEEN_BLOCKS_S = 6.0
MOST_LATE_S = 0.02
MOST_EARLY_S = 0.5  # any more, and this computer's clock differs from the monitor's


def conditions(seed: int | None) -> Iterator[tuple[str, float]]:
    """Each cue's condition and the pause after it. Each pair of blocks comes in random order."""
    order = random.Random(seed)
    while True:
        for condition in order.sample(["cue", "sham"], 2):
            yield from [(condition, BETWEEN_CUES_S)] * (BLOCK - 1)
            yield condition, BETWEEN_BLOCKS_S


def click() -> Callable[[], object]:
    """Prepare 50 ms of pink noise, and return the function that plays it."""
    try:
        import sounddevice
    except (ImportError, OSError):
        sys.exit("There is no sound. Run `pip install sounddevice`, or pass --dry-run.")
    rate = 44_100
    spectrum = np.fft.rfft(np.random.default_rng(0).normal(size=rate // 20))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(len(spectrum)) + 1))
    ramps = np.minimum(np.bartlett(len(noise)) * 5, 1)
    sound = (0.1 * ramps * noise / np.abs(noise).max()).astype(np.float32)
    stream = sounddevice.OutputStream(rate, channels=1, latency="low")
    stream.start()
    return lambda: stream.write(sound)


def waited_for(upstate: hypnostream.Upstate, delay: float) -> bool:
    """Sleep until the sound must start. A late cue is worse than none, so False skips it."""
    left = (upstate.due - datetime.now(UTC)).total_seconds() - delay
    if not -MOST_LATE_S <= left <= MOST_EARLY_S:
        return False
    time.sleep(max(left, 0))
    return True


def stimulate(given: argparse.Namespace, play: Callable[[], object]) -> None:
    plan = conditions(given.seed)
    run = ""
    stable_epochs = 0
    quiet_until = 0.0
    kinds = ["stage", "upstate", "status"]
    with (
        hypnostream.Subscriber(given.endpoint, kinds=kinds, sources=given.source or []) as messages,
        hypnostream.Client(given.control, source=given.source) as monitor,
    ):
        for message in messages:
            if message.run != run:  # the monitor has started again
                run = message.run
                stable_epochs = 0
                quiet_until = 0.0
            if message.kind == "status" and message.state == "ended":
                return
            if message.kind == "stage":
                stable_epochs = stable_epochs + 1 if message.stage in ("N2", "N3") else 0
            is_allowed = stable_epochs >= 2 * given.stable and message.t >= quiet_until
            if message.kind != "upstate" or not is_allowed:
                continue
            if not (given.dry_run or waited_for(message, given.delay)):
                print(f"{message.at:.2f} skipped: not in time", flush=True)
                continue
            condition, pause = next(plan)
            if condition == "cue":
                play()
            print(f"{message.at:.2f} {condition}", flush=True)
            monitor.mark(f"{condition} (dry run)" if given.dry_run else condition, message.at)
            quiet_until = message.at + pause


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Cue slow waves, for research only.")
    parser.add_argument("endpoint", nargs="?", default="5556")
    parser.add_argument("--control", default="5557")
    parser.add_argument("--source", help="the bed, where there are several")
    parser.add_argument("--stable", type=float, default=3, help="minutes of N2 or N3 to wait for")
    parser.add_argument("--delay", type=float, default=0, help="seconds, of radio and sound card")
    parser.add_argument("--seed", type=int, help="for the order of the blocks")
    parser.add_argument("--dry-run", action="store_true", help="no sound, at any replay speed")
    given = parser.parse_args()
    try:
        stimulate(given, (lambda: None) if given.dry_run else click())
    except hypnostream.HypnostreamError as error:  # so no further cue goes unrecorded
        sys.exit(str(error))
