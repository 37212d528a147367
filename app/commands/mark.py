"""`hypnostream mark`."""

from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.keys import KeysOption
from hypnostream.commands.terminal import say
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.transport.endpoints import DEFAULT_CONTROL


def mark(
    text: Annotated[str, Argument(metavar="TEXT", help='Any text, such as "lights off".')],
    to: Annotated[
        str, Option(metavar="ENDPOINT", help="The monitor's --control.")
    ] = DEFAULT_CONTROL,
    source: Annotated[
        str | None, Option(metavar="NAME", help="The bed, where there are several.")
    ] = None,
    keys: KeysOption = None,
) -> None:
    """Put a marker into a running monitor."""
    from hypnostream.streamer.transport.client import Client

    if not text.strip():
        raise InputError('The marker has no text. Give it one, such as "lights off".')
    with Client(to, source=source, keys=keys) as client:
        say(f"Marked at {client.mark(text):.2f} s.")
