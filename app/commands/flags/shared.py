"""Flags that several commands share, and the decorator that adds a group of them."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any, TypeAlias

from typer import Option

_Command: TypeAlias = Callable[..., None]

JsonOption = Annotated[bool, Option("--json", help="Print JSON and nothing else.")]
JobsOption = Annotated[int, Option(min=1, metavar="N", help="How many processes to use.")]
OverwriteOption = Annotated[bool, Option("--overwrite", help="Replace an existing file.")]

EventsOption = Annotated[bool, Option("--events", help="Find spindles and slow waves.")]
UpstatesOption = Annotated[
    bool, Option("--upstates", help="Foretell the peaks of large slow waves, for research.")
]
InvertOption = Annotated[
    bool, Option("--invert", help="With --upstates: the derivation shows up-states negative.")
]
StartOption = Annotated[
    str | None, Option(metavar="SECONDS|HH:MM|lights-off", help="Begin there in the file.")
]
EndOption = Annotated[
    str | None, Option(metavar="SECONDS|HH:MM|lights-on", help="End there in the file.")
]


def flag_group(name: str, parse: Callable[..., Any]) -> Callable[[_Command], _Command]:
    """A decorator that shows typer the parameters of `parse` in place of the command's `name`."""
    shared = inspect.signature(parse).parameters

    def decorate(command: _Command) -> _Command:
        own = [p for p in inspect.signature(command).parameters.values() if p.name != name]

        @functools.wraps(command)
        def run(**arguments: Any) -> None:
            parsed = parse(**{each: arguments.pop(each) for each in shared})
            command(**{name: parsed}, **arguments)

        parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *shared.values())]
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return run

    return decorate
