"""Text files in whichever encoding and line ends they were saved with."""

import codecs
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path

from hypnostream.streamer.errors import InputError

MAX_LINE = 2**16
_LARGEST_LIST = 2**22
_LONGEST_LIST = 30_000
_MOST_LINES_IN_A_CELL = 3
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_lines(
    path: Path, longest: int = MAX_LINE, *, keep_blank: bool = False
) -> Generator[str, None, None]:
    """The lines without their ends. One that holds nothing but separators counts as blank."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        while line := file.readline(longest + 1):
            if len(line) > longest:
                raise InputError(
                    f"{path.name} has a line of over {longest} characters. "
                    "Save it with a row for each sample and a column for each channel."
                )
            line = line.replace("\0", "").strip("\n\x1a\ufeff")
            if keep_blank or line.strip(' \t,;|"\xa0'):
                yield line


def read_short_list(path: Path, what: str) -> list[str]:
    """All the lines of a file that cannot be long, such as "a manifest"."""
    if path.stat().st_size <= _LARGEST_LIST:
        with closing(read_lines(path)) as lines:
            if len(found := list(islice(lines, _LONGEST_LIST + 1))) <= _LONGEST_LIST:
                return found
    raise InputError(
        f"{path.name} is too large for {what}, which has at most {_LONGEST_LIST:,} lines and "
        f"{_LARGEST_LIST // 2**20} MB. Name the right file, or split it."
    )


def read_start(path: Path, most: int) -> str:
    """Up to so many characters, with every line end as a line feed."""
    with path.open(encoding=_encoding(path), errors="replace") as file:
        return file.read(most).replace("\0", "").replace("\ufeff", "").replace("\x1a", "")


def whole_rows(lines: Iterable[str]) -> Iterator[str]:
    """Join the lines of a quoted cell that has line breaks in it."""
    held: list[str] = []
    for line in lines:
        if line.count('"') % 2 and held:
            yield " ".join([*held, line])
            held = []
        elif line.count('"') % 2 or 0 < len(held) < _MOST_LINES_IN_A_CELL:
            held.append(line)
        else:  # so that quotation mark was a stray one
            yield from [*held, line]
            held = []
    yield from held


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(MAX_LINE)
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    start = head[:512]
    for zeros, others, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if start[zeros::2].count(0) > len(start) / 4 and not start[others::2].count(0):
            return encoding
    if start.count(0) > 2 or start.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise InputError(
            f"{path.name} is in no format that Hypnostream reads. Export it as EDF or CSV."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        # Only µ and the names of sleep stages matter, and Western code pages agree on those.
        return "cp1252"
    return "utf-8-sig"
