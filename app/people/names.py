"""Finds the person that a typed name means."""

import re
import unicodedata
from collections.abc import Collection
from difflib import SequenceMatcher

from hypnostream.streamer.errors import InputError

_LONGEST_ID = 200
_NEAR = 0.75
_MOST_NEAR = 3


def person_id(text: str) -> str:
    """Normalise an ID for storage, so that an accent matches however it was typed."""
    name = unicodedata.normalize("NFC", text).strip()
    if not 0 < len(name) <= _LONGEST_ID or any("\ud800" <= c <= "\udfff" for c in name):
        raise InputError(
            f"{text[:80]!r} cannot be an ID. Use 1 to {_LONGEST_ID} characters of UTF-8."
        )
    return name


def folded(name: str) -> str:
    """Fold what never tells two people apart: case, spacing and the width of letters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find(text: str, names: Collection[str]) -> str | None:
    """Find a name among `names`.

    An exact match wins, as an old database may hold `Ann` and `ann`.
    """
    if (name := person_id(text)) in names:
        return name
    found = [each for each in names if folded(each) == folded(name)]
    if len(found) > 1:
        raise InputError(f"{name!r} could be {_either(found)}. Type one of them exactly.")
    return next(iter(found), None)


def has_part(name: str, typed: str) -> bool:
    """Whether each typed word is in the name, with or without its accents."""
    words = " ".join(_words(name))
    return all(word in words for word in _words(typed))


def suggestion(text: str, names: Collection[str]) -> str:
    """A sentence that offers the near names, or nothing."""
    ranked = sorted(((_likeness(text, name), name) for name in names), reverse=True)
    near = [name for likeness, name in ranked[:_MOST_NEAR] if likeness >= _NEAR]
    return f" Did you mean {_either(near)}?" if near else ""


def _likeness(text: str, name: str) -> float:
    ours = _words(text)
    theirs = _words(name)
    if ours and set(ours) <= set(theirs):
        return 1
    pairs = (ours, theirs), (sorted(ours), sorted(theirs))
    return max(SequenceMatcher(None, " ".join(a), " ".join(b)).ratio() for a, b in pairs)


def _words(name: str) -> list[str]:
    letters = unicodedata.normalize("NFD", folded(name))
    return re.findall(r"\w+", "".join(c for c in letters if not unicodedata.combining(c)))


def _either(names: Collection[str]) -> str:
    return " or ".join(map(repr, names))
