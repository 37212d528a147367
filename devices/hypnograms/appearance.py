"""What a file looks like, for the message when it is neither a recording nor a hypnogram."""

import re
from collections import Counter
from contextlib import suppress
from pathlib import Path
from statistics import median

import numpy as np

from hypnostream.devices.channels.names import hints_at_eeg, standard_name
from hypnostream.devices.hypnograms.columns import role_by_heading
from hypnostream.devices.hypnograms.labels import is_event
from hypnostream.devices.hypnograms.sheet import Sheet, is_value, read_sheet
from hypnostream.devices.parsing.cells import clock_seconds, numbers_in
from hypnostream.devices.parsing.encoding import read_start
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MIN_RATE

PLAIN_TEXT = "plain text"
_SIGNATURES = {
    b"%PDF": "a PDF document",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file",
    b"{\\rtf": "a Word document",
    b"MATLAB": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"\x93NUMPY": "a NumPy array",
    b"SQLite format": "an SQLite database",
    b"PAR1": "a Parquet table",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"RIFF": "a sound or a video",
    b"7z\xbc\xaf": "a 7-Zip archive",
    b"Rar!": "a RAR archive",
    b"version https://git-lfs": "a Git LFS pointer to a file that has not been fetched",
    b"/annex/objects": "a git-annex pointer to a file that has not been fetched",
}
_JSON = re.compile(r'((//|```).*\n)*(\{\s*("|\}|$)|\[\s*(["{\[\]]|(null|NaN|-?[\d.]+)\s*[,\]]))')
_OWN_TABLE = re.compile(r"recording.person.session.condition.(from|derivation.(type|stage|cycle))")
_SNIFFED_CHARACTERS = 2**15
_SNIFFED_LINES = 200


def is_json(head: str) -> bool:
    return bool(_JSON.match(head))


def settings_file(head: str) -> str | None:
    """Lines such as `Ch1=E1,,1,µV` under a `[heading]` would pass for a table of stages."""
    if found := re.match(r"(?i)Brain ?Vision .{0,40}(Header|Marker) File", head):
        return f"a BrainVision {found[1].lower()} file"
    has_sections = re.search(r"(?m)^\[[A-Za-z][\w ]*\]\s*$", head)
    lines = head.splitlines()
    n_settings = sum(bool(re.match(r"[A-Za-z][\w .-]{0,60}=", line)) for line in lines)
    return "a file of settings" if has_sections and n_settings > len(lines) / 2 else None


def own_table(head: str) -> str | None:
    """All tables of `score --tables` have stages or counts, but only the epochs are a hypnogram."""
    return "a table of results from score --tables" if _OWN_TABLE.match(head) else None


def appearance(path: Path) -> str | None:
    """Such as "a PDF document". None for a table of numbers, and for what cannot be read."""
    with suppress(OSError):
        with path.open("rb") as file:
            start = file.read(32)
        if known := [what for mark, what in _SIGNATURES.items() if start.startswith(mark)]:
            return known[0]
        try:
            return _of_text(read_start(path, _SNIFFED_CHARACTERS).lstrip())
        except InputError:
            return "binary data of an unknown kind"
    return None


def _of_text(head: str) -> str | None:
    if re.match(r"(?i)<(!doctype )?html", head):
        return "a web page"
    if head.startswith("<"):
        root = re.search(r"<([A-Za-z_][\w:.-]{0,40})", head)
        return f"XML with the root <{root[1]}>" if root else "XML"
    if is_json(head):
        return "JSON"
    lines = [line[:2000] for line in head.splitlines()[:_SNIFFED_LINES]]
    return own_table(head) or settings_file("\n".join(lines)) or _of_a_table(lines)


def _of_a_table(lines: list[str]) -> str | None:
    sheet = read_sheet(lines, "")
    columns = [sheet.column(index) for index in range(len(sheet.headings))]
    numeric = [cells for cells in columns if sum(map(is_value, cells)) > len(cells) / 2]
    n_lines = sum(bool(line.strip()) for line in lines)
    if len(sheet.rows) < max(n_lines / 10, 2) or not numeric:
        return PLAIN_TEXT if not any(map(_has_numbers, lines[len(lines) // 2 :])) else None
    if _names_eeg(sheet):
        return None
    texts = [cells for cells in columns if sum(map(_is_text, cells)) > len(cells) / 2]
    if not texts:
        return None
    words = max(texts, key=lambda cells: sum(map(is_event, cells)))
    commonest = Counter(filter(_is_text, words)).most_common(1)[0][0]
    if is_event(commonest) or (any(map(_are_far_apart, numeric)) and commonest[:1].isalpha()):
        return f"a list of events, such as {commonest[:30]!r}"
    if all(":" in cells[-1] for cells in numeric):
        return "times and text, with no column of numbers"
    return None


def table_appearance(path: Path) -> str | None:
    """What a table seems to be instead, once it has failed as a recording."""
    lines = read_start(path, _SNIFFED_CHARACTERS).splitlines()
    sheet = read_sheet([line[:2000] for line in lines[:_SNIFFED_LINES]], "")
    if _names_eeg(sheet) or len(sheet.rows) < 3:
        return None
    headings = [heading[:20] for heading in sheet.headings if heading]
    headed = f", headed {', '.join(headings[:5])}" if headings else ""
    if {"onset", "duration"} <= set(map(role_by_heading, headings)):
        return f"a list of events{headed}"
    if headings and len(lines) < MIN_RATE and path.stat().st_size < _SNIFFED_CHARACTERS:
        return f"a table of {len(sheet.rows)} rows{headed}"
    for cells in map(sheet.column, range(min(len(sheet.headings), 3))):
        steps = _steps(cells)
        if len(steps) and ":" in cells[-1] and median(steps) >= 1:
            return f"a table with a row every {median(steps):.3g} s{headed}"
        if len(steps) and 10 < median(steps) < 400 and steps.std() > steps.mean() / 10:
            return f"a list of events, at uneven times{headed}"
    return None


def _names_eeg(sheet: Sheet) -> bool:
    return any(standard_name(heading) or hints_at_eeg(heading) for heading in sheet.headings)


def _has_numbers(line: str) -> bool:
    cells = [cell for cell in re.split(r"[\s,;|]+", line) if cell]
    return sum(map(is_value, cells)) > len(cells) / 3


def _is_text(cell: str) -> bool:
    return len(cell) > 0 and not is_value(cell) and cell.lower() not in ("nan", "na", "n/a", "null")


def _are_far_apart(cells: list[str]) -> bool:
    """Whether these rise as the times of events do, by many seconds."""
    steps = _steps(cells)
    return len(steps) > 0 and median(steps) > 10


def _steps(cells: list[str]) -> Floats:
    """By how much a column of times rises from row to row. Empty unless it mostly does."""
    times = np.array([*map(clock_seconds, cells)]) if ":" in cells[-1] else numbers_in(cells)
    steps = np.diff(times)
    rises = steps[steps > 0]
    return rises if len(rises) > 0.8 * len(steps) else np.empty(0)
