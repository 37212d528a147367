"""One ZeroMQ connection to a monitor, with its reconnections."""

import logging
import math
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import zmq
from zmq.utils.monitor import recv_monitor_message

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, decode
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT
from hypnostream.streamer.transport.keys import secure_subscriber

MAX_MESSAGE = 2**20  # bytes; 256 channels take a tenth of it
_LARGEST_RECEIVED = 32 * 2**20
_FIRST_RETRY_S = 0.25
_LAST_RETRY_S = 8.0


class Subscription:
    """Receives the topics that begin with any of `prefixes` from one full endpoint.

    Attributes:
        refusal: why the monitor turns it away, while it does.
        is_gone: whether a monitor was there and has left, and all that it sent has been taken.
    """

    def __init__(
        self, endpoint: str, prefixes: Sequence[str], keys: str | os.PathLike[str] | None
    ) -> None:
        self.endpoint = endpoint
        self.is_gone = False
        self.refusal: str | None = None
        self._keys = keys
        self._is_admitted = False
        self._refusals = 0
        self._retry_at = math.inf
        self._socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.SUB)
        self._socket.set(zmq.LINGER, 0)
        self._socket.set(zmq.IPV6, "[" in self.endpoint)
        self._socket.set(zmq.MAXMSGSIZE, _LARGEST_RECEIVED)
        self._socket.set(zmq.TCP_KEEPALIVE, 1)  # notices a monitor whose machine lost power
        self._socket.set(zmq.TCP_KEEPALIVE_IDLE, 10)
        self._events: zmq.Socket[bytes] = self._socket.get_monitor_socket(
            zmq.EVENT_HANDSHAKE_SUCCEEDED | zmq.EVENT_DISCONNECTED
        )
        for prefix in prefixes:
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

    def close(self) -> None:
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
            self.is_gone = is_dropped and (self._is_admitted or self.is_gone)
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


def receive_any(
    subscriptions: Sequence[Subscription], timeout: float
) -> list[tuple[Subscription, Message]]:
    """The next message of each subscription that has one within `timeout` seconds."""
    poller = zmq.Poller()
    for subscription in subscriptions:
        subscription._retry_if_due()
        poller.register(subscription._socket, zmq.POLLIN)
        poller.register(subscription._events, zmq.POLLIN)
    ready = dict(poller.poll(round(timeout * 1000)))
    received = []
    for subscription in subscriptions:
        if subscription._socket in ready:
            _, payload, *surplus = [*subscription._socket.recv_multipart(), b""]
            if len(surplus) == 1 and len(payload) <= MAX_MESSAGE and (message := decode(payload)):
                received.append((subscription, message))
        elif subscription._events in ready and not subscription._socket.poll(0):
            subscription._follow_events()
            subscription._retry_if_due()
    return received
