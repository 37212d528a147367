"""JSON: labels, objects or rows, in a list that may lie anywhere in the file."""

import json
from collections.abc import Iterator
from typing import Any

from hypnostream.devices.hypnograms.appearance import is_json
from hypnostream.devices.hypnograms.labels import given_legend
from hypnostream.devices.hypnograms.listing import Listing, no_stages
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.scorers import stage_columns
from hypnostream.devices.hypnograms.sheet import MAX_COLUMNS, Sheet, sheet_of
from hypnostream.streamer.errors import InputError

_DEEPEST = 6
_MOST_PARTS = 50


def read(file: TextFile) -> Listing | None:
    if not is_json(file.head):
        return None
    legend = given_legend(file.options.scoring)
    sheets = [sheet for sheet in _sheets(_parsed(file), "", 0) if stage_columns(sheet, legend)]
    if not sheets:
        raise no_stages(file.name)
    sheets.sort(key=lambda sheet: len(sheet.rows), reverse=True)
    listing = listing_of(sheets[0], "JSON", file.options, file.name)
    if len(sheets) > 1:
        listing.warnings.append(
            f"{file.name} has {len(sheets)} lists of stages. Taking the longest."
        )
    return listing


def _parsed(file: TextFile) -> Any:
    """One value, or one on each line."""
    lines = [line for line in file.lines if line.strip() and not line.startswith(("//", "```"))]
    causes = []
    for text in ("\n".join(lines), f"[{','.join(lines)}]"):
        try:
            return json.loads(text, parse_constant=str)
        except json.JSONDecodeError as error:
            near = text[max(error.pos - 15, 0) : error.pos + 15]
            causes.append(f"{error.msg.lower()} near {near!r}")
        except (ValueError, RecursionError):
            causes.append("it is nested too deeply, or has an endless number")
    raise InputError(f"{file.name} is not valid JSON: {causes[0]}. Save it again.")


def _sheets(value: Any, key: str, depth: int) -> Iterator[Sheet]:
    """Every way in which a part of the value is a table."""
    if isinstance(value, dict):
        value = _as_list(value)
    if depth > _DEEPEST or not isinstance(value, list | dict) or not value:
        return
    if isinstance(value, dict):
        yield from _of_an_object(value, depth)
    elif _is_flat(value):
        yield sheet_of([key or "stage"], [[_cell(item)] for item in value])
    elif all(isinstance(item, list) and _is_flat(item) and len(item) < 10 for item in value):
        yield sheet_of([], [list(map(_cell, item)) for item in value])
    elif len(value) > 1 and all(isinstance(item, dict) for item in value):
        keys = list(dict.fromkeys(name for item in value[:1000] for name in item))[:MAX_COLUMNS]
        yield sheet_of(keys, [[_cell(item.get(name, "")) for name in keys] for item in value])
    else:
        for item in value[:_MOST_PARTS]:
            yield from _sheets(item, key, depth + 1)


def _of_an_object(value: dict[str, Any], depth: int) -> Iterator[Sheet]:
    """The tables in an object. Its lists of one length are columns, and its scalars metadata."""
    parts = {key: _as_list(part) for key, part in list(value.items())[:_MOST_PARTS]}
    columns = {
        key: part for key, part in parts.items() if isinstance(part, list) and _is_flat(part)
    }
    sheets = []
    for length in {len(column) for column in columns.values() if column}:
        alike = {key: column for key, column in columns.items() if len(column) == length}
        rows = [list(map(_cell, row)) for row in zip(*alike.values(), strict=True)]
        sheets.append(sheet_of(list(alike), rows))
    for key in [key for key in parts if key not in columns]:
        sheets += _sheets(parts[key], key, depth + 1)
    for sheet in sheets:
        sheet.above += [f"{key}: {part}" for key, part in parts.items() if _is_flat([part])]
        yield sheet


def _as_list(value: Any) -> Any:
    """Convert an object whose keys count rows, as pandas writes a column, to a list."""
    if isinstance(value, dict) and value:
        for first in (0, 1):
            if list(value) == [str(first + number) for number in range(len(value))]:
                return list(value.values())
    return value


def _is_flat(items: list[Any]) -> bool:
    return not any(isinstance(item, list | dict) for item in items)


def _cell(value: Any) -> str:
    if isinstance(value, list | dict):
        return ""
    return "?" if value is None else str(value).strip()
