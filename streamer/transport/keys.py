"""CURVE keys, which encrypt messages and keep out all but the listed clients.

A monitor's folder holds `monitor.key_secret` and the public keys in `clients/`. A client's folder
holds `client.key_secret` and the monitor's public `monitor.key`.
"""

import os
import re
import shutil
from collections.abc import Sequence
from pathlib import Path

import zmq
import zmq.auth
from zmq.auth.thread import ThreadAuthenticator

from hypnostream.streamer.errors import InputError


def make_keys(folder: Path, clients: Sequence[str]) -> list[Path]:
    """Add whichever of the monitor's and the clients' folders are missing, and return those."""
    for name in clients:
        if not re.fullmatch(r"\w[\w.-]{0,60}", name) or name.lower() == "monitor":
            raise InputError(f"{name!r} cannot name a client. Use letters, digits and hyphens.")
    _require_curve()
    monitor, made = folder / "monitor", []
    mask = os.umask(0o077)
    try:
        if not monitor.exists():
            (monitor / "clients").mkdir(parents=True)
            zmq.auth.create_certificates(monitor, "monitor")
            made.append(monitor)
        for name in clients:
            if not (client := folder / name).exists():
                client.mkdir()
                public, _ = zmq.auth.create_certificates(client, "client")
                shutil.move(public, monitor / "clients" / f"{name}.key")
                shutil.copy(monitor / "monitor.key", client)
                made.append(client)
    except OSError as error:
        raise InputError(
            f"Cannot write keys in {folder}: {error.strerror}. Choose another."
        ) from None
    finally:
        os.umask(mask)
    return made


def secure_publisher(socket: zmq.Socket[bytes], folder: Path) -> ThreadAuthenticator:
    """Returns the running authenticator. Without one, anyone with the public key would get in."""
    socket.curve_publickey, socket.curve_secretkey = _load(folder / "monitor.key_secret", "monitor")
    socket.curve_server = True
    authenticator = ThreadAuthenticator(socket.context)
    authenticator.start()
    authenticator.configure_curve(location=folder / "clients")
    return authenticator


def secure_subscriber(socket: zmq.Socket[bytes], folder: Path) -> None:
    socket.curve_publickey, socket.curve_secretkey = _load(folder / "client.key_secret", "client")
    socket.curve_serverkey, _ = _load(folder / "monitor.key", "client")


def _load(path: Path, role: str) -> tuple[bytes, bytes]:
    _require_curve()
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError, IndexError):
        public = secret = b""
    if len(public) != 40 or (path.suffix == ".key_secret" and len(secret or b"") != 40):
        raise InputError(
            f"There is no usable key in {path}. "
            f"Give --keys the {role}'s folder, as `hypnostream keys` made it."
        )
    return public, secret or b""


def _require_curve() -> None:
    if not zmq.has("curve"):
        raise InputError("This build of pyzmq has no CURVE. Install its wheel from PyPI.")
