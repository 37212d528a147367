"""`hypnostream dashboard` and `hypnostream subscribe`: the commands that listen to monitors."""

from contextlib import ExitStack
from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.keys import KeysOption
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import print_json
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT, full_endpoint

_POLL_S = 0.2


def dashboard(
    endpoints: Annotated[
        list[str] | None, Argument(metavar="ENDPOINT...", help=f"[default: {DEFAULT_ENDPOINT}]")
    ] = None,
    keys: KeysOption = None,
) -> None:
    """Show a running monitor, or a row for each of several."""
    with stop_requests() as should_stop, ExitStack() as stack:
        from rich.console import Console

        from hypnostream.dashboards.live.dashboard import Dashboard
        from hypnostream.streamer.transport.subscriber import Subscriber, receive_any

        addresses = list(dict.fromkeys(map(full_endpoint, endpoints or [DEFAULT_ENDPOINT])))
        subscribers = [stack.enter_context(Subscriber(address, keys=keys)) for address in addresses]
        with Dashboard(Console(), addresses) as screen:
            while not should_stop():
                for subscriber, message in receive_any(subscribers, _POLL_S):
                    screen.show(message, subscriber.endpoint)
                screen.refusals = {s.endpoint: s.refusal for s in subscribers if s.refusal}


def subscribe(
    endpoint: Annotated[str, Argument(metavar="ENDPOINT")] = DEFAULT_ENDPOINT,
    kind: Annotated[
        list[str] | None, Option(help="Only messages of this kind, such as stage. Repeatable.")
    ] = None,
    count: Annotated[int | None, Option(min=1, metavar="N", help="Stop after so many.")] = None,
    until_end: Annotated[bool, Option("--until-end", help="Stop when the monitor ends.")] = False,
    keys: KeysOption = None,
) -> None:
    """Print a running monitor's messages as JSON Lines."""
    with stop_requests() as should_stop:
        from hypnostream.streamer.messages import Status
        from hypnostream.streamer.transport.subscriber import Subscriber

        kinds = [name for names in kind or [] for name in names.split(",")]
        subscribed = [*kinds, "status"] if kinds and until_end else kinds
        printed = 0
        with Subscriber(endpoint, kinds=subscribed, keys=keys) as subscriber:
            while not should_stop() and printed != count:
                message = subscriber.receive(_POLL_S)
                if message and (message.kind in kinds or not kinds):
                    print_json(message)
                    printed += 1
                if until_end and isinstance(message, Status) and message.state == "ended":
                    return
