"""The `hypnostream` command."""

import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from hypnostream.commands import (
    adapt,
    check,
    devices,
    evaluate,
    features,
    inspect,
    keys,
    listen,
    models,
    monitor,
    people,
    score,
    select,
    train,
)
from hypnostream.commands.terminal import warn
from hypnostream.streamer.errors import HypnostreamError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    monitor.monitor,
    listen.dashboard,
    listen.subscribe,
    devices.devices,
    inspect.inspect,
    score.score,
    check.enroll,
    check.check,
    people.history,
    keys.keys,
    models.models,
    features.features,
    train.train,
    evaluate.evaluate,
    select.select,
    adapt.adapt,
):
    app.command()(command)
app.add_typer(people.people, name="people")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"hypnostream {version('hypnostream')}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """A real-time sleep monitor for wearable EEG headsets. Try: hypnostream monitor"""


def main() -> NoReturn:
    """Run a command, and turn whatever stops it into one line and an exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    try:
        code = app(sys.argv[1:] or ["--help"], prog_name="hypnostream", standalone_mode=False)
        sys.stdout.flush()
    except HypnostreamError as error:
        warn(str(error))
        code = error.exit_code
    except typer.TyperException as error:
        warn(f"{error.format_message()} See --help.")
        code = error.exit_code
    except typer.Abort:
        code = 1
    except BrokenPipeError:
        # The reader, such as `head`, has what it wanted. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        code = 1
    except OSError as error:
        warn(f"{error}. Put that right, and run the command again.")
        code = 1
    sys.exit(code or 0)


if __name__ == "__main__":
    main()
