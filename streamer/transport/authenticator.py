"""A ZAP authenticator (ZeroMQ RFC 27), which admits only the listed clients.

pyzmq's own authenticator needs an event loop that Windows does not have by default.
"""

import threading
from contextlib import suppress
from pathlib import Path

import zmq
import zmq.auth
from zmq.utils import z85


def admit_only(context: zmq.Context[zmq.Socket[bytes]], clients: Path) -> None:
    """Until the context ends, admit the clients whose public key is in the folder."""
    socket = context.socket(zmq.REP)
    socket.linger = 0
    socket.bind("inproc://zeromq.zap.01")
    threading.Thread(
        target=_answer, args=[socket, clients], name="authenticator", daemon=True
    ).start()


def _answer(socket: zmq.Socket[bytes], clients: Path) -> None:
    with socket, suppress(zmq.ContextTerminated):
        while True:
            version, request, _, _, _, mechanism, *credentials = socket.recv_multipart()
            is_listed = mechanism == b"CURVE" and z85.encode(credentials[0]) in _listed(clients)
            socket.send_multipart(
                [version, request, b"200" if is_listed else b"400", b"", b"", b""]
            )


def _listed(clients: Path) -> set[bytes]:
    keys = set()
    with suppress(OSError):
        for path in clients.glob("*.key"):
            with suppress(OSError, ValueError, IndexError):
                keys.add(zmq.auth.load_certificate(path)[0])
    return keys
