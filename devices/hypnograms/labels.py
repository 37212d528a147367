"""The words and numbers that scorers and their programs give to sleep stages."""

import re
import unicodedata
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import groupby, pairwise

from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.parsing.cells import is_error
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import StageName

Legend = dict[str, StageName | None]

_SPELLINGS: dict[StageName | None, str] = {
    "W": "w wake wakefulness awake waking wk 0 s0 n0 wach wachzustand eveil eveille veille "
    "vigilia despierto wakestate",
    "N1": "n1 s1 1 i nrem1 nonrem1 nr1 nremn1 nonremn1",
    "N2": "n2 s2 2 ii nrem2 nonrem2 nr2 nremn2 nonremn2",
    "N3": "n3 s3 3 iii nrem3 nonrem3 nr3 n4 s4 4 iv nrem4 nonrem4 nr4 34 n34 s34 n3n4 s3s4 sws "
    "nremn3 nonremn3 nremn4 nonremn4 slowwave deep tief profond lentprofond profundo",
    "REM": "r rem 5 traum sp paradoxal mor paradojico",
    None: "? u uns und undefined unscored unscorable unstaged unknown notscored noscore no none "
    "nan na null l a art artefact artifact artefakt artefacto m mt mvt movement movementtime "
    "bewegung mouvement movimiento unbekannt inconnu desconocido outofbounds",
}
_WORDS: Legend = {word: stage for stage, words in _SPELLINGS.items() for word in words.split()}
"""A number here is one of Rechtschaffen and Kales, as in `Sleep stage 4`."""

_FILLERS = re.compile(
    r"^s[dr]o:|"  # the NSRR's two ontologies
    r"sleep|stages?|schlaf|stadium|sommeil|stade|sueno|fase|etapa|estadio|phase|\bde\b|[^a-z\d?]"
)
_CODE = re.compile(r"[+-]?\d{1,2}([.,]0*(e[+-]0+)?)?")
_EVENTS = re.compile(
    r"arous|micro|apn|hypop|desat|spo2|snor|spindle|complex|limb|leg|plm|posit|supine|prone"
    r"|lights?[ _-]?o|licht|lumi|luces|^bad|^edge|boundary|cap-|record|calib|imped|stimul|lost on",
    re.IGNORECASE,
)
RECHTSCHAFFEN_KALES: Legend = {"4": "N3", "5": "REM"}
_AASM: Legend = {"4": "REM", "5": "REM"}
_UNSCORED_CODES: Legend = dict.fromkeys(("-2", "-1", "6", "7", "8", "9"))


@lru_cache(4096)
def plain_label(text: str) -> str:
    """Normalise a label: `Sleep stage R` to `r`, `Éveil` to `eveil`, `2.0` to `2`."""
    if is_code(text):
        return str(int(float(text.replace(",", "."))))
    plain = _FILLERS.sub("", _without_accents(text[:200].split("|")[0].split("@@")[0].lower()))
    return plain.replace("rapideyemovement", "rem")


def _without_accents(text: str) -> str:
    if text.isascii():
        return text
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


@lru_cache(4096)
def is_code(text: str) -> bool:
    return bool(_CODE.fullmatch(text.strip()))


@lru_cache(4096)
def is_word(text: str) -> bool:
    """Whether it names a stage, or says that there is none, otherwise than by a bare number."""
    return plain_label(text) in _WORDS and bool(re.search(r"[^\W\d_]|\?", text))


def is_label(text: str) -> bool:
    """Whether it can stand for an epoch's stage, as a word or as a number."""
    return is_word(text) or is_code(text)


def stage_of_word(text: str) -> StageName | None:
    return _WORDS[plain_label(text)] if is_word(text) else None


def is_blank(text: str) -> bool:
    return not text.strip(" -.") or is_error(text)


@lru_cache(4096)
def is_event(text: str) -> bool:
    return bool(_EVENTS.search(_without_accents(text[:200])))


def legend_in(lines: Iterable[str]) -> Legend:
    """What a text such as `0: Wake, 1: N1` or `W=0` says that the numbers mean."""
    legend: Legend = {}
    for line in lines:
        for part in re.split(r"[,;]|(?<=\w)\s+(?=-?[\w?]+\s*[:=])", line[:500].lstrip("#% ")):
            sides = [side.strip(" ()") for side in re.split(r"[:=]", part)][-2:]
            for code, word in (sides, sides[::-1]) if len(sides) == 2 else ():
                if is_code(code) and is_word(word):
                    legend[plain_label(code)] = stage_of_word(word)
    return legend


def given_legend(scoring: str | None) -> Legend:
    """Parse the value of --scoring."""
    if scoring in (None, "aasm", "rk"):
        return {"aasm": _AASM, "rk": RECHTSCHAFFEN_KALES}.get(scoring or "", {})
    pairs = [part.rpartition("=") for part in str(scoring).split(",")]
    if not all(label and is_word(stage) for label, _, stage in pairs):
        raise InputError(f"--scoring is {scoring!r}. Pass aasm, rk, or pairs as in 1=W,Light=N2.")
    return {plain_label(label): stage_of_word(stage) for label, _, stage in pairs}


def meanings(listing: Listing, scoring: str | None, name: str) -> Legend:
    """The stage of each label that has one, or None for unscored. Doubts go to the listing."""
    labels = set(listing.labels)
    legend = {**listing.legend, **given_legend(scoring)}
    is_mapping = "=" in (scoring or "")
    found = {label: stage_of_word(label) for label in labels if is_word(label)}
    codes = {label: plain_label(label) for label in labels if is_code(label)}
    # Beside stages in words, a bare number with a time of its own is a trigger.
    if listing.onsets is not None and {"N1", "N2", "N3"} & set(found.values()) and not is_mapping:
        codes = {}
    if codes:
        in_words = {code for code in "05" if _WORDS[code] in found.values()}  # as in W 1 2 3 4 R
        by_code = _code_book({*codes.values(), *in_words}, legend, listing, name)
        found |= {label: by_code[code] for label, code in codes.items() if code in by_code}
    for label in labels:
        if is_blank(label):
            found[label] = None
        elif not is_code(label) and not (plain := plain_label(label)).isdigit() and plain in legend:
            found[label] = legend[plain]
        elif label.strip().lower() == "deep":
            listing.warnings.append(f"In {name}, {label!r} is taken as N3.")
    return found


def _code_book(codes: Collection[str], legend: Legend, listing: Listing, name: str) -> Legend:
    usual = RECHTSCHAFFEN_KALES if "5" in codes else _AASM
    book = {code: _WORDS[code] for code in "0123"} | _UNSCORED_CODES | usual | legend
    if "4" in codes and "5" not in codes and "4" not in legend:
        listing.warnings.append(
            f"In {name}, 4 is taken as REM. If it is stage 4, pass --scoring rk."
        )
    if {"3", "4", "5"} <= set(codes) and "4" not in legend and not _lies_beside_3(listing.labels):
        listing.warnings.append(
            f"In {name}, 4 is taken as stage 4 and 5 as REM, but 4 hardly follows 3. If 4 is REM "
            "and 5 unscored, pass --scoring 4=REM,5=?."
        )
    if "0" not in codes and len({"1", "2", "3", "4", "5"} & set(codes)) > 2 and not legend:
        listing.warnings.append(
            f"No 0 occurs in {name}, so it has no W. If its numbers mean something else, say so, "
            "as in --scoring 1=W,2=N1,3=N2,4=N3,5=REM."
        )
    read = (f"{code} is {book[code] or 'unscored'}" for code in sorted(codes) if code in book)
    listing.notes.append(f"Of its numbers, {', '.join(read)}.")
    return book


def _lies_beside_3(labels: Iterable[str]) -> bool:
    """Whether 4 behaves as stage 4, which is entered from stage 3. REM hardly ever is."""
    runs = [code for code, _ in groupby(map(plain_label, labels))]
    before = [first for first, second in pairwise(runs) if second == "4"]
    return before.count("3") >= len(before) / 3
