"""Refuses a text that is too large for a hypnogram, before the work of parsing it."""

from pathlib import Path

from hypnostream.devices.hypnograms.appearance import is_json
from hypnostream.devices.hypnograms.listing import NoStagesError
from hypnostream.devices.parsing.encoding import read_start

MAX_BYTES = 16 * 2**20
MAX_ROWS = 100_000
MAX_CELLS = 400_000
MAX_LINE = 2**16


class TooLargeError(NoStagesError):
    """No hypnogram is so large, though a recording may be."""


def too_large(name: str, what: str) -> TooLargeError:
    return TooLargeError(
        f"{name} has {what}, which is too much for a hypnogram. Save one night's stages, with a "
        "row for each epoch."
    )


def read_text(path: Path) -> str:
    if path.stat().st_size > MAX_BYTES:
        raise too_large(path.name, f"over {MAX_BYTES // 2**20} MB")
    return read_start(path, MAX_BYTES)


def lines_within_limits(text: str, name: str) -> list[str]:
    start = text[:MAX_LINE].lstrip()
    n_lines = text.count("\n")
    if start.startswith("<") or is_json(start):
        marks = "<=" if start.startswith("<") else ",[{"
        if max(sum(map(text.count, marks)), n_lines / 2) > MAX_CELLS:
            raise too_large(name, f"over {MAX_CELLS:,} parts")
        return text.split("\n")
    if n_lines > MAX_ROWS:
        raise too_large(name, f"{n_lines:,} lines")
    lines = text.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise TooLargeError(
            f"{name} has a line of over {MAX_LINE} characters. Save it with a row for each sample "
            "of a recording, or for each epoch of a hypnogram."
        )
    n_cells = max(map(text.count, ",;|\t")) + n_lines
    if max(n_cells, len(text.split(maxsplit=2 * MAX_CELLS)) / 2) > MAX_CELLS:
        raise too_large(name, f"over {MAX_CELLS:,} cells")
    return lines
