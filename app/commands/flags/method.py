"""The flags that choose a method, for `train`, `evaluate` and `select`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from hypnostream.arguments import setting
from hypnostream.commands.flags.shared import flag_group
from hypnostream.models.classifier.method import METHODS, METRICS, SELECTORS, Choice, Method
from hypnostream.streamer.errors import InputError

DataArgument = Annotated[
    Path, Argument(metavar="TABLE|DATA", help="A table from `features`, or a data folder.")
]


def _settings(text: str) -> Any:
    return Option(metavar="KEY=VALUE", help=f"{text} Repeatable.")


def _parse(
    method: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(METHODS)}.")] = None,
    param: Annotated[list[str] | None, _settings("A setting of the method.")] = None,
    tune: Annotated[
        list[str] | None,
        Option(
            metavar="KEY=A,B,...", help="Choose a setting, or keep, inside the folds. Repeatable."
        ),
    ] = None,
    metric: Annotated[
        str | None, Option(metavar="|".join(METRICS), help="Learn a metric before the method.")
    ] = None,
    selector: Annotated[str | None, Option(metavar="NAME", help=f"{', '.join(SELECTORS)}.")] = None,
    selector_param: Annotated[list[str] | None, _settings("A setting of the selector.")] = None,
    keep: Annotated[
        int | None, Option(min=1, metavar="N", help="How many features it keeps. [default: 10]")
    ] = None,
    correct: Annotated[bool, Option("--correct", help="Correct the sequence of stages.")] = False,
    backward: Annotated[
        bool, Option("--backward", help="Let that correction use later epochs too, as in `score`.")
    ] = False,
    max_rows: Annotated[
        int | None, Option(min=10, metavar="N", help="Fit on so many rows. [default: 20000]")
    ] = None,
    seed: Annotated[int | None, Option(min=0, max=2**31, metavar="N")] = None,
) -> Choice:
    given = frozenset(f"--{name.replace('_', '-')}" for name, value in locals().items() if value)
    grid = {key: list(map(_value, text.split(","))) for key, text in _pairs("--tune", tune)}
    params = {key: _value(text) for key, text in _pairs("--param", param)}
    if (keep or selector_param or "keep" in grid) and not selector:
        raise InputError("--keep and --selector-param are for a selector. Add --selector mrmr.")
    if backward and not correct:
        raise InputError("--backward is for the correction of stages. Add --correct.")
    if both := set(grid) & {*params, *(["keep"] if keep else [])}:
        raise InputError(f"{min(both)} is both set and tuned. Leave out one of the two.")
    if not all(isinstance(count, int) and count > 0 for count in grid.get("keep", [])):
        raise InputError("--tune keep takes whole numbers above 0, as in keep=5,10,20.")
    parsed = Method(
        name=(method or Method.name).lower(),
        params=params,
        selector=selector and selector.lower(),
        keep=keep or Method.keep,
        correct=correct,
        max_rows=max_rows or Method.max_rows,
        seed=seed or 0,
        selector_params={k: _value(text) for k, text in _pairs("--selector-param", selector_param)},
        metric=metric and metric.lower(),
        backward=backward,
        tune=grid,
    )
    return Choice(parsed, given)


with_method_flags = flag_group("choice", _parse)


def _pairs(flag: str, texts: list[str] | None) -> list[tuple[str, str]]:
    return [setting(flag, text) for text in texts or []]


def _value(text: str) -> Any:
    try:
        return json.loads(text.lower().replace("none", "null"), parse_constant=str)
    except ValueError:
        return text
