"""A TCP connection to either server. Both send a big-endian header, and then a body."""

import re
import select
import socket
import struct
import time
from collections import deque
from collections.abc import Callable, Collection, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias
from urllib.parse import urlsplit

from hypnostream.devices.live.connection import Connection, Unreachable, stay_connected
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event

Kind: TypeAlias = tuple[bytes, int, int]
"""A packet's tag, code and request."""

MOST_CHANNELS = 4000  # as Curry has it
ANSWER_S = 3.0
_CONNECT_S = 1.5
_LARGEST_BODY = 2**22
_MOST_BUFFERED = 2**24  # beyond this, what has come waits in the socket
_MOST_WAITING = 10_000  # packets
_HEADER = re.compile(rb"(?:CTRL|DATA|FILE)\x00[\x01-\x1f]\x00")
_TAGS = (b"CTRL", b"DATA", b"FILE")


class Frame(NamedTuple):
    kind: Kind
    body: bytes = b""
    sample: int = 0  # the number of its first, where the header has one


DAMAGE = Frame((b"", 0, 0))
"""Stands for bytes that were no packet."""


@dataclass(frozen=True)
class Protocol:
    title: str
    scheme: str
    port: int
    has_counter: bool  # and so a header of 20 bytes, and not 12
    requests: Collection[Kind]  # all that may be sent; none of them controls the amplifier
    goodbye: tuple[Kind, ...]
    if_absent: str

    @property
    def header(self) -> struct.Struct:
        return struct.Struct(">4sHHIII" if self.has_counter else ">4sHHI")

    def address(self, target: str) -> tuple[str, int]:
        """From HOST, HOST:PORT or [IPv6]:PORT. Without a host, it is this computer."""
        with suppress(ValueError, UnicodeError):
            parts = urlsplit(f"//{target.removeprefix('//')}")
            host = parts.hostname or "127.0.0.1"
            host.encode("idna")
            if parts.port != 0 and not (parts.path or parts.username or " " in host):
                return host, parts.port or self.port
        raise InputError(
            f"{self.scheme}:{target} is no address. Write it as {self.scheme}:HOST, or "
            f"{self.scheme}:HOST:{self.port}."
        )


class Server:
    """Sends requests and reads packets. Raises `Unreachable` when the connection fails.

    Attributes:
        place: its host and port, for messages.
    """

    def __init__(self, protocol: Protocol, address: tuple[str, int]) -> None:
        self._protocol = protocol
        self._header = protocol.header
        self.place = f"{address[0]}:{address[1]}"
        self._buffer = bytearray()
        self._waiting: deque[Frame] = deque()
        self._has_ended = False
        try:
            self._socket = socket.create_connection(address, _CONNECT_S)
        except OSError:
            raise Unreachable(
                f"{protocol.title} does not answer at {self.place}. {protocol.if_absent}"
            ) from None

    def send(self, request: Kind) -> None:
        if request not in self._protocol.requests:
            raise ValueError(f"{request} could control the amplifier, and is never sent.")
        try:
            self._socket.sendall(struct.pack(">4sHH", *request).ljust(self._header.size, b"\0"))
        except OSError:
            raise self._closed() from None

    def receive(self, timeout: float) -> list[Frame]:
        """All the packets that have come, after waiting so many seconds for any."""
        if not self._waiting:
            self._read(timeout)
        frames = list(self._waiting)
        self._waiting.clear()
        return frames

    def wait_for(self, kind: Kind, timeout: float) -> bytes | None:
        """The body of the next packet of this kind. The others are kept for `receive`."""
        deadline = time.monotonic() + timeout
        while not (found := next((it for it in self._waiting if it.kind == kind), None)):
            if (left := deadline - time.monotonic()) <= 0 or len(self._waiting) > _MOST_WAITING:
                return None
            if sum(len(frame.body) for frame in self._waiting) > _MOST_BUFFERED:
                return None
            self._read(left)
        self._waiting.remove(found)
        return found.body

    def answer(self, request: Kind, kind: Kind) -> bytes:
        self.send(request)
        if (body := self.wait_for(kind, ANSWER_S)) is None:
            other = "acquire" if self._protocol.scheme == "curry" else "curry"
            raise Unreachable(
                f"What listens at {self.place} does not answer as {self._protocol.title} does. "
                f"Check the port, or try {other}:{self.place}."
            )
        return body

    def damaged(self, what: str) -> Unreachable:
        return Unreachable(
            f"{self._protocol.title} at {self.place} sent {what}. If that lasts, restart it."
        )

    def close(self) -> None:
        with suppress(Unreachable):
            for request in self._protocol.goodbye:
                self.send(request)
        self._socket.close()

    def _closed(self) -> Unreachable:
        return Unreachable(
            f"{self._protocol.title} at {self.place} closed the connection. "
            f"{self._protocol.if_absent}"
        )

    def _read(self, timeout: float) -> None:
        """What came before the connection ended is still delivered."""
        if self._has_ended:
            raise self._closed()
        try:
            while len(self._buffer) < _MOST_BUFFERED and not self._has_ended:
                if not select.select([self._socket], [], [], timeout)[0]:
                    break
                received = self._socket.recv(2**20)
                self._buffer += received
                self._has_ended = not received
                timeout = 0
        except OSError:
            self._has_ended = True
        while frame := self._next_frame():
            if frame is not DAMAGE or not (self._waiting and self._waiting[-1] is DAMAGE):
                self._waiting.append(frame)

    def _next_frame(self) -> Frame | None:
        """A stated size is believed only if no header lies in the body, and one may follow it."""
        buffer = self._buffer
        start = self._header.size
        if len(buffer) < start:
            return None
        tag, code, request, *numbers = self._header.unpack_from(buffer)
        sample, size = numbers[:2] if self._protocol.has_counter else (0, numbers[0])
        stop = start + size
        if _HEADER.match(buffer) and size <= _LARGEST_BODY and not _HEADER.search(buffer, 1, stop):
            if len(buffer) < stop:
                return None
            if any(each.startswith(buffer[stop : stop + 4]) for each in _TAGS):
                frame = Frame((tag, code, request), bytes(buffer[start:stop]), sample)
                del buffer[:stop]
                return frame
        following = _HEADER.search(buffer, 1)
        del buffer[: following.start() if following else len(buffer) - 6]
        return DAMAGE


def server_source(
    protocol: Protocol,
    start: Callable[[Server, SourceOptions], Connection],
    target: str,
    options: SourceOptions,
) -> Generator[Event, None, None]:
    """Stay connected to HOST[:PORT]. `start` describes each new connection, and starts its data."""
    address = protocol.address(target)

    def connect() -> Connection:
        server = Server(protocol, address)
        try:
            return start(server, options)
        except BaseException:
            server.close()
            raise

    return stay_connected(connect, options)
