"""Sends messages over ZeroMQ without ever waiting for a subscriber."""

import threading
import time
from pathlib import Path
from typing import Self

import zmq

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, encode, topic
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT, full_endpoint, is_local
from hypnostream.streamer.transport.server import bind

_BACKLOG = 5000  # messages kept for each slow subscriber; later ones are dropped
_JOIN_S = 0.3  # a subscriber that is already waiting retries every 0.1 to 0.2 s
_POLL_S = 0.02
_LINGER_MS = 1000


class Publisher:
    """Binds an endpoint and publishes each message as two frames: its topic and its JSON.

    Sessions in several threads may share one.
    """

    activity = "Publishing"

    def __init__(
        self, endpoint: str = DEFAULT_ENDPOINT, *, keys: Path | None = None, insecure: bool = False
    ) -> None:
        self.endpoint = full_endpoint(endpoint)
        if not (is_local(self.endpoint) or keys or insecure):
            raise InputError(
                f"On {self.endpoint} anyone in the network could read this health data. Pass "
                "--keys with a folder from `hypnostream keys`, or --insecure."
            )
        self._lock = threading.Lock()
        self._subscriptions = 0
        self._polled = 0.0
        self._context = zmq.Context()
        # XPUB is PUB that also tells of subscriptions.
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.xpub_verbose = True
        self._socket.sndhwm = _BACKLOG
        self._socket.linger = _LINGER_MS
        self._socket.maxmsgsize = 4096
        try:
            way_out = "with --publish, or pass --publish off"
            bind(self._socket, self.endpoint, keys, "publish", way_out)
        except InputError:
            self.close()
            raise
        self._ready_at: float | None = time.monotonic() + _JOIN_S

    def send(self, message: Message) -> None:
        frames = [topic(message), encode(message)]
        with self._lock:
            if self._ready_at is not None:
                time.sleep(max(self._ready_at - time.monotonic(), 0))
                self._ready_at = None
                self._read_subscriptions()  # these get every message, and so need no extra `info`
            self._socket.send_multipart(frames)

    def subscriptions(self) -> int:
        """The number of subscriptions since the first message."""
        if time.monotonic() - self._polled >= _POLL_S:  # many beds ask at every packet
            with self._lock:
                self._polled = time.monotonic()
                self._subscriptions += self._read_subscriptions()
        return self._subscriptions

    def close(self) -> None:
        with self._lock:
            self._socket.close()
        self._context.term()

    def _read_subscriptions(self) -> int:
        count = 0
        while self._socket.poll(0):
            count += self._socket.recv().startswith(b"\x01")
        return count

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
