"""Receives a monitor's messages as typed objects."""

import logging
import math
import os
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Self

import zmq
from zmq.utils.monitor import recv_monitor_message

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, checked_kinds, decode
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT, full_endpoint
from hypnostream.streamer.transport.keys import secure_subscriber

MAX_MESSAGE = 2**20  # bytes; 256 channels take a tenth of it
_LARGEST_RECEIVED = 32 * 2**20
_POLL_S = 0.25  # on Windows, Ctrl-C cannot interrupt a longer wait
_ASYNC_POLL_S = 0.004
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 8.0


class Subscriber:
    """Connects to a monitor, which need not be running yet, and yields its messages.

    Whatever is malformed, or of a kind that this release does not know, is skipped. If the
    monitor turns it away, it logs a warning, puts that in `refusal`, and tries ever more rarely.

    Parameters:
        endpoint: the monitor's, such as "tcp://127.0.0.1:5556", or a port on this machine.
        kinds: the kinds of message to receive, such as ["stage"]. By default, all.
        keys: a folder from `hypnostream keys`, for a monitor that was started with keys.
    """

    def __init__(
        self,
        endpoint: str | int = DEFAULT_ENDPOINT,
        *,
        kinds: Iterable[str] = (),
        keys: str | os.PathLike[str] | None = None,
    ) -> None:
        self.endpoint = full_endpoint(endpoint)
        self.refusal: str | None = None
        self._keys = keys
        self._is_admitted = False
        self._refusals = 0
        self._retry_at = math.inf
        kinds = checked_kinds(kinds)
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.LINGER, 0)
        self._socket.set(zmq.IPV6, "[" in self.endpoint)
        self._socket.set(zmq.MAXMSGSIZE, _LARGEST_RECEIVED)
        self._socket.set(zmq.TCP_KEEPALIVE, 1)  # notices a monitor whose machine lost power
        self._socket.set(zmq.TCP_KEEPALIVE_IDLE, 10)
        self._events: zmq.Socket[bytes] = self._socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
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
        """Return the next message, or None after `timeout` seconds.

        By default it waits for ever.
        """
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

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        """It polls, as Windows' event loop cannot wait on this socket. Cancelling loses nothing."""
        import asyncio  # which is slow to load

        await asyncio.sleep(0)  # so that a flood of messages starves no other task
        while not (message := self.receive(0)):
            await asyncio.sleep(_ASYNC_POLL_S)
        return message

    def close(self) -> None:
        """Disconnect. Leaving a `with` block does the same."""
        if not self._socket.closed:
            self._socket.disable_monitor()
            self._events.close(linger=0)
            self._socket.close()

    def _follow_events(self) -> None:
        """Reconnect after a refusal or an oversized message, which ZeroMQ does not do."""
        is_dropped = False
        while self._events.poll(0):
            is_dropped = recv_monitor_message(self._events)["event"] == zmq.EVENT_DISCONNECTED
            self._refusals = self._refusals + 1 if is_dropped and not self._is_admitted else 0
            self._is_admitted = not is_dropped
        if self._refusals < 2:  # a single one may be a monitor that ended at that moment
            self.refusal = None
        elif not self.refusal:
            self.refusal = self._why_refused()
            logging.getLogger("hypnostream").warning(self.refusal)
        if is_dropped:
            with suppress(zmq.ZMQError):
                self._socket.disconnect(self.endpoint)
            delay = _FIRST_RETRY_S * 2 ** min(self._refusals - 1, 10) if self._refusals else 0
            self._retry_at = time.monotonic() + min(delay, _LAST_RETRY_S)

    def _retry_if_due(self) -> None:
        if time.monotonic() >= self._retry_at:
            self._retry_at = math.inf
            self._socket.connect(self.endpoint)

    def _why_refused(self) -> str:
        way_out = (
            f"Check that it runs with --keys, made together with those in {self._keys}."
            if self._keys
            else "If it runs with --keys, pass --keys with a client's folder."
        )
        return f"The monitor on {self.endpoint} refused the connection. {way_out}"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()


def receive_any(
    subscribers: Sequence[Subscriber], timeout: float
) -> list[tuple[Subscriber, Message]]:
    """The next message of each subscriber that has one within `timeout` seconds."""
    poller = zmq.Poller()
    for subscriber in subscribers:
        subscriber._retry_if_due()
        poller.register(subscriber._socket, zmq.POLLIN)
        poller.register(subscriber._events, zmq.POLLIN)
    ready = dict(poller.poll(round(timeout * 1000)))
    received = []
    for subscriber in subscribers:
        if subscriber._socket in ready:
            _, payload, *surplus = [*subscriber._socket.recv_multipart(), b""]
            if len(surplus) == 1 and len(payload) <= MAX_MESSAGE and (message := decode(payload)):
                received.append((subscriber, message))
        elif subscriber._events in ready and not subscriber._socket.poll(0):
            subscriber._follow_events()
            subscriber._retry_if_due()
    return received
