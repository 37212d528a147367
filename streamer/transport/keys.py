"""CURVE keys, which encrypt messages and keep out all but the listed clients.

A monitor's folder holds `monitor.key_secret` and the public keys in `clients/`. A client's folder
holds `client.key_secret` and the monitor's public `monitor.key`.
"""

import re
from collections.abc import Sequence
from pathlib import Path

import zmq
import zmq.auth

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.storage.atomic import write_atomically
from hypnostream.streamer.storage.private import make_private_folder
from hypnostream.streamer.transport.authenticator import admit_only


def make_keys(folder: Path, clients: Sequence[str]) -> list[Path]:
    """Add whichever of the monitor's and the clients' folders are missing, and return those."""
    for name in clients:
        if not re.fullmatch(r"\w[\w.-]{0,60}", name) or name.lower() == "monitor":
            raise InputError(f"{name!r} cannot name a client. Use letters, digits and hyphens.")
    _require_curve()
    monitor = folder / "monitor"
    made = []
    try:
        if not monitor.exists():
            for each in (folder, monitor, monitor / "clients"):
                make_private_folder(each)
            _make_pair(monitor / "monitor.key", monitor / "monitor.key_secret")
            made.append(monitor)
        for name in clients:
            if not (client := folder / name).exists():
                monitors_key = (monitor / "monitor.key").read_bytes()
                make_private_folder(client)
                _make_pair(monitor / "clients" / f"{name}.key", client / "client.key_secret")
                write_atomically(client / "monitor.key", monitors_key)
                made.append(client)
    except OSError as error:
        raise InputError(
            f"Cannot write keys in {folder}: {error.strerror}. Choose another."
        ) from None
    return made


def _make_pair(public_path: Path, secret_path: Path) -> None:
    """Write a key pair as ZeroMQ certificates, which its other bindings read too."""
    public, secret = zmq.curve_keypair()
    certificate = b'metadata\ncurve\n    public-key = "%s"\n' % public
    write_atomically(secret_path, certificate + b'    secret-key = "%s"\n' % secret)
    write_atomically(public_path, certificate)


def secure_publisher(socket: zmq.Socket[bytes], folder: Path) -> None:
    socket.curve_publickey, socket.curve_secretkey = _load(folder / "monitor.key_secret", "monitor")
    socket.curve_server = True
    admit_only(socket.context, folder / "clients")  # or anyone with the public key would get in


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
