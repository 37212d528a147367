"""Sends requests to a monitor's control socket."""

import os
import threading
import time
from pathlib import Path
from typing import Self

import msgspec
import zmq

from hypnostream.streamer.commands import Landmark
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.requests import (
    MarkRequest,
    NightRequest,
    NightSoFar,
    PauseRequest,
    Refused,
    Reply,
    Request,
    SeekRequest,
    SpeedRequest,
)
from hypnostream.streamer.text import readable
from hypnostream.streamer.transport.endpoints import DEFAULT_CONTROL, full_endpoint
from hypnostream.streamer.transport.keys import secure_subscriber

_POLL_MS = 100  # on Windows, Ctrl-C cannot interrupt a wait


class Client:
    """Talks to a monitor that runs with --control. Threads may share one.

    Each method raises `InputError` if the monitor refuses, with the cause as its `code`, and
    `HypnostreamError` if no answer comes. A request is never sent again by itself.

    Parameters:
        endpoint: the monitor's --control, such as "tcp://127.0.0.1:5557" or a port here.
        source: the name of a bed, where the monitor has several.
        keys: a folder from `hypnostream keys`, for a monitor that was started with keys.
        timeout: the seconds to wait for each answer.
    """

    def __init__(
        self,
        endpoint: str | int = DEFAULT_CONTROL,
        *,
        source: str | None = None,
        keys: str | os.PathLike[str] | None = None,
        timeout: float = 3.0,
    ) -> None:
        self._endpoint = full_endpoint(endpoint)
        self._source = source
        self._keys = keys
        self._timeout = timeout
        self._lock = threading.Lock()
        self._socket = self._connect()

    def mark(self, label: str, at: float | None = None) -> float:
        """Put a marker at the present, or `at` seconds on the clock of `t`. Returns its time."""
        reply = self._ask(MarkRequest(source=self._source, label=readable(str(label)), at=at))
        return reply.at or 0.0

    def night(self) -> NightSoFar:
        """The stages, events, markers, warnings and statistics so far."""
        night = self._ask(NightRequest(source=self._source)).night
        assert night
        return night

    def pause(self, paused: bool = True) -> None:
        """Pause a replay, or with False let it play on."""
        self._ask(PauseRequest(source=self._source, paused=paused))

    def seek(self, to: float | Landmark, *, pause: bool = False) -> None:
        """Move a replay to a second, or to "previous_epoch", "next_epoch" or "next_change".

        It returns at once. A `Status` with the code "jumped" or "refused" follows.
        """
        self._ask(SeekRequest(source=self._source, to=to, pause=pause))

    def set_speed(self, speed: float) -> None:
        """Set a replay's speed, in times real time."""
        self._ask(SpeedRequest(source=self._source, speed=speed))

    def close(self) -> None:
        """Disconnect. Leaving a `with` block does the same."""
        with self._lock:
            self._socket.close()

    def _ask(self, request: Request) -> Reply:
        try:
            payload = msgspec.json.encode(request, enc_hook=float)  # for NumPy's numbers
        except (TypeError, ValueError) as error:
            raise InputError(f"An argument is no number: {error}. Pass seconds.") from None
        with self._lock:
            answer = self._exchange(payload)
        try:
            reply = msgspec.json.decode(answer, type=Reply)
        except (msgspec.DecodeError, UnicodeError):
            raise InputError(f"{self._endpoint} is not a monitor's. Name its --control.") from None
        if not reply.ok:
            raise Refused(reply.code, reply.error)
        return reply

    def _exchange(self, payload: bytes) -> bytes:
        deadline = time.monotonic() + self._timeout
        answer = None
        try:
            self._socket.send(payload)
            while answer is None and time.monotonic() < deadline:
                answer = self._socket.recv_multipart()[0] if self._socket.poll(_POLL_MS) else None
        finally:
            if answer is None:  # or a monitor that starts later would get the old request
                self._socket.close()
                self._socket = self._connect()
        if answer is None:
            keys = "its --keys match yours" if self._keys else "it needs no --keys"
            raise HypnostreamError(
                f"No monitor answers on {self._endpoint}. "
                f"Check that one runs with this as its --control, and that {keys}."
            )
        return answer

    def _connect(self) -> zmq.Socket[bytes]:
        socket: zmq.Socket[bytes] = zmq.Context.instance().socket(zmq.REQ)
        socket.linger = 0
        socket.sndtimeo = round(1000 * self._timeout)
        socket.ipv6 = "[" in self._endpoint
        try:
            if self._keys:
                secure_subscriber(socket, Path(self._keys))
            socket.connect(self._endpoint)
        except InputError:
            socket.close()
            raise
        except zmq.ZMQError as error:
            socket.close()
            raise InputError(
                f"Cannot connect to {self._endpoint}: {error.strerror}. "
                f"Write it like {DEFAULT_CONTROL}."
            ) from None
        return socket

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class AsyncClient:
    """`Client` for asyncio. It waits in a thread, as Windows' event loop cannot wait on ZeroMQ.

    Parameters:
        endpoint, source, keys, timeout: as for `Client`.
    """

    def __init__(
        self,
        endpoint: str | int = DEFAULT_CONTROL,
        *,
        source: str | None = None,
        keys: str | os.PathLike[str] | None = None,
        timeout: float = 3.0,
    ) -> None:
        import asyncio  # which is slow to load

        self._in_a_thread = asyncio.to_thread
        self._client = Client(endpoint, source=source, keys=keys, timeout=timeout)

    async def mark(self, label: str, at: float | None = None) -> float:
        """As `Client.mark`."""
        return await self._in_a_thread(self._client.mark, label, at)

    async def night(self) -> NightSoFar:
        """As `Client.night`."""
        return await self._in_a_thread(self._client.night)

    async def pause(self, paused: bool = True) -> None:
        """As `Client.pause`."""
        await self._in_a_thread(self._client.pause, paused)

    async def seek(self, to: float | Landmark, *, pause: bool = False) -> None:
        """As `Client.seek`."""
        await self._in_a_thread(self._client.seek, to, pause=pause)

    async def set_speed(self, speed: float) -> None:
        """As `Client.set_speed`."""
        await self._in_a_thread(self._client.set_speed, speed)

    async def close(self) -> None:
        """Disconnect. Leaving an `async with` block does the same."""
        await self._in_a_thread(self._client.close)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()
