"""How many times over the dashboard could keep up with 100 headsets, drawing included.

python benchmarks/many_headsets.py
"""

import io
import sys
import time
from contextlib import ExitStack

import zmq
from rich.console import Console

import hypnostream
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.streamer.messages import encode, topic
from hypnostream.streamer.transport.subscription import receive_any

HEADSETS, SECONDS, FRAMES_PER_SECOND = 100, 60, 4


def main() -> bool:
    messages = list(hypnostream.monitor(speed=float("inf"), duration=SECONDS))
    console = Console(file=io.StringIO(), width=160, height=HEADSETS + 2)
    dashboard = Dashboard(console)
    with zmq.Context() as context, ExitStack() as stack:
        senders = [stack.enter_context(context.socket(zmq.XPUB)) for _ in range(HEADSETS)]
        ports = [sender.bind_to_random_port("tcp://127.0.0.1") for sender in senders]
        subscribers = stack.enter_context(hypnostream.Subscriber(ports)).subscriptions
        for sender in senders:
            sender.recv()
        start = time.process_time()
        for message in messages:
            # One at a time, as unsynchronised monitors send them.
            for sender in senders:
                sender.send_multipart([topic(message), encode(message)])
                deadline = time.monotonic() + 5
                while not (found := receive_any(subscribers, 5)):  # it also wakes for a connection
                    assert time.monotonic() < deadline, "a message was lost"
                [(subscriber, received)] = found
                dashboard.show(received, subscriber.endpoint)
            for _ in range(FRAMES_PER_SECOND * (message.kind == "bands")):
                console.print(dashboard.view())
        headroom = SECONDS / (time.process_time() - start)
    print(f"Seconds of {HEADSETS} headsets shown for each second of processor time: {headroom:.1f}")
    return headroom > 1


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
