"""Parses settings, alike from a command's flags and from Python arguments."""

import math
import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from hypnostream.streamer.errors import InputError


def speed_of(given: str | float | None) -> float | None:
    """From 60, "60x" or "max"."""
    if given is None:
        return None
    text = str(given).lower()
    try:
        return math.inf if text == "max" else float(text.removesuffix("x"))
    except ValueError:
        raise InputError(f"--speed is {given!r}. Pass a number above 0, or max.") from None


def names_of(given: str | int | Iterable[str | int] | None) -> list[str]:
    """From "AF7,TP10", or from a sequence of names or numbers."""
    if given is None:
        return []
    if isinstance(given, str):
        return [item.strip() for item in given.split(",")] if given else []
    return [str(item) for item in given] if isinstance(given, Iterable) else [str(given)]


def setting(flag: str, text: str) -> tuple[str, str]:
    """From "KEY=VALUE"."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{flag} is {text!r}. Write it as KEY=VALUE.")
    return key.strip().replace("-", "_"), value


def board_options_of(given: Mapping[str, Any] | Iterable[str] | None) -> dict[str, str]:
    """From a mapping, or from one "KEY=VALUE" or several."""
    if isinstance(given, Mapping):
        return {str(key): str(value) for key, value in given.items()}
    return dict(setting("--board-option", str(each)) for each in one_or_several(given))


def one_or_several(given: Any) -> list[Any]:
    if given is None:
        return []
    is_one = isinstance(given, str | bytes) or not isinstance(given, Iterable)
    return [given] if is_one else list(given)


def number_of(name: str, given: Any) -> float | None:
    try:
        return None if given is None else float(given)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {given!r}. Pass a number.") from None


def integer_of(name: str, given: Any) -> int | None:
    number = number_of(name, given)
    if number is not None and not number.is_integer():
        raise InputError(f"{name} is {given!r}. Pass a whole number.")
    return None if number is None else int(number)


def text_of(given: object) -> str | None:
    return None if given is None else str(given)


def path_of(name: str, given: Any) -> Path | None:
    if not (given is None or isinstance(given, str | os.PathLike)):
        raise InputError(f"{name} is {given!r:.60}. Pass a path.")
    return Path(given) if given else None
