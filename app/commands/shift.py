"""`hypnostream shift`."""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from hypnostream.commands.check_setup import (
    QUICK_HELP,
    QUICK_WITH_A_MODEL,
    NoEegOption,
    open_kiosk,
    publishing_function,
)
from hypnostream.commands.flags.source import NO_SOURCE_FLAGS, SourceFlags, with_source_flags
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import native_logs_hidden, say
from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.desk.settings import Settings


@with_source_flags
def shift(
    flags: SourceFlags,
    source: Annotated[
        str | None, Argument(metavar="SOURCE", help="The headset, or sim to rehearse.")
    ] = None,
    roster: Annotated[
        str | None,
        Option(metavar="FILE", help="A name on each line, or a CSV with badges and shifts."),
    ] = None,
    eyes: Annotated[
        Literal["closed", "open"] | None, Option(help="The wearer's eyes. [default: closed]")
    ] = None,
    reaction: Annotated[bool | None, Option(help="Add a 3-minute reaction test.")] = None,
    quick: Annotated[bool | None, Option(help=QUICK_HELP)] = None,
    no_eeg: NoEegOption = False,
    policy: Annotated[str | None, Option(metavar="FILE.toml|off", help="As for check.")] = None,
    model: Annotated[str | None, Option(metavar="FILE|off", help="As for check.")] = None,
    publish: Annotated[str | None, Option(metavar="ENDPOINT|off", help="As for check.")] = None,
    keys: Annotated[str | None, Option(metavar="FOLDER|off", help="As for check.")] = None,
) -> None:
    """Run a depot's checks from one headset. It remembers its source and its flags."""
    from hypnostream.desk.desk import Desk
    from hypnostream.devices.source_spec import SourceSpec

    paths = {"roster": roster, "model": model, "keys": keys, "policy": policy}
    given = {name: path and _absolute(path) for name, path in paths.items()}
    source = _absolute(source) if source and SourceSpec.parse(source).path else source
    chosen = _settings(
        source, flags, eyes=eyes, reaction=reaction, quick=quick, publish=publish, **given
    )
    if not (chosen.roster and (chosen.source or no_eeg)):
        raise InputError("The first time, run: hypnostream shift SOURCE --roster FILE")
    # Without EEG, a simulator that was only remembered must not make real checks count for nothing.
    signal = source if no_eeg else chosen.source
    is_rehearsal = bool(signal and SourceSpec.parse(signal).is_simulated)
    with ExitStack() as stack:
        desk = Desk(chosen, takes_eeg=not no_eeg, is_rehearsal=is_rehearsal)
        if chosen.quick and chosen.model != "off" and not no_eeg:
            desk.tell(QUICK_WITH_A_MODEL)
        should_stop = stack.enter_context(stop_requests())
        stack.enter_context(native_logs_hidden())
        kiosk = open_kiosk(
            stack, should_stop, keys_for="The desk", reaction=chosen.reaction, json=False
        )
        assert kiosk
        folder = None if chosen.keys == "off" else Path(chosen.keys)
        desk.run(
            kiosk, publishing_function(stack, chosen.publish, folder, warn=desk.tell), should_stop
        )
    say("For today's record, run: hypnostream history --since today --report FILE")


def _settings(source: str | None, flags: SourceFlags, **given: Any) -> "Settings":
    """Merge the given flags into the remembered ones. A new source resets the source's flags."""
    from hypnostream.desk.settings import Settings

    settings = Settings.remembered()
    if flags != NO_SOURCE_FLAGS or source not in (None, settings.source):
        settings = replace(settings, **vars(flags))
    given["source"] = source
    return replace(settings, **{name: it for name, it in given.items() if it is not None})


def _absolute(path: str) -> str:
    return "off" if path.lower() == "off" else str(Path(path).expanduser().absolute())
