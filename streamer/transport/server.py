"""Binds a socket of the monitor's, with its keys."""

import socket
from contextlib import suppress
from pathlib import Path

import zmq

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.transport.keys import secure_publisher


def bind(server: zmq.Socket[bytes], endpoint: str, keys: Path | None, job: str, how: str) -> None:
    """A refusal names the socket's `job`, and `how` to choose another endpoint."""
    server.ipv6 = "[" in endpoint
    try:
        if keys:
            secure_publisher(server, keys)
        _refuse_to_take_over(endpoint)
        server.bind(endpoint)
    except zmq.ZMQError as error:
        cause = "it is in use" if error.errno == zmq.EADDRINUSE else error.strerror
        raise InputError(
            f"Cannot {job} on {endpoint}: {cause}. Choose another endpoint {how}."
        ) from None


def _refuse_to_take_over(endpoint: str) -> None:
    """ZeroMQ lets a second bind steal an ipc path from a running publisher."""
    if endpoint.startswith("ipc://") and hasattr(socket, "AF_UNIX"):
        with socket.socket(socket.AF_UNIX) as probe, suppress(OSError):
            probe.connect(endpoint.removeprefix("ipc://"))
            raise zmq.ZMQError(zmq.EADDRINUSE)
