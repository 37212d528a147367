"""The channel order of caps and headsets whose streams carry no labels."""

from hypnostream.streamer.errors import InputError

_NEUROSCAN_64 = (
    "Fp1 Fpz Fp2 AF3 AF4 F7 F5 F3 F1 Fz F2 F4 F6 F8 FT7 FC5 FC3 FC1 FCz FC2 FC4 FC6 FT8 "
    "T7 C5 C3 C1 Cz C2 C4 C6 T8 M1 TP7 CP5 CP3 CP1 CPz CP2 CP4 CP6 TP8 M2 "
    "P7 P5 P3 P1 Pz P2 P4 P6 P8 PO7 PO5 PO3 POz PO4 PO6 PO8 CB1 O1 Oz O2 CB2"
)
_CYTON = "Fp1 Fp2 C3 C4 P7 P8 O1 O2"

MONTAGES = {
    "neuroscan62": _NEUROSCAN_64.replace(" M1", "").replace(" M2", "").split(),
    "neuroscan64": _NEUROSCAN_64.split(),
    "muse": ["TP9", "AF7", "AF8", "TP10"],
    "cyton": _CYTON.split(),
    "cyton_daisy": f"{_CYTON} F7 F8 F3 F4 T7 T8 P3 P4".split(),
}


def montage_labels(name: str) -> list[str]:
    for known, labels in MONTAGES.items():
        if known.replace("_", "") == name.lower().replace("_", "").replace("-", ""):
            return labels
    raise InputError(f"There is no montage {name!r}. Use {', '.join(MONTAGES)}, or pass --labels.")
