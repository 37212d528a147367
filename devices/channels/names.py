"""Standard electrode names from vendors' spellings, and what is not EEG at all."""

import re
from collections.abc import Sequence

PIN = "Pin "  # begins the name of a channel that is known only by its place on the amplifier
_SITES = "Fp AF F FT FC T C TP CP P PO O I CB AFp AFF FFC FFT FCC FTT CCP TTP CPP TPP PPO POO OI"
_SITE_SPELLING = {site.upper(): site for site in _SITES.split()}
_RENAMED = {"T3": "T7", "T4": "T8", "T5": "P7", "T6": "P8"}

_LOWEST = "(?:FT?|TP?|PO?)1[12]"  # the row below the ears, which some NeuroScan caps have
_ELECTRODE = rf"{_LOWEST}|(?:{'|'.join(_SITE_SPELLING)})(?:Z|(?:10|[1-9])H?)|[AM][12]"
_COMMON_REFERENCE = r"\w{0,3}REF\d?|LER?|RE|AVG?|AR|CAR|CLE|G2|A1A2|M1M2|A12|LM"
_LABEL = re.compile(
    rf"(?:(?:EEG|RAW|PSG)[\s._:-]*){{0,2}}({_ELECTRODE})"
    rf"(?:[\s._:/–-]*({_ELECTRODE})|[\s._:/–-]+(?:{_COMMON_REFERENCE}))?(?:[\s_-]+EEG)?\.*"
)
_NOT_EEG = re.compile(
    r"E[OMCK]G|AUX|IMPED|RESIST|MARK|COUNT|STAMP|TRIG|STIM|STATUS|EVENT|ANNOT|ACCEL|GYRO|PPG"
    r"|PLETH|RESP|FLOW|THOR|ABD|CHEST|SNORE|CHIN|PULSE|S[AP]O2|TEMP|BATTER|INTERPOL|QUALITY"
    r"|RAW_?CQ|INDEX|PACKAGE|PACKET|DIGITAL|ANALOG|NOT USED|VALID|LABEL|CLASS|STAGE|EPOCH"
    r"|PHOTIC|UNNAMED|MAGNET|QUATERN|OXY"
    r"|(?<![A-Z])(?:ACC|[HV]EO|[LR]OC|GSR|EDA|HSI|CQ|EQ|POW|TIME|DATE|SAMPLES?|LEG|POS|OTHER"
    r"|IMU|MAG|GYR|BATT|LIGHT|NOISE|BEAT|FLAGS?|D[XYZ]|ERG|PLET|[AG][XYZ]"
    r"|MISC|DELTA|THETA|ALPHA|BETA|GAMMA|ELEMENTS|HEADBANDON|SUBJECT|ID|NOTES?)(?![A-Z])"
)


def standard_name(label: str) -> str | None:
    """Normalise a label: `EEG FP1-Ref` to Fp1, `T3` to T7, `c3:a2` to C3-A2.

    None if it names no electrode.
    """
    found = _LABEL.fullmatch(label.strip().upper())
    return "-".join(_electrode(name) for name in found.groups() if name) if found else None


def _electrode(name: str) -> str:
    site, position = re.split(r"(?=[Z\d])", name, maxsplit=1)
    return _RENAMED.get(name) or _SITE_SPELLING.get(site, site) + position.lower()


def is_other_signal(label: str) -> bool:
    """Whether a label or a channel type speaks of something that is not EEG."""
    return bool(_NOT_EEG.search(label.upper()))


def hints_at_eeg(label: str) -> bool:
    """Whether a label that names no electrode still says EEG, as `EEG 2` or a bare `P` does."""
    return label.upper().startswith(("EEG", PIN.upper())) or label.upper() in _SITE_SPELLING


def pins_among(labels: Sequence[str]) -> set[str]:
    """The labels that are BioSemi pin numbers, such as a C3 that is not the electrode C3."""
    pins = {label for label in labels if re.fullmatch(r"(\d-)?[A-H]\d\d?", label)}
    return pins if {"A3", "A4", "A5"} <= {pin.rpartition("-")[2] for pin in pins} else set()
