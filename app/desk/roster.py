"""Reads a roster: a list of names, or a spreadsheet's CSV with names and badges."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from hypnostream.devices.parsing.encoding import read_lines, whole_rows
from hypnostream.people.names import folded, has_part, person_id
from hypnostream.streamer.errors import InputError

_LARGEST = 2**20
_OF_WHOM = r"((driver|employee|staff|person|personnel|operator|worker)('s)? ?)?"
_HEADINGS = {
    "name": rf"{_OF_WHOM}(full ?)?(names?)?|drivers|people|nom|nombre",
    "first": r"(first|given) ?name|forename|vorname|prénom",
    "last": r"(last|family) ?name|surname|nachname|apellidos?",
    "code": rf"{_OF_WHOM}(badge|card|rfid|tag|barcode|payroll|code)? ?(id|no\.?|nr\.?|number|#)?",
}
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")  # what a spreadsheet makes of a long number


@dataclass(frozen=True)
class Member:
    name: str
    codes: tuple[str, ...] = ()  # of a badge, or a staff number

    def answers_to(self, typed: str) -> bool:
        return folded(typed) == folded(self.name) or _code(typed) in map(_code, self.codes)


@dataclass(frozen=True)
class Roster:
    members: Sequence[Member]

    @classmethod
    def read(cls, path: Path) -> Self:
        members = list(dict.fromkeys(_members(_lines(path))))
        if not members:
            raise InputError(f"{path.name} names nobody. Put one name on each line.")
        for member in members:
            if rounded := next(filter(_ROUNDED.fullmatch, member.codes), None):
                raise InputError(
                    f"The badge of {member.name} in {path.name} has been rounded to {rounded}. "
                    "Format that column as text, and enter it again."
                )
        uses = Counter(key for it in members for key in {_code(it.name), *map(_code, it.codes)})
        if twice := [key for key, count in uses.items() if count > 1]:
            raise InputError(f"Two lines of {path.name} have {twice[0]!r}. Tell them apart.")
        return cls(members)

    def exactly(self, typed: str) -> Member | None:
        return next((member for member in self.members if member.answers_to(typed)), None)

    def like(self, typed: str) -> list[Member]:
        if member := self.exactly(typed):
            return [member]
        return [member for member in self.members if has_part(member.name, typed)]


def _code(text: str) -> str:
    """Normalise a badge. A spreadsheet drops leading zeros, and a scanner does not."""
    return text.lstrip("0") or "0" if text.isdecimal() else folded(text)


def _lines(path: Path) -> list[str]:
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError
        lines = list(whole_rows(read_lines(path)))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name one with --roster.") from None
    except InputError:
        raise InputError(f"{path.name} is not a roster. Save it as text or as CSV.") from None
    return [line for line in lines if not re.match(r"\s*#(?![,;\t])|sep=", line)]


def _members(lines: Sequence[str]) -> list[Member]:
    delimiter = max("\t;,|", key=lambda mark: sum(mark in line for line in lines))
    rows = [[it.strip() for it in _cells(line, delimiter)] for line in lines]
    for top, row in enumerate(rows[:3]):  # a title may stand above the headings
        roles = [_role(cell) for cell in row]
        if "name" in roles or {"first", "last"} <= set(roles):
            return _under_headings(roles, rows[top + 1 :])
    return [_without_headings(row, delimiter) for row in rows]


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _role(heading: str) -> str | None:
    words = folded(heading.replace("_", " "))
    found = (role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, words))
    return next(found, None) if words and words != "#" else None


def _under_headings(roles: Sequence[str | None], rows: Sequence[Sequence[str]]) -> list[Member]:
    def under(row: Sequence[str], *wanted: str) -> list[str]:
        cells = list(zip(roles, row, strict=False))
        return [cell for want in wanted for role, cell in cells if role == want and cell]

    members = []
    for row in rows:
        if len(roles) == 1:  # so a comma is part of the name
            members.append(_without_headings(row, ","))
            continue
        is_whole = "name" in roles and "first" not in roles
        names = under(row, "name")[:1] if is_whole else under(row, "first", "last", "name")[:2]
        if name := " ".join(names or under(row, "code")[:1]):
            members.append(Member(person_id(name), tuple(under(row, "code"))))
    return members


def _without_headings(row: Sequence[str], delimiter: str) -> Member:
    """Parse a row. A cell with a digit and no space is a code, and the rest are the name."""
    cells = [cell for cell in row if cell]
    codes = [cell for cell in cells if re.fullmatch(r"\S*\d\S*", cell)]
    words = [cell for cell in cells if cell not in codes] or cells[:1]
    return Member(person_id((", " if delimiter == "," else " ").join(words)), tuple(codes))
