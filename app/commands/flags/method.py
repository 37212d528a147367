"""The flags that choose a method, for `train`, `evaluate` and `select`."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hypnostream.commands.flags.shared import flag_group
from hypnostream.commands.flags.source import setting
from hypnostream.models.classifier.method import METHODS, SELECTORS, Method
from hypnostream.streamer.errors import InputError

DataArgument = Annotated[
    Path, Argument(metavar="TABLE|DATA", help="A table from `features`, or a data folder.")
]


@dataclass(frozen=True)
class MethodFlags:
    method: Method
    is_given: bool  # or else `method` is only the default


def _parse(
    method: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(METHODS)}.")] = None,
    param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="A setting of the method. Repeatable.")
    ] = None,
    selector: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(SELECTORS)}.")] = None,
    keep: Annotated[
        int | None, Option(min=1, metavar="N", help="How many features it keeps. [default: 10]")
    ] = None,
    correct: Annotated[bool, Option("--correct", help="Correct the sequence of stages.")] = False,
    max_rows: Annotated[
        int, Option(min=10, metavar="N", help="Fit on at most so many rows, drawn at random.")
    ] = Method.max_rows,
    seed: Annotated[int, Option(min=0, max=2**31, metavar="N")] = 0,
) -> MethodFlags:
    if keep and not selector:
        raise InputError("--keep is for a selector. Add one, such as --selector mrmr.")
    params = {key: _value(text) for key, text in (setting("--param", each) for each in param or [])}
    name, chosen = (method or Method.name).lower(), selector and selector.lower()
    parsed = Method(name, params, chosen, keep or Method.keep, correct, max_rows, seed)
    return MethodFlags(parsed, is_given=bool(method or param or selector or correct))


with_method_flags = flag_group("choice", _parse)


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower().replace("none", "null"), parse_constant=str)
    except ValueError:
        return text
