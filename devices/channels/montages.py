"""The channel order of caps and headsets whose streams carry no labels."""

from collections.abc import Sequence
from typing import NamedTuple

from hypnostream.streamer.errors import InputError

SKIP = "-"  # among labels, leaves a column out

_NEUROSCAN_64 = (
    "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 M1 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 M2 "
    "P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2"
)
_NEUROSCAN_64_F11 = (
    "Fp1 Fpz Fp2 AF3 AF4 F11 F7 F5 F3 F1 Fz F2 F4 F6 F8 F12 FT11 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT12 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 M1 M2 "
    "P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO3 POz PO4 PO8 O1 Oz O2 CB1 CB2"
)
_BIOSEMI_32 = (
    "Fp1 AF3 F7 F3 FC1 FC5 T7 C3 CP1 CP5 P7 P3 Pz PO3 O1 Oz "
    "O2 PO4 P4 P8 CP6 CP2 C4 T8 FC6 FC2 F4 F8 AF4 Fp2 Fz Cz"
)
_BIOSEMI_64 = (
    "Fp1 AF7 AF3 F1 F3 F5 F7 FT7 FC5 FC3 FC1 C1 C3 C5 T7 TP7 "
    "CP5 CP3 CP1 P1 P3 P5 P7 P9 PO7 PO3 O1 Iz Oz POz Pz CPz "
    "Fpz Fp2 AF8 AF4 AFz Fz F2 F4 F6 F8 FT8 FC6 FC4 FC2 FCz Cz "
    "C2 C4 C6 T8 TP8 CP6 CP4 CP2 P2 P4 P6 P8 P10 PO8 PO4 O2"
)
_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"

MONTAGES = {
    "neuroscan62": _NEUROSCAN_64.replace(" M1", "").replace(" M2", "").split(),
    "neuroscan64": _NEUROSCAN_64.split(),
    "neuroscan64_f11": _NEUROSCAN_64_F11.split(),
    "biosemi32": _BIOSEMI_32.split(),
    "biosemi64": _BIOSEMI_64.split(),
    "muse": ["TP9", "AF7", "AF8", "TP10"],
    "cyton": _CYTON.split(),
    "cyton_daisy": f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4".split(),
    "unicorn": ["Fz", "C3", "Cz", "C4", "Pz", "PO7", "Oz", "PO8"],
}


class Fit(NamedTuple):
    """A montage's labels for a stream of a given width."""

    labels: Sequence[str]
    left_out: str = ""  # what the other columns are taken for


_BIPOLARS = "the bipolars (HEO, VEO, EKG, EMG) and the trigger"
_WIDER = {
    **{
        (name, n): Fit(MONTAGES[name], _BIPOLARS)
        for name in ("neuroscan64", "neuroscan64_f11")
        for n in (66, 67, 68, 69)
    },
    ("neuroscan62", 67): Fit(
        MONTAGES["neuroscan62"],
        f"{_BIPOLARS}. A cap with M1 and M2 can have 67 too, and needs --montage neuroscan64",
    ),
    # Only a cap with mastoids is this wide, and it sends them in their places.
    ("neuroscan62", 69): Fit(
        [SKIP if label in ("M1", "M2") else label for label in MONTAGES["neuroscan64"]],
        f"M1, M2, {_BIPOLARS}. --montage neuroscan64 keeps M1 and M2",
    ),
    ("unicorn", 17): Fit(MONTAGES["unicorn"], "motion, battery, counter and validation"),
}


def fit_montage(name: str, n_columns: int) -> Fit:
    """A label for each column if the montage is known to come with so many, or else its own."""
    plain = name.lower().replace("_", "").replace("-", "")
    known = next((known for known in MONTAGES if known.replace("_", "") == plain), None)
    if known is None:
        raise InputError(
            f"There is no montage {name!r}. Use {', '.join(MONTAGES)}, or pass --labels."
        )
    if (wider := _WIDER.get((known, n_columns))) is None:
        return Fit(MONTAGES[known])
    return Fit([*wider.labels, *[SKIP] * (n_columns - len(wider.labels))], wider.left_out)


def montages_for(n_columns: int) -> list[str]:
    """The montages that fit a stream of this width."""
    return [name for name in MONTAGES if len(fit_montage(name, n_columns).labels) == n_columns]
