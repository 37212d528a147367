"""Which differences between electrodes are staged, and which are searched for events."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice
from typing import TypeAlias

import numpy as np

from hypnostream.streamer.arrays import Floats

_Sides: TypeAlias = tuple[tuple[str, ...], tuple[str, ...]]

_MOST = 4  # of each rank

_LEFT = ("Fp1", "AF7", "AF3", "F3", "F7", "C3")
_RIGHT = ("Fp2", "AF8", "AF4", "F4", "F8", "C4")
_LEFT_EAR = ("M1", "A1", "TP9", "T9", "T7", "TP7", "P7")
_RIGHT_EAR = ("M2", "A2", "TP10", "T10", "T8", "TP8", "P8")

# Each entry takes the first electrode present on either side. The training data are Fpz-Cz,
# which shows slow waves, spindles and eye movements; these come nearest to it.
_BEST: list[_Sides] = [
    (("Fpz", "AFz", "Fp1", "Fp2"), ("Cz", "C3", "C4")),
    (_LEFT, _RIGHT_EAR),
    (_RIGHT, _LEFT_EAR),
]
_SECOND: list[_Sides] = [
    (_LEFT, _LEFT_EAR),
    (_RIGHT, _RIGHT_EAR),
    (("Fz", "F3", "F4"), ("Pz", "P3", "P4")),
]
# Scorers, and the detectors and stagers that learned from them, look at the crown against an ear.
_CENTRAL: list[_Sides] = [
    (("C4",), _LEFT_EAR),
    (("C3",), _RIGHT_EAR),
    (("Cz",), ("M1", "M2", "A1", "A2")),
]
_LONG: list[_Sides] = [
    (("Fpz", *_LEFT), ("O1", "Oz", "Pz", "P3")),
    (("Fpz", *_RIGHT), ("O2", "Oz", "Pz", "P4")),
]
_OCCIPITAL: list[_Sides] = [(("O2",), _LEFT_EAR), (("O1",), _RIGHT_EAR)]
_AT_THE_BACK = 4  # a rank
_LEAST_SPAN = 4  # rows of the cap; nearer electrodes share their slow waves and spindles
_FRONT_TO_BACK = ("Fp", "AF", "F", "FC", "C", "FT", "T", "TP", "CP", "P", "PO", "O")


@dataclass(frozen=True)
class Derivation:
    name: str
    channels: tuple[int, ...]  # one as recorded, or two of which the second is subtracted
    rank: int  # a higher one is used only while no lower one is good

    @property
    def is_short(self) -> bool:
        """Whether both its electrodes are on the forehead, as a headband's AF7 and Fpz are."""
        sites = self.name.split("-")
        if len(sites) == 1:
            return self.name in ("AF7", "AF8")
        return all(_depth(site) <= _FRONT_TO_BACK.index("F") for site in sites)


def derive(samples: Floats, derivations: Iterable[Derivation]) -> Floats:
    """From (channels, samples) to (derivations, samples)."""
    pairs = (samples[list(each.channels)] for each in derivations)
    return np.array([first - sum(second) for first, *second in pairs])


def choose_derivations(channels: Sequence[str]) -> list[Derivation]:
    """Rank the derivations for staging: forehead against crown or opposite ear, then fallbacks."""
    found = _pairs(channels, _BEST, _SECOND)
    bare = _without_common_reference(channels)
    again = _pairs(bare, _BEST, _SECOND) if bare != list(channels) else {}
    ranks = {
        name: _rank_as_recorded(plain if again and plain in name and not _is_sound(name) else name)
        for name, plain in zip(channels, bare, strict=True)
    }
    found |= {name: pair for name, pair in again.items() if name not in channels}
    singles = sorted(channels, key=_depth)
    for rank in (0, 2, 3):
        for name in [name for name in singles if ranks[name] == rank][:_MOST]:
            found.setdefault(name, Derivation(name, (channels.index(name),), rank))
    return sorted(found.values(), key=lambda derivation: derivation.rank)


def best_derivations(channels: Sequence[str]) -> list[Derivation]:
    """The derivations of the best rank, without the fallbacks."""
    found = choose_derivations(channels)
    return [derivation for derivation in found if derivation.rank == found[0].rank]


def central_derivations(channels: Sequence[str]) -> list[Derivation]:
    """Rank the derivations for events and third-party stagers: central, front to back, any.

    Short ones and those at the back of the head are left out, unless there is no other.
    """
    found = {each.name: each for each in choose_derivations(channels)}
    for names in (channels, _without_common_reference(channels)):
        found = _pairs(names, _CENTRAL, _LONG) | found
    for row, name in enumerate(channels):
        if (name in ("C3", "C4", "Cz") or "-" in name) and _central_rank(name) <= 2:
            found[name] = Derivation(name, (row,), 0)
    ranked = [replace(each, rank=_central_rank(each.name)) for each in found.values()]
    ranked = [each for each in ranked if not each.is_short] or ranked
    ranked = [each for each in ranked if each.rank < _AT_THE_BACK] or ranked
    ranked.sort(key=lambda each: each.rank)
    ranks = groupby(ranked, key=lambda each: each.rank)
    return [each for _, alike in ranks for each in islice(alike, _MOST)]


def all_derivations(channels: Sequence[str]) -> list[Derivation]:
    """Those that are staged or searched for events, and then every other channel as recorded."""
    as_recorded = (Derivation(name, (row,), _AT_THE_BACK) for row, name in enumerate(channels))
    found: dict[str, Derivation] = {}
    for each in (*choose_derivations(channels), *central_derivations(channels), *as_recorded):
        found.setdefault(each.name, each)
    return list(found.values())


def review_derivations(channels: Sequence[str]) -> list[Derivation]:
    """A few for a scorer, from front to back: those that are staged, central and occipital ones."""
    every = all_derivations(channels)
    occipital = [*_pairs(channels, _OCCIPITAL).values()] or [
        each for each in every if _depth(each.name) == _FRONT_TO_BACK.index("O")
    ]
    central = central_derivations(channels)
    central = [each for each in central if each.rank == central[0].rank]
    wanted = [*best_derivations(channels)[:3], *central[:2], *occipital[:2]]
    found = {each.name: each for each in wanted}
    fallbacks = [each for each in choose_derivations(channels) if each.name not in found]
    shown = [*found.values(), *fallbacks[: max(_MOST - len(found), 0)]]
    return sorted(shown, key=lambda each: _depth(each.name))


def _central_rank(name: str) -> int:
    first, _, second = name.partition("-")
    if first in ("C3", "C4", "Cz") and second in (*_LEFT_EAR, *_RIGHT_EAR, "Fpz"):
        return 0
    front, back = sorted((_depth(first), _depth(second)))
    is_in_front = front <= _FRONT_TO_BACK.index("C")
    if second and is_in_front and back - front >= _LEAST_SPAN:
        return 2 if any(first in one and second in other for one, other in _SECOND) else 1
    if name in ("C3", "C4", "Cz"):
        return 2
    return 3 if is_in_front or name in ("TP9", "TP10") else _AT_THE_BACK


def _pairs(channels: Sequence[str], *ranks: Sequence[_Sides]) -> dict[str, Derivation]:
    found: dict[str, Derivation] = {}
    for rank, pairs in enumerate(ranks):
        for sides in pairs:
            names = [next((name for name in side if name in channels), "") for side in sides]
            if all(names):
                rows = tuple(channels.index(name) for name in names)
                found.setdefault("-".join(names), Derivation("-".join(names), rows, rank))
    return found


def _without_common_reference(channels: Sequence[str]) -> list[str]:
    """Strip a reference that most channels name, which cancels between any two."""
    references = Counter(name.partition("-")[2] for name in channels)
    [(common, count)] = references.most_common(1)
    if not common or count <= len(channels) / 2:
        return list(channels)
    is_referred = [name.endswith(f"-{common}") for name in channels]
    return [
        name.removesuffix(f"-{common}") if referred else f"{name}-"
        for name, referred in zip(channels, is_referred, strict=True)
    ]


def _is_sound(name: str) -> bool:
    """Whether a channel is one of the best derivations as it was recorded."""
    first, _, second = name.partition("-")
    return any(first in one and second in other for one, other in _BEST)


def _rank_as_recorded(name: str) -> int:
    is_in_front = _depth(name) <= _FRONT_TO_BACK.index("C")
    if is_in_front and "-" in name:
        return 0
    # A headband's reference is on the forehead, so an ear against it is a long derivation, and
    # AF7 against it a very short one.
    return 2 if name in ("TP9", "TP10") or (is_in_front and name not in ("AF7", "AF8")) else 3


def _depth(name: str) -> int:
    site = re.match(r"(\D+?)[z\d]", name)
    known = site and site[1] in _FRONT_TO_BACK
    return _FRONT_TO_BACK.index(site[1]) if site and known else len(_FRONT_TO_BACK)
