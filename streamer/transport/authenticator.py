"""Answers ZeroMQ's question whether a client may come in (ZAP, RFC 27).

pyzmq's own authenticator needs an event loop that Windows does not have by default.
"""

import threading
from contextlib import suppress
from pathlib import Path

import zmq
import zmq.auth
from zmq.utils import z85


def admit_only(context: zmq.Context[zmq.Socket[bytes]], clients: Path) -> None:
    """Until the context ends, admit those whose public key is in the folder when they knock."""
    door = context.socket(zmq.REP)
    door.linger = 0
    door.bind("inproc://zeromq.zap.01")
    threading.Thread(target=_answer, args=[door, clients], name="doorkeeper", daemon=True).start()


def _answer(door: zmq.Socket[bytes], clients: Path) -> None:
    with door, suppress(zmq.ContextTerminated):
        while True:
            version, request, _, _, _, mechanism, *credentials = door.recv_multipart()
            is_listed = mechanism == b"CURVE" and z85.encode(credentials[0]) in _listed(clients)
            door.send_multipart([version, request, b"200" if is_listed else b"400", b"", b"", b""])


def _listed(clients: Path) -> set[bytes]:
    keys = set()
    with suppress(OSError):
        for path in clients.glob("*.key"):
            with suppress(OSError, ValueError, IndexError):
                keys.add(zmq.auth.load_certificate(path)[0])
    return keys
