"""Receives a monitor's messages as typed objects."""

import time
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import zmq

from hypnostream.streamer.endpoints import DEFAULT_ENDPOINT, full_endpoint
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import KINDS, Message, decode

_POLL_S = 0.25  # on Windows, Ctrl-C cannot interrupt a longer wait


class Subscriber:
    """Connects to a monitor, which need not be running yet, and yields its messages.

    Whatever is malformed, or of a kind that this release does not know, is skipped.
    """

    def __init__(self, endpoint: str = DEFAULT_ENDPOINT, *, kinds: Iterable[str] = ()) -> None:
        self.endpoint = full_endpoint(endpoint)
        kinds = [kinds] if isinstance(kinds, str) else list(kinds)
        for kind in kinds:
            if kind not in KINDS:
                raise InputError(f"No message is of kind {kind!r}. Use {', '.join(KINDS)}.")
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.LINGER, 0)
        self._socket.set(zmq.IPV6, "[" in self.endpoint)
        for prefix in [f"{kind}/" for kind in kinds] or [""]:
            self._socket.subscribe(prefix)
        try:
            self._socket.connect(self.endpoint)
        except zmq.ZMQError as error:
            self.close()
            raise InputError(
                f"Cannot connect to {self.endpoint}: {error.strerror}. "
                f"Write it like {DEFAULT_ENDPOINT}."
            ) from None

    def receive(self, timeout: float | None = None) -> Message | None:
        """The next message, or None once `timeout` seconds have passed."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while True:
            wait = min(max(deadline - time.monotonic(), 0), _POLL_S)
            for _, message in receive_any([self], wait):
                return message
            if time.monotonic() >= deadline:
                return None

    def __iter__(self) -> Iterator[Message]:
        while message := self.receive():
            yield message

    def close(self) -> None:
        self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def receive_any(
    subscribers: Sequence[Subscriber], timeout: float
) -> list[tuple[Subscriber, Message]]:
    """The next message of each subscriber that has one within `timeout` seconds."""
    poller = zmq.Poller()
    for subscriber in subscribers:
        poller.register(subscriber._socket, zmq.POLLIN)
    ready = dict(poller.poll(round(timeout * 1000)))
    received = []
    for subscriber in subscribers:
        frames = subscriber._socket.recv_multipart() if subscriber._socket in ready else []
        if len(frames) == 2 and (message := decode(frames[1])):
            received.append((subscriber, message))
    return received
