"""The record of whom a model has seen, which every evaluation of it consults.

It knows recordings by marks of their rows, so no new name hides them. It knows people by marks of
their names, which take a key that is not in the model's file, so a guessed name cannot be tried.
"""

import base64
import hashlib
import hmac
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hypnostream.models.evaluation.table import Table
from hypnostream.streamer.arrays import Floats, Mask

PUBLIC = b"public"
"""The key for the names in public data sets, which are no secret."""
_MARK_BYTES = 6
_MARKS_A_RECORDING = 24
_MARKED_COLUMNS = 12


@dataclass(frozen=True)
class Seen:
    marks: frozenset[bytes] = frozenset()
    unkeyed: frozenset[str] = frozenset()  # plain hashes of names, on older cards

    @classmethod
    def of_table(cls, table: Table, key: bytes) -> Self:
        recordings = np.split(table.values, np.flatnonzero(np.diff(table.recordings)) + 1)
        seen = cls.of_rows(recordings, table.columns)
        return cls(seen.marks | cls.of_people(np.unique(table.people), key).marks)

    @classmethod
    def of_rows(cls, recordings: Iterable[Floats], columns: Sequence[str]) -> Self:
        """The smallest marks of each recording are a fair sample of its rows."""
        marks = (sorted(_row_marks(rows, columns))[:_MARKS_A_RECORDING] for rows in recordings)
        return cls(frozenset(mark for each in marks for mark in each))

    @classmethod
    def of_people(cls, names: Iterable[str], key: bytes) -> Self:
        marks = {_name_mark(name, key) for name in names}
        return cls(frozenset(marks | {_name_mark("", key)} if marks else ()))

    @classmethod
    def from_card(cls, card: Mapping[str, Any], heading: str = "seen") -> Self:
        try:
            packed = base64.b64decode(card.get(heading, ""))
            unkeyed = frozenset(map(str, card.get("fingerprints", []) if heading == "seen" else []))
        except (TypeError, ValueError):
            return cls()
        marks = (packed[at : at + _MARK_BYTES] for at in range(0, len(packed), _MARK_BYTES))
        return cls(frozenset(marks), unkeyed)

    def __str__(self) -> str:
        """As it stands on a card."""
        return base64.b64encode(b"".join(sorted(self.marks))).decode()

    def __or__(self, other: "Seen") -> "Seen":
        return Seen(self.marks | other.marks, self.unkeyed | other.unkeyed)

    def __bool__(self) -> bool:
        return bool(self.marks or self.unkeyed)

    def knows_names_by(self, key: bytes) -> bool:
        """False if the model was made with another computer's key."""
        return bool(self.unkeyed) or any(_name_mark("", k) in self.marks for k in (key, PUBLIC))

    def has_rows(self, rows: Floats, columns: Sequence[str]) -> bool:
        return bool(self.marks) and not self.marks.isdisjoint(_row_marks(rows, columns))

    def has_name(self, name: str, key: bytes) -> bool:
        spellings = {name, name.lower(), name.upper(), name.title()}
        return any(_name_mark(name, each) in self.marks for each in (key, PUBLIC)) or any(
            hashlib.sha256(each.encode()).hexdigest()[:8] in self.unkeyed for each in spellings
        )

    def rows_in(self, table: Table, key: bytes) -> Mask:
        """All the rows of anyone who is known, by their name or by any of their recordings."""
        known = [
            person
            for person in np.unique(table.people)
            if self.has_name(person, key)
            or self.has_rows(table.values[table.people == person], table.columns)
        ]
        return np.isin(table.people, known)


def _name_mark(name: str, key: bytes) -> bytes:
    plain = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name
    return hmac.digest(key, plain.encode(errors="replace"), "sha256")[:_MARK_BYTES]


def _row_marks(rows: Floats, columns: Sequence[str]) -> set[bytes]:
    """Four digits of a few columns, which outlast a table's rounding and a change of order."""
    values = rows[:, np.argsort(columns)[:_MARKED_COLUMNS]]
    values = values[np.isfinite(values).all(axis=1)]
    powers = np.floor(np.log10(np.maximum(np.abs(values), 1e-30)))
    # The offset keeps a value that was written with five digits off the boundary of rounding.
    digits = np.c_[powers, np.floor(values / 10 ** (powers - 3) + 0.555)].astype("<i2")
    return {hashlib.blake2b(row.tobytes(), digest_size=_MARK_BYTES).digest() for row in digits}
