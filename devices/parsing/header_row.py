"""A table whose columns are known by their headings, as spreadsheets save it."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from hypnostream.devices.parsing.cells import Dialect, dialect_of, is_comment, is_total
from hypnostream.devices.parsing.encoding import whole_rows

_MOST_TITLES = 30
_SNIFFED_ROWS = 50


def headed_rows(
    lines: Iterable[str], is_heading: Callable[[set[str]], bool]
) -> tuple[list[str], Iterator[list[str]], Dialect]:
    """The headings, the rows below them and their dialect. Titles, units and totals are left out.

    `is_heading` takes a line's cells in lower case. If it accepts none, the first line is taken.
    """
    rows = whole_rows(lines)
    top = list(islice(rows, _MOST_TITLES)) or [""]
    cells = [_plain_dialect(line).split(line) for line in top]
    at = next((n for n, row in enumerate(cells) if is_heading(set(map(str.lower, row)))), 0)
    plain = _plain_dialect(top[at])
    below = (plain.split(line) for line in chain(top[at + 1 :], rows) if _may_be_a_row(line, plain))
    body = (row for row in below if row != cells[at] and not _is_about_the_rows(row))
    sample = list(islice(body, _SNIFFED_ROWS))
    dialect = dialect_of((cell for row in sample for cell in row), plain.delimiter)
    return cells[at], chain(sample, body), dialect


def _plain_dialect(line: str) -> Dialect:
    return Dialect(max(",;\t|", key=line.count))


def _may_be_a_row(line: str, dialect: Dialect) -> bool:
    return str(dialect.delimiter) in line or not (is_comment(line) or line.startswith("```"))


def _is_about_the_rows(row: list[str]) -> bool:
    """Whether a row holds totals or units. A person named Mean has other text in theirs."""
    if is_total(row[0]):
        return not any(cell[:1].isalpha() for cell in row[1:]) and "" in row[1:]
    return "-" in row and all(len(cell) <= 3 and not cell[:1].isdigit() for cell in row)
