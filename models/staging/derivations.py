"""Which differences between electrodes the stager listens to."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

_MOST = 4  # of each rank

_LEFT = ("Fp1", "AF7", "AF3", "F3", "F7", "C3")
_RIGHT = ("Fp2", "AF8", "AF4", "F4", "F8", "C4")
_LEFT_EAR = ("M1", "A1", "TP9", "T9", "T7", "TP7", "P7")
_RIGHT_EAR = ("M2", "A2", "TP10", "T10", "T8", "TP8", "P8")

# Each entry takes the first electrode present on either side. The training data are Fpz-Cz,
# which shows slow waves, spindles and eye movements; these come nearest to it.
_BEST = [
    (("Fpz", "AFz", "Fp1", "Fp2"), ("Cz", "C3", "C4")),
    (_LEFT, _RIGHT_EAR),
    (_RIGHT, _LEFT_EAR),
]
_SECOND = [(_LEFT, _LEFT_EAR), (_RIGHT, _RIGHT_EAR), (("Fz", "F3", "F4"), ("Pz", "P3", "P4"))]
_FRONT_TO_BACK = ("Fp", "AF", "F", "FC", "C", "FT", "T", "TP", "CP", "P", "PO", "O")


@dataclass(frozen=True)
class Derivation:
    name: str
    channels: tuple[int, ...]  # one as recorded, or two of which the second is subtracted
    rank: int  # a higher one is heard only while no lower one is good


def choose_derivations(channels: Sequence[str]) -> list[Derivation]:
    """Forehead against the crown or the opposite ear, and stand-ins for when those fall off."""
    found: dict[str, Derivation] = {}
    for rank, pairs in enumerate([_BEST, _SECOND]):
        for sides in pairs:
            names = [next((name for name in side if name in channels), "") for side in sides]
            if all(names):
                rows = tuple(channels.index(name) for name in names)
                found.setdefault("-".join(names), Derivation("-".join(names), rows, rank))

    singles = sorted(channels, key=_depth)
    for rank in (0, 2, 3):
        for name in [name for name in singles if _rank_as_recorded(name) == rank][:_MOST]:
            found.setdefault(name, Derivation(name, (channels.index(name),), rank))
    return sorted(found.values(), key=lambda derivation: derivation.rank)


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
