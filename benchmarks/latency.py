"""From the push of a second's last sample over LSL to a subscriber, with the monitor in between.

    python benchmarks/latency.py [SECONDS [FLAGS]]

With the flag --samples, each packet is timed too. With --upstates, the signal is the simulator's
first deep sleep, and the time that is left until each foretold peak is measured.
With --flood, another process floods the control socket meanwhile.
The monitor draws its dashboard meanwhile. The target is a time and not a ratio, so it holds
only on a machine that is not busy.
"""

import itertools
import multiprocessing
import os
import pty
import runpy
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import zmq
from ratios import Verdicts, eeg_like

import hypnostream
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.source_spec import SourceSpec

RATE, PACKET, CHANNELS = 256, 12, "TP9,AF7,AF8,TP10"
SETTLING_S = 5
SCREEN = {"TERM": "xterm-256color", "COLUMNS": "120", "LINES": "40"}


def send(outlet, samples, pushed):
    """In real time and in a Muse's packets, noting when each second became whole."""
    start = pushed["start"] = time.perf_counter()
    for first in range(0, len(samples), PACKET):
        time.sleep(max(start + (first + PACKET) / RATE - time.perf_counter(), 0))
        pushed.setdefault((first + PACKET) // RATE, time.perf_counter())
        pushed["packet", first // PACKET] = time.perf_counter()
        outlet.push_chunk(samples[first : first + PACKET])


def deep_sleep(seconds):
    """As (samples, channels)."""
    messages = hypnostream.monitor("sim", speed="max")
    start = next(message.t for message in messages if getattr(message, "stage", None) == "N3")
    source = SourceSpec.parse("sim", SourceOptions(start=start)).at_full_speed().open_for(seconds)
    chunks = [event.samples for event in source if isinstance(event, hypnostream.Chunk)]
    return np.ascontiguousarray(np.hstack(chunks).T, np.float32)


def flood(endpoint):
    """Requests of every kind, as fast as they are taken."""
    requests = [b'{"request": "night"}', b'{"request": "mark", "label": "x"}', b"{", bytes(2**20)]
    with zmq.Context() as context, context.socket(zmq.DEALER) as client:
        client.sndhwm = 8
        client.connect(endpoint)
        for request in itertools.cycle(requests):
            client.send(request)
            while client.poll(0):
                client.recv()


def free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


def terminal():
    """One that takes whatever is drawn."""
    reader, writer = pty.openpty()
    threading.Thread(
        target=lambda: all(iter(lambda: os.read(reader, 2**16), b"")), daemon=True
    ).start()
    return writer


def main(seconds, more):
    runpy.run_path(str(Path(__file__).parents[1] / "tests/support/loopback.py"))["confine_lsl"]()
    import pylsl

    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("latency", "EEG", 4, RATE, "float32", "latency"))
    endpoint = free_endpoint()
    if "--flood" in more:
        control = free_endpoint()
        more = [*(flag for flag in more if flag != "--flood"), "--control", control]
        multiprocessing.get_context("spawn").Process(
            target=flood, args=[control], daemon=True
        ).start()
    flags = ["--labels", CHANNELS, "--publish", endpoint, "--duration", str(seconds), *more]
    command = [sys.executable, "-m", "hypnostream", "monitor", "lsl:latency", *flags]
    samples = np.ascontiguousarray(eeg_like(4, RATE, seconds + 3).T, np.float32)
    if "--upstates" in more:
        samples = deep_sleep(seconds + 3)
    leads = []
    due_errors = []
    pushed, delays = {}, {"bands": [], "stage": []}
    with (
        subprocess.Popen(command, stdout=terminal(), env=os.environ | SCREEN),
        hypnostream.Subscriber(endpoint) as subscriber,
    ):
        assert outlet.wait_for_consumers(30), "the monitor did not connect"
        time.sleep(1)
        (sender := threading.Thread(target=send, args=(outlet, samples, pushed))).start()
        for message in subscriber:
            if message.kind == "samples":
                # The adapter holds back its first seconds, to check their rate.
                packet = pushed["packet", message.index // PACKET]
                if message.t > SETTLING_S:
                    delays.setdefault("samples", []).append(1000 * (time.perf_counter() - packet))
            elif message.kind == "upstate":
                lead = pushed["start"] + message.at - time.perf_counter()
                leads.append(1000 * lead)
                due_errors.append(1000 * (message.due.timestamp() - time.time() - lead))
            elif message.kind in delays:
                delays[message.kind].append(1000 * (time.perf_counter() - pushed[round(message.t)]))
            if message.kind == "status" and message.state == "ended":
                break
        sender.join()

    for kind, found in delays.items():
        print(f"{len(found)} of {kind}: median {np.median(found):.1f} ms, most {max(found):.1f} ms")
    verdicts = Verdicts()
    verdicts.check(
        "99th percentile of all, in ms",
        np.percentile(np.concatenate([*delays.values()]), 99),
        "≤",
        20,
    )
    if "--upstates" in more:
        print(f"{len(leads)} of upstate: least lead {min(leads):.0f} ms")
        verdicts.check("% with 40 ms or more left", 100 * np.mean(np.array(leads) >= 40), "≥", 99)
        verdicts.check("largest error of `due`, in ms", np.abs(due_errors).max(), "≤", 10)
    verdicts.exit()


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 300, sys.argv[2:])
