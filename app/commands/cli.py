"""The table of commands, and their error handling."""

import os
import sys
from itertools import takewhile
from typing import Annotated, Any

import typer

from hypnostream.commands import (
    adapt,
    check,
    compare,
    devices,
    evaluate,
    features,
    forecast,
    history,
    inspect,
    keys,
    listen,
    mark,
    models,
    monitor,
    people,
    review,
    score,
    select,
    serve,
    shift,
    train,
)
from hypnostream.commands.signals import was_interrupted
from hypnostream.commands.streams import discard, is_reader_gone, prepare_output
from hypnostream.commands.terminal import warn
from hypnostream.streamer.errors import HypnostreamError

_FIT_LARGE_MATRICES = ("train", "evaluate", "select", "adapt")

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    monitor.monitor,
    serve.serve,
    listen.dashboard,
    listen.subscribe,
    mark.mark,
    devices.devices,
    inspect.inspect,
    score.score,
    review.review,
    compare.compare,
    check.enroll,
    check.check,
    shift.shift,
    forecast.forecast,
    history.history,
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
def _before_any_command(
    context: typer.Context,
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """A real-time sleep monitor for wearable EEG headsets. Try: hypnostream monitor"""
    _warn_of_repeats(context)
    if context.invoked_subcommand not in _FIT_LARGE_MATRICES:
        # On small matrices, further threads only spin, and on a busy computer they halve the speed.
        os.environ.setdefault("OMP_NUM_THREADS", "1")


def _warn_of_repeats(context: typer.Context) -> None:
    """Warn when a flag is repeated, since the parser silently keeps the last value."""
    command: Any = context.command
    words = iter(context.obj or ())
    values: dict[str, str] = {}
    for word in takewhile(lambda it: it != "--", words):
        command = getattr(command, "commands", {}).get(word, command)
        flag, equals, value = word.partition("=")
        option = next((it for it in command.params if flag[:1] == "-" and flag in it.opts), None)
        if option is None or option.is_flag:
            continue
        value = value if equals else next(words, "")
        if not option.multiple and values.get(option.name, value) != value:
            warn(f"{flag} is given more than once, so {value} replaces {values[option.name]}.")
        values[option.name] = value


def run(arguments: list[str]) -> int:
    """Run a command, and turn whatever stops it into one line and an exit code."""
    prepare_output()
    try:
        code = app(
            arguments or ["--help"], prog_name="hypnostream", standalone_mode=False, obj=arguments
        )
        sys.stdout.flush()
    except HypnostreamError as error:
        return _fail(str(error), error.exit_code)
    except typer.TyperException as error:
        return _fail(f"{error.format_message()} See --help.", error.exit_code)
    except typer.Abort:
        return 1
    except OSError as error:
        if not is_reader_gone(error):
            return _fail(f"{error}. Put that right, and run the command again.", 1)
        discard(sys.stdout)  # or Python would complain again at exit
        return 1
    return code or 0


def _fail(line: str, code: int) -> int:
    if not was_interrupted():  # which a library may turn into an error of its own
        warn(line)
    return code
