"""Parses ZeroMQ endpoints as people type them."""

import ipaddress
import re

from hypnostream.streamer.errors import InputError

DEFAULT_ENDPOINT = "tcp://127.0.0.1:5556"
DEFAULT_CONTROL = "tcp://127.0.0.1:5557"


def full_endpoint(given: str | int) -> str:
    """Complete `5557` or `host:5557` to an endpoint. A port alone stays on this machine."""
    text = str(given)
    if text.startswith(("ipc://", "inproc://")):
        return text
    found = re.fullmatch(r"(?:tcp://)?(?:([^/\s]+):)?(\d{1,5})", text)
    if not found or not 0 < int(found[2]) < 2**16:
        raise InputError(f"{text!r} is not an endpoint. Write it like {DEFAULT_ENDPOINT}.")
    host = "127.0.0.1" if found[1] in (None, "localhost") else found[1]
    return f"tcp://{host}:{found[2]}"


def is_local(endpoint: str) -> bool:
    """Whether only this machine can reach a full endpoint."""
    if not endpoint.startswith("tcp://"):
        return True
    try:
        return ipaddress.ip_address(endpoint[6:].rpartition(":")[0].strip("[]")).is_loopback
    except ValueError:
        return False
