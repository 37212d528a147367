"""A smart alarm: within a window, it rings as soon as sleep is light. It needs only pyzmq.

    hypnostream monitor lsl
    python examples/smart_alarm.py --earliest 420 --latest 450

The window is in minutes since the monitor started.
"""

import argparse
import json
import time

import zmq

LIGHT = {"W", "N1", "N2"}


def wait_for_light_sleep(endpoint: str, earliest: float, latest: float) -> str:
    """Return why it is time to wake. The limits are in seconds."""
    # An alarm must ring even if the headset falls off or the monitor dies.
    deadline = time.monotonic() + latest
    with zmq.Context() as context, context.socket(zmq.SUB) as socket:
        socket.connect(endpoint)
        socket.subscribe("stage/")
        while time.monotonic() < deadline:
            if not socket.poll(500):
                continue
            message = json.loads(socket.recv_multipart()[1])
            if earliest <= message["t"] <= latest and message["stage"] in LIGHT:
                return f"{message['stage']} at minute {message['t'] / 60:g}"
            deadline = time.monotonic() + latest - message["t"]
    return "the window is over"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Ring at the first light sleep in a window.")
    parser.add_argument("endpoint", nargs="?", default="tcp://127.0.0.1:5556")
    parser.add_argument("--earliest", type=float, default=420, metavar="MINUTES")
    parser.add_argument("--latest", type=float, default=450, metavar="MINUTES")
    given = parser.parse_args()
    reason = wait_for_light_sleep(given.endpoint, given.earliest * 60, given.latest * 60)
    print(f"\aWake up: {reason}.")
