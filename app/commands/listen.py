"""`hypnostream dashboard` and `hypnostream subscribe`: the commands that listen to monitors."""

from contextlib import ExitStack, closing, suppress
from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.keys import KeysOption
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import print_json
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT

_POLL_S = 0.05
_Endpoints = Annotated[
    list[str] | None, Argument(metavar="ENDPOINT...", help=f"[default: {DEFAULT_ENDPOINT}]")
]


def dashboard(endpoints: _Endpoints = None, keys: KeysOption = None) -> None:
    """Show a running monitor, or a row for each of several, of which Enter opens one."""
    with stop_requests() as should_stop, ExitStack() as stack:
        from rich.console import Console

        from hypnostream.dashboards.keys.keyboard import Keyboard
        from hypnostream.dashboards.live.dashboard import Dashboard
        from hypnostream.monitoring.remote_keys import RemoteKeys
        from hypnostream.streamer.transport.subscriber import Subscriber
        from hypnostream.streamer.transport.subscription import receive_any

        subscriber = stack.enter_context(Subscriber(endpoints or DEFAULT_ENDPOINT, keys=keys))
        subscriptions = subscriber.subscriptions
        screen = stack.enter_context(Dashboard(Console(), [it.endpoint for it in subscriptions]))
        keyboard = None
        if screen.has_screen:
            with suppress(EOFError):
                keyboard = stack.enter_context(closing(Keyboard(may_suspend=True)))
        remote_keys = RemoteKeys(screen, keys)
        while not should_stop():
            for subscription, message in receive_any(subscriptions, _POLL_S):
                screen.show(message, subscription.endpoint)
            screen.refusals = {it.endpoint: it.refusal for it in subscriptions if it.refusal}
            try:
                key = keyboard.key(0) if keyboard else None
            except EOFError:
                key = keyboard = None
            screen.scope.has_keys = bool(keyboard)
            if keyboard and remote_keys.press(key):
                return


def subscribe(
    endpoints: _Endpoints = None,
    kind: Annotated[
        list[str] | None, Option(help="Only messages of this kind, such as stage. Repeatable.")
    ] = None,
    source: Annotated[
        list[str] | None, Option(metavar="NAME", help="Only this source's. Repeatable.")
    ] = None,
    count: Annotated[int | None, Option(min=1, metavar="N", help="Stop after so many.")] = None,
    until_end: Annotated[
        bool, Option("--until-end", help="Stop when every source has ended, or has gone.")
    ] = False,
    keys: KeysOption = None,
) -> None:
    """Print the messages of running monitors as JSON Lines."""
    with stop_requests() as should_stop:
        from hypnostream.streamer.messages import Status
        from hypnostream.streamer.transport.subscriber import Subscriber

        kinds = [name for names in kind or [] for name in names.split(",")]
        subscribed = [*kinds, "status", "info"] if kinds and until_end else kinds
        printed = 0
        has_ended: dict[str, bool] = dict.fromkeys(source or [], False)
        with Subscriber(
            endpoints or DEFAULT_ENDPOINT, kinds=subscribed, sources=source or [], keys=keys
        ) as subscriber:
            is_alone = len(subscriber.subscriptions) == 1  # or another may have sent nothing yet
            while not should_stop() and printed != count:
                message = subscriber.receive(_POLL_S)
                if message and (message.kind in kinds or not kinds):
                    print_json(message)
                    printed += 1
                if not until_end:
                    continue
                if message:
                    is_end = isinstance(message, Status) and message.state == "ended"
                    has_ended[message.source] = is_end
                have_all_ended = bool(has_ended) and all(has_ended.values())
                are_all_gone = not message and all(it.is_gone for it in subscriber.subscriptions)
                if have_all_ended and (is_alone or are_all_gone):
                    return
                if are_all_gone:
                    raise HypnostreamError(
                        "The monitor has gone without a last status, so it died or some messages "
                        "were lost. Check its own output."
                    )
