"""Reads a roster: a list of names, or a spreadsheet's CSV with names, badges and shift times."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple, Self

from hypnostream.checking.intervals import halves, next_interval
from hypnostream.devices.parsing.encoding import read_lines, whole_rows
from hypnostream.people.names import folded, has_part, person_id
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.forecast import Interval

_LARGEST = 2**20
_MOST_LINES = 15_000
_OF_WHOM = r"((driver|employee|staff|person|personnel|operator|worker)('s)? ?)?"
_OF_WHAT = r"((shift|duty) ?)?"
_HEADINGS = {
    "name": rf"{_OF_WHOM}(full ?)?(names?)?|drivers|people|nom|nombre",
    "first": r"(first|given) ?name|forename|vorname|prénom",
    "last": r"(last|family) ?name|surname|nachname|apellidos?",
    "number": r"id|no\.?|nr\.?|number",  # a code, unless it only counts the rows
    "code": rf"{_OF_WHOM}(badge|card|rfid|tag|barcode|payroll|code)? ?(id|no\.?|nr\.?|number|#)?",
    "start": rf"{_OF_WHAT}(starts?|begins?|from|sign ?on)( ?time)?",
    "end": rf"{_OF_WHAT}(ends?|finish|to|until|sign ?off)( ?time)?",
    "shift": r"shift( ?(times?|hours))?",
    "date": rf"{_OF_WHAT}date",
}
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+")  # what a spreadsheet makes of a long number
_CODE = re.compile(r"\S*\d\S*")


@dataclass(frozen=True)
class Member:
    name: str  # with a code after it, if another member has the same
    codes: tuple[str, ...] = ()  # of a badge, or a staff number
    shifts: tuple[tuple[str, str], ...] = field(default=(), compare=False)  # each start and end

    def answers_to(self, typed: str) -> bool:
        return folded(typed) == folded(self.name) or _code(typed) in map(_code, self.codes)

    @property
    def possible_ids(self) -> list[str]:
        """What they may be stored as: perhaps their staff number, or a name that had a namesake."""
        return [*(_with_code(self.name, code) for code in self.codes), self.name, *self.codes]

    def next_shift(self, now: datetime) -> Interval | None:
        """The shift that is under way, or else the next."""
        shifts = (next_interval(*times, now) for times in self.shifts)
        return min((shift for shift in shifts if shift.end > now), default=None)


@dataclass(frozen=True)
class Roster:
    members: Sequence[Member]
    warnings: Sequence[str] = ()

    @classmethod
    def read(cls, path: Path) -> Self:
        warnings: list[str] = []
        members = _told_apart(_merged(_members(path, warnings)), path)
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
        return cls(members, warnings)

    def exactly(self, typed: str) -> Member | None:
        return next((member for member in self.members if member.answers_to(typed)), None)

    def like(self, typed: str) -> list[Member]:
        if member := self.exactly(typed):
            return [member]
        return [member for member in self.members if has_part(member.name, typed)]


def looks_like_a_code(text: str) -> bool:
    """Whether it has a digit and no space."""
    return bool(_CODE.fullmatch(text))


def _code(text: str) -> str:
    """Normalise a badge. A spreadsheet drops leading zeros, and a scanner does not."""
    return text.lstrip("0") or "0" if text.isdecimal() else folded(text)


def _with_code(name: str, code: str) -> str:
    return f"{name} ({_code(code) if code.isdecimal() else code})"


def _merged(members: Sequence[Member]) -> list[Member]:
    """Lines with the same name and codes are one person's shifts. Without a code, who can tell?"""
    found: dict[object, Member] = {}
    for index, member in enumerate(members):
        key = (folded(member.name), *map(_code, member.codes)) if member.codes else index
        earlier = found.get(key)
        found[key] = replace(earlier, shifts=earlier.shifts + member.shifts) if earlier else member
    return list(found.values())


def _told_apart(members: Sequence[Member], path: Path) -> list[Member]:
    uses = Counter(folded(member.name) for member in members)
    found = []
    for member in members:
        if uses[folded(member.name)] == 1:
            found.append(member)
        elif member.codes:
            found.append(replace(member, name=_with_code(member.name, member.codes[0])))
        else:
            raise InputError(
                f"Two lines of {path.name} have {member.name!r}. Give each person a code, "
                "in a column headed badge."
            )
    return found


class _Line(NamedTuple):
    number: int
    text: str
    cells: list[str]


def _lines(path: Path) -> tuple[list[_Line], str]:
    """The lines that hold data, and their delimiter."""
    try:
        if path.stat().st_size > _LARGEST:
            raise InputError
        numbered = list(enumerate(whole_rows(read_lines(path, keep_blank=True)), start=1))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Name one with --roster.") from None
    except InputError:
        raise InputError(f"{path.name} is not a roster. Save it as text or as CSV.") from None
    skipped = re.compile(r'\s*#(?![,;\t])|sep=|[\s,;|"]*$')
    kept = [(number, text) for number, text in numbered if not skipped.match(text)]
    if len(kept) > _MOST_LINES:
        raise InputError(f"{path.name} has over {_MOST_LINES:,} lines. Keep the coming weeks only.")
    delimiter = max("\t;,|", key=lambda mark: sum(mark in text for _, text in kept))
    lines = []
    for number, text in kept:
        [cells] = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
        lines.append(_Line(number, text, [cell.strip() for cell in cells]))
    return lines, delimiter


def _members(path: Path, warnings: list[str]) -> list[Member]:
    lines, delimiter = _lines(path)
    for top, heading in enumerate(lines[:3]):  # a title may stand above the headings
        roles = [_role(cell) for cell in heading.cells]
        if "name" in roles or {"first", "last"} <= set(roles):
            lines = lines[top + 1 :]
            break
    else:
        rows = [line.cells for line in lines]
        has_other_codes = all(any(map(looks_like_a_code, row[1:])) for row in rows)
        first = 1 if has_other_codes and _counts_rows([row[0] for row in rows]) else 0
        return [_without_headings(row[first:], delimiter) for row in rows]
    if len(roles) == 1:  # so a comma is part of the name
        return [_without_headings(line.cells, ",") for line in lines]

    for column, role in enumerate(roles):
        if role == "number":
            is_only_id = folded(heading.cells[column]) == "id" and "code" not in roles
            cells = [cell for line in lines for cell in line.cells[column : column + 1] if cell]
            roles[column] = None if _counts_rows(cells) and not is_only_id else "code"
    members = []
    for line in lines:
        place = f"Line {line.number} of {path.name}"
        _refuse_a_split_name(line, roles, place)
        if member := _under_headings(line.cells, roles):
            try:
                member = replace(member, shifts=_shifts(line.cells, roles))
            except InputError as error:
                warnings.append(f"{place} gets no forecast. {error}")
            members.append(member)
    return members


def _role(heading: str) -> str | None:
    words = folded(re.sub("[_-]", " ", heading))
    found = (role for role, pattern in _HEADINGS.items() if re.fullmatch(pattern, words))
    return next(found, None) if words and words != "#" else None


def _counts_rows(cells: Sequence[str]) -> bool:
    """Whether these are row numbers, though some rows may have been sorted or deleted since."""
    numbers = [cell.removesuffix(".") for cell in cells]
    return all(re.fullmatch(r"[1-9]\d{0,3}", it) and int(it) <= 2 * len(cells) for it in numbers)


def _refuse_a_split_name(line: _Line, roles: Sequence[str | None], place: str) -> None:
    """In `Lee, Ann,0042`, the name has pushed each later cell one column to the right."""
    cells = line.cells
    is_pushed = any(
        role == "code" and cell.isalpha() and f", {cell}," in line.text and looks_like_a_code(after)
        for role, cell, after in zip(roles, cells, cells[1:], strict=False)
    )
    if any(cells[len(roles) :]) or is_pushed:
        raise InputError(
            f"{place} has {len(cells)} cells that do not fit its {len(roles)} headings: "
            f"{line.text[:60]!r}. Put quotation marks around a name that has a comma."
        )


def _under(cells: Sequence[str], roles: Sequence[str | None], *wanted: str) -> list[str]:
    pairs = list(zip(roles, cells, strict=False))
    return [cell for want in wanted for role, cell in pairs if role == want and cell]


def _under_headings(cells: Sequence[str], roles: Sequence[str | None]) -> Member | None:
    if "name" in roles and "first" not in roles:
        names = _under(cells, roles, "name")[:1]
    else:
        names = _under(cells, roles, "first", "last", "name")[:2]
    codes = _under(cells, roles, "code")
    name = " ".join(names or codes[:1])
    return Member(person_id(name), tuple(codes)) if name else None


def _shifts(cells: Sequence[str], roles: Sequence[str | None]) -> tuple[tuple[str, str], ...]:
    """The row's shift, if it has one. A word such as `early` or `off` is none."""

    def cell(role: str, pattern: str = r"\d") -> str:
        return next((it for it in _under(cells, roles, role) if re.search(pattern, it)), "")

    start = cell("start")
    end = cell("end")
    if not (start or end) and (both := cell("shift", r"\d.*([-–—/]|to).*\d")):
        start, end = halves(both)
    elif not (start or end):
        return ()
    elif not (start and end):
        raise InputError("A shift needs a start and an end, such as 22:00 and 06:00.")
    if (day := cell("date")) and day not in start:
        start = f"{day} {start}"
    next_interval(start, end, datetime.now().astimezone())  # which refuses what is no time
    return ((start, end),)


def _without_headings(row: Sequence[str], delimiter: str) -> Member:
    cells = [cell for cell in row if cell]
    codes = [cell for cell in cells if looks_like_a_code(cell)]
    words = [cell for cell in cells if cell not in codes] or cells[:1]
    return Member(person_id((", " if delimiter == "," else " ").join(words)), tuple(codes))
