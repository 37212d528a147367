"""Streams 80 hours of a faulty Muse at full speed, through gap finding, the models and ZeroMQ.

    python benchmarks/soak.py

It passes if peak memory stays within 10% of what it was after 8 hours, a subscriber gets every
message, every second is accounted for, and every gap of a second or more has its `status`.
"""

import resource
import socket
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import count

import numpy as np

import hypnostream
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.simulator import RATE, simulate
from hypnostream.devices.timing.gaps import GapFinder, Packet
from hypnostream.streamer.stream import Event

HOURS, FIRST_HOURS = 80, 8


def faulty_nights(dropouts: Counter[str]) -> Iterator[Event]:
    rng, finder, clock = np.random.default_rng(0), GapFinder(RATE, 4), 1.7e9
    for seed in count():
        night = simulate("", SourceOptions(seed=seed))
        description = next(night)
        if not seed:
            yield description
        for chunk in night:
            samples, length = chunk.samples, chunk.span
            stamps = (
                clock + np.arange(length) / RATE + np.repeat(rng.random(length // 12), 12) / 100
            )
            clock += length / RATE
            keep = np.repeat(rng.random(length // 12) > 0.002, 12)
            match rng.integers(100):
                case 0:
                    samples[rng.integers(4)] = -1000
                case 1:
                    samples[:, 1000:1500] = np.nan
                case 2:
                    keep[2400:4800] = False
                    dropouts["made"] += 1
                case 3:
                    clock -= 3600
                case 4 if rng.random() < 0.05:
                    stamps[3600:] += 1200
                    clock += 1200
                    dropouts["made"] += 1
            yield from finder.push(Packet(samples[:, keep], stamps[keep]))


def main() -> bool:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        endpoint = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    dropouts, heard, peaks, in_order = Counter(), Counter(), {}, True
    with hypnostream.Subscriber(endpoint) as subscriber:
        source = faulty_nights(dropouts)
        for sent in hypnostream.monitor(source, publish=endpoint, duration=HOURS * 3600):
            message = subscriber.receive(5)
            in_order &= message == sent and message.seq == heard[sent.kind]
            heard[sent.kind] += 1
            if sent.kind == "status":
                dropouts["reported"] += sent.detail.startswith("Lost")
            if sent.kind == "bands" and sent.t in (FIRST_HOURS * 3600, HOURS * 3600):
                peaks[sent.t // 3600] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    growth = peaks[HOURS] / peaks[FIRST_HOURS]
    print(f"Peak memory at {HOURS} h over that at {FIRST_HOURS} h: {growth:.3f}")
    print(f"Messages: {dict(heard)}, all received in order: {in_order}")
    print(f"Dropouts: {dict(dropouts)}")
    is_complete = (heard["bands"], heard["stage"]) == (HOURS * 3600, HOURS * 120)
    return growth <= 1.1 and in_order and is_complete and dropouts["made"] == dropouts["reported"]


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
