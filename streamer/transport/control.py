"""The control socket, which answers requests in a thread of its own."""

import math
import threading
import time
from collections.abc import Callable
from pathlib import Path

import msgspec
import zmq

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.requests import (
    LARGEST_REQUEST,
    NightRequest,
    Refused,
    Reply,
    Request,
    decode_request,
)
from hypnostream.streamer.transport.endpoints import full_endpoint, is_local
from hypnostream.streamer.transport.server import bind

_LARGEST_FRAME = 2**24  # bytes; the sender of more is disconnected without an answer
_BACKLOG = 8  # of each client, in each direction
_POLL_MS = 100
_REST_S = 0.001  # after each request, in which the signal has the interpreter to itself
_OF_A_CLIENT = 25  # requests a second
_OF_ALL = 250
_BURST_S = 4
_NIGHT_COSTS = 5  # requests
_MOST_CLIENTS = 1000


class _TokenBucket:
    def __init__(self, per_second: float) -> None:
        self._per_second = per_second
        self._empty_at = -math.inf

    def take(self, count: int) -> bool:
        now = time.monotonic()
        empty_at = max(self._empty_at, now - _BURST_S) + count / self._per_second
        if empty_at <= now:
            self._empty_at = empty_at
        return empty_at <= now


class ControlSocket:
    """Binds an endpoint. `answer` gives a request's reply as JSON, or raises `Refused`."""

    def __init__(
        self, endpoint: str, answer: Callable[[Request], bytes], keys: Path | None = None
    ) -> None:
        self.endpoint = full_endpoint(endpoint)
        if not (is_local(self.endpoint) or keys):
            raise InputError(
                f"With --control {self.endpoint}, anyone in the network could steer the monitor. "
                "Pass --keys with a folder from `hypnostream keys`, or a port alone."
            )
        self._answer = answer
        self._all = _TokenBucket(_OF_ALL)
        self._clients: dict[bytes, _TokenBucket] = {}
        self._is_closed = False
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.linger = 200
        self._socket.hwm = _BACKLOG
        self._socket.maxmsgsize = _LARGEST_FRAME
        try:
            bind(self._socket, self.endpoint, keys, "take requests", "with --control")
        except InputError:
            self._release()
            raise
        self._thread = threading.Thread(target=self._serve, name="control", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()
        self._release()

    def _release(self) -> None:
        self._socket.close()
        self._context.term()

    def _serve(self) -> None:
        while not self._is_closed:
            if self._socket.poll(_POLL_MS):
                client, *frames = self._socket.recv_multipart(copy=False)
                # A REQ socket's envelope ends with an empty frame.
                split = next((n + 1 for n, it in enumerate(frames[:-1][:2]) if not len(it)), 0)
                reply = self._reply(client.bytes, frames[split:])
                self._socket.send_multipart([client, *frames[:split], reply])
                time.sleep(_REST_S)

    def _reply(self, client: bytes, frames: list[zmq.Frame]) -> bytes:
        try:
            self._charge(client, 1)
            if sum(map(len, frames)) > LARGEST_REQUEST:
                raise Refused(
                    "too_large", f"The request is too large. Use {LARGEST_REQUEST} bytes."
                )
            if len(frames) != 1:
                raise Refused("malformed", "The request has several frames. Send one of JSON.")
            request = decode_request(frames[0].bytes)
            if isinstance(request, NightRequest):
                self._charge(client, _NIGHT_COSTS - 1)
            return self._answer(request)
        except Refused as refusal:
            return msgspec.json.encode(Reply(False, refusal.code, str(refusal)))
        except Exception as error:  # whatever it is, later requests must be answered
            return msgspec.json.encode(Reply(False, "failed", f"The request failed: {error!a}."))

    def _charge(self, client: bytes, count: int) -> None:
        """One client's flood is refused at its own limit, and so leaves the others theirs."""
        if len(self._clients) >= _MOST_CLIENTS:
            self._clients.clear()
        own = self._clients.setdefault(client, _TokenBucket(_OF_A_CLIENT))
        if not (own.take(count) and self._all.take(count)):
            raise Refused("busy", f"Too many requests. Send at most {_OF_A_CLIENT} a second.")
