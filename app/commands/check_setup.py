"""Opens the screen, the keyboard and the publisher for `enroll`, `check` and `shift`."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from hypnostream.commands.terminal import warn
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT

if TYPE_CHECKING:
    from hypnostream.dashboards.check.kiosk import Kiosk
    from hypnostream.streamer.messages import Message

EyesOption = Annotated[Literal["closed", "open"], Option(help="The wearer's eyes while awake.")]
NoEegOption = Annotated[
    bool, Option("--no-eeg", help="Take no EEG: only the questions, and any reaction test.")
]
QUICK_HELP = "Stop the EEG once more seconds are unlikely to change the result."
QUICK_WITH_A_MODEL = "--quick can foresee only the shipped model, so --model records in full."


def open_kiosk(
    stack: ExitStack, should_stop: Callable[[], bool], *, keys_for: str, reaction: bool, json: bool
) -> "Kiosk | None":
    """The screen if there is one, with the keyboard if `keys_for` names what needs it."""
    from rich.console import Console

    from hypnostream.checking.computer import refuse_a_remote_session, refuse_a_slow_terminal
    from hypnostream.dashboards.check.kiosk import Kiosk
    from hypnostream.dashboards.keys.keyboard import Keyboard

    console = Console(stderr=json)
    has_screen = console.is_terminal and not console.is_dumb_terminal
    if not keys_for:
        is_shown = has_screen and not json
        return stack.enter_context(closing(Kiosk(console, None, should_stop))) if is_shown else None
    if reaction:
        refuse_a_remote_session()
    try:
        if not has_screen:
            raise EOFError
        keyboard = stack.enter_context(closing(Keyboard(should_stop)))
    except EOFError:
        raise InputError(
            f"{keys_for} needs a terminal's screen and keyboard. Run it in one, without a pipe."
        ) from None
    kiosk = stack.enter_context(closing(Kiosk(console, keyboard, should_stop)))
    if reaction:
        refuse_a_slow_terminal(kiosk)
    return kiosk


def publishing_function(
    stack: ExitStack,
    endpoint: str,
    keys: Path | None,
    *,
    insecure: bool = False,
    warn: Callable[[str], object] = warn,
) -> "Callable[[Message], object]":
    from hypnostream.streamer.transport.publisher import Publisher

    try:
        if endpoint.lower() != "off":
            return stack.enter_context(Publisher(endpoint, keys=keys, insecure=insecure)).send
    except InputError as error:
        if endpoint != DEFAULT_ENDPOINT:
            raise
        # Another check or a monitor has the usual port, which must not hold up a shift.
        warn(f"The result will not be published. {error}")
    return lambda _: None
