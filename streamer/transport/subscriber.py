"""Receives a monitor's messages as typed objects."""

import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import zmq

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, checked_kinds, decode
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT, full_endpoint
from hypnostream.streamer.transport.keys import secure_subscriber

MAX_MESSAGE = 2**20  # bytes; 256 channels take a tenth of it
_LARGEST_RECEIVED = 32 * 2**20
_POLL_S = 0.25  # on Windows, Ctrl-C cannot interrupt a longer wait


class Subscriber:
    """Connects to a monitor, which need not be running yet, and yields its messages.

    Whatever is malformed, or of a kind that this release does not know, is skipped.
    """

    def __init__(
        self,
        endpoint: str = DEFAULT_ENDPOINT,
        *,
        kinds: Iterable[str] = (),
        keys: str | os.PathLike[str] | None = None,
    ) -> None:
        self.endpoint = full_endpoint(endpoint)
        kinds = checked_kinds(kinds)
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.LINGER, 0)
        self._socket.set(zmq.IPV6, "[" in self.endpoint)
        self._socket.set(zmq.MAXMSGSIZE, _LARGEST_RECEIVED)
        self._socket.set(zmq.TCP_KEEPALIVE, 1)  # notices a monitor whose machine lost power
        self._socket.set(zmq.TCP_KEEPALIVE_IDLE, 10)
        self._drops: zmq.Socket[bytes] = self._socket.get_monitor_socket(zmq.EVENT_DISCONNECTED)
        for prefix in [f"{kind}/" for kind in kinds] or [""]:
            self._socket.subscribe(prefix)
        try:
            if keys:
                secure_subscriber(self._socket, Path(keys))
            self._socket.connect(self.endpoint)
        except InputError:
            self.close()
            raise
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
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._drops.close(linger=0)
            self._socket.close()

    def _reconnect(self) -> None:
        """ZeroMQ hangs up on an oversized message, and would never call again."""
        while self._drops.poll(0):
            self._drops.recv_multipart()
        with suppress(zmq.ZMQError):
            self._socket.disconnect(self.endpoint)
        self._socket.connect(self.endpoint)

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
        poller.register(subscriber._drops, zmq.POLLIN)
    ready = dict(poller.poll(round(timeout * 1000)))
    received = []
    for subscriber in subscribers:
        if subscriber._socket in ready:
            _, payload, *surplus = [*subscriber._socket.recv_multipart(), b""]
            if len(surplus) == 1 and len(payload) <= MAX_MESSAGE and (message := decode(payload)):
                received.append((subscriber, message))
        elif subscriber._drops in ready and not subscriber._socket.poll(0):
            subscriber._reconnect()
    return received
