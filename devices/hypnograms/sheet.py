"""Text as headings and rows, without the titles, comments and totals around them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import filterfalse
from statistics import median_low

from hypnostream.devices.hypnograms.labels import is_word
from hypnostream.devices.parsing.cells import Dialect, is_comment, is_error, is_total
from hypnostream.devices.parsing.datetimes import parse_time
from hypnostream.devices.parsing.encoding import whole_rows

MAX_COLUMNS = 256
_MOST_CELLS = 10**6  # or one wide row would widen all the others
STAGE_HEADING = re.compile(
    r"stag|stad|label|hypno|scor|descr|annot|event|evenement|ereignis|fase|etapa|phase|state"
    r"|class|level|trial type|^value$|^ss$|sleep|schlaf|sommeil|sueno"
)
_OTHER_HEADING = re.compile(r"onset|start|time|zeit|heure|hora|dur|dauer|epo[cq]|index|date")
_NUMBER = re.compile(r"""[(="'+−-]{0,2}\.?\d[\d.,'’\s]{0,30}([eE][+-]?\d+)?[)"-]?""")
_SEPARATOR_HINT = re.compile(r'"?sep=."?', re.IGNORECASE)
_END_OF_A_TIME = re.compile(r"[\d+-]|[AP]\.?M|M\.?$|Z$|UTC|GMT", re.IGNORECASE)
_SNIFFED = 200
_MOST_TITLES = 5000  # lines above the first row


@dataclass
class Sheet:
    headings: list[str]  # empty where a column has none
    rows: list[list[str]]  # each as wide as the headings
    above: list[str] = field(default_factory=list)  # titles and comments
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def column(self, index: int) -> list[str]:
        return [row[index] for row in self.rows]

    def title(self, index: int) -> str:
        return repr(self.headings[index][:40]) if self.headings[index] else f"column {index + 1}"


def sheet_of(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    width = min(max(map(len, [headings, *rows])), MAX_COLUMNS, _MOST_CELLS // (len(rows) or 1) + 1)

    def filled(cells: Sequence[str]) -> list[str]:
        return [*cells[:width], *[""] * (width - len(cells))]

    return Sheet(filled(headings), list(map(filled, rows)))


def plain_heading(text: str) -> str:
    """Normalise a heading to lower-case words without accents."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])
    letters = unicodedata.normalize("NFKD", spaced).encode("ascii", "ignore").decode()
    return " ".join(re.findall(r"[a-z\d:]+", letters.lower()))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or parse_time(cell))


def read_sheet(lines: Sequence[str], name: str) -> Sheet:
    """Split lines into headings and rows. Only lines above or below all rows are set aside."""
    comments: list[str] = []
    body: list[str] = []
    for line in filterfalse(_SEPARATOR_HINT.fullmatch, whole_rows(lines)):
        (comments if is_comment(line) else body).append(line)
    split = _splitter([line for line in body if line.strip()][-_SNIFFED:])
    rows = [_trimmed(split(line)) if line != '""' else [""] for line in body]
    if len(filled := [row for row in rows if row]) == 1 and len(filled[0]) > 4:
        rows = [[cell] for cell in filled[0]]  # a whole night on one line
    usual = median_low([len(row) for row in rows if row] or [0])
    data = (index for index, row in enumerate(rows[:_MOST_TITLES]) if _is_data(row, usual))
    if len(filled) > 1 and filled[0] == ["", *map(str, range(len(filled[0]) - 1))] != [""]:
        next(data, None)  # pandas has numbered the columns
    elif filled[:1] == [["0"]] and len(filled) > 9 and all(is_word(row[0]) for row in filled[1:]):
        rows[next(data, 0)] = ["stage"]
    if (first := next(data, None)) is None:
        return Sheet([], [])

    stop = next(index + 1 for index in reversed(range(len(rows))) if _is_data(rows[index], usual))
    repeated = Counter(row[0] for row in rows[:_SNIFFED] if len(row) == 1)
    while first and _may_be_a_label(rows[first - 1], usual, repeated):
        first -= 1
    while stop < len(rows) and _may_be_a_label(rows[stop], usual, repeated):
        stop += 1
    above = [row for row in rows[:first] if row]
    headings = _headings([split(line.lstrip("#% ")) for line in comments[:50]], above, usual)
    kept = [row for row in rows[first:stop] if row and row != headings and not is_total(row[0])]
    sheet = sheet_of(headings, kept)
    sheet.above = [*comments, *(line for line in body[:first] if line.strip())]
    titles = [row for row in above if row != headings]
    _tell_of(sheet, "above", titles, name, is_sure=usual > 1 or bool(headings))
    _tell_of(sheet, "below", [row for row in rows[stop:] if row], name, is_sure=True)
    if usual == 1 and 0 < (n_blank := rows[first:stop].count([])) < len(kept) - 1:
        sheet.warnings.append(
            f"{n_blank} empty lines in {name} are skipped. If they are epochs, write ? in them."
        )
    return sheet


def _tell_of(sheet: Sheet, where: str, rows: list[list[str]], name: str, *, is_sure: bool) -> None:
    if rows:
        first = " ".join(rows[0])[:40]
        told = sheet.notes if is_sure else sheet.warnings
        skipped = f"{len(rows)} lines {where} the stages of {name} are skipped, from {first!r}."
        told.append(
            skipped if rows[1:] else f"The line {first!r} {where} the stages of {name} is skipped."
        )


def _splitter(lines: Sequence[str]) -> Callable[[str], list[str]]:
    def in_most(mark: str) -> bool:
        return sum(mark in line and not is_word(line) for line in lines) > len(lines) / 2

    delimiter = next((mark for mark in "\t;,|" if in_most(mark)), None)
    if delimiter:
        return Dialect(delimiter).split
    return _at_spaces if in_most(" ") else lambda line: [line.strip(' \t,;"\xa0')]


def _at_spaces(line: str) -> list[str]:
    """Split at spaces, keeping `Sleep stage 2` and `2024-03-09 11:10:00 PM` whole."""
    words = line.split()
    cells = []
    at = 0
    while at < len(words):
        size = min(3, len(words) - at)
        while size > 1 and not _belong_together(words[at : at + size]):
            size -= 1
        cells.append(" ".join(words[at : at + size]))
        at += size
    return cells


def _belong_together(words: Sequence[str]) -> bool:
    if words[0][0].isalpha():
        return not is_word(words[0]) and is_word(" ".join(words))
    if not _END_OF_A_TIME.match(words[-1]):
        return False
    may_be_a_time = ":" in words[0] or sum(map(words[0].count, "-/.")) == 2
    return may_be_a_time and bool(parse_time(" ".join(words)))


def _is_data(row: Sequence[str], usual: int) -> bool:
    if len(row) < min(max(usual, 1), 2) or is_total(row[0]) or row[0].endswith(":"):
        return False
    n_values = sum(is_value(cell) or is_error(cell) for cell in row)
    if n_values and len(row) >= usual > 2:
        return True
    if len(row) > 1 and _is_heading(row[0]) and not is_word(row[0]):
        return False  # such as "Epoch length, 30"
    return n_values + sum(map(is_word, row)) >= max(usual / 2, 1)


def _may_be_a_label(row: list[str], usual: int, repeated: Counter[str]) -> bool:
    """Whether a line at either end of a list may be an epoch whose label we do not know."""
    if usual > 1 or len(row) != 1:
        return False
    is_likely = bool(re.fullmatch(r"\w{0,3}", row[0])) or repeated[row[0]] > 1
    return is_likely and not _is_heading(row[0]) and not is_total(row[0])


def _is_heading(cell: str) -> bool:
    plain = plain_heading(cell)
    return (
        bool(STAGE_HEADING.search(plain) or _OTHER_HEADING.search(plain)) or cell == "x"
    )  # as R heads a list


def _headings(comments: Sequence[list[str]], above: Sequence[list[str]], usual: int) -> list[str]:
    """The line that names most columns in words that we know, or else the last that fits."""
    if usual == 1:
        short = [row for row in above if len(row) == 1 and len(row[0].split()) < 3]
        return short[-1] if short and _is_heading(short[-1][0]) else []
    fitting = [row for row in comments if len(row) == usual and all(map(_is_heading, row[:2]))]
    fitting += [row for row in above if len(row) >= usual and not any(map(is_value, row))]
    return max(reversed(fitting), key=lambda row: sum(map(_is_heading, row)), default=[])


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells
