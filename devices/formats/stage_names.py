"""The names and numbers that scorers and their programs give to sleep stages."""

import re
import unicodedata

from hypnostream.streamer.hypnogram import StageName

_SPELLINGS: dict[StageName | None, str] = {
    "W": "w wake wakefulness awake wk eveil veille wach vigilia 0 s0",
    "N1": "n1 s1 1 nrem1 nonrem1",
    "N2": "n2 s2 2 nrem2 nonrem2",
    "N3": "n3 s3 3 nrem3 nonrem3 n4 s4 4 nrem4 nonrem4 sws",
    "REM": "r rem 5",
    None: "? u uns unscored unscorable unknown notscored art artefact artifact m mt movementtime",
}
STAGE_OF = {word: stage for stage, words in _SPELLINGS.items() for word in words.split()}
"""By `plain_label`. A number here is one of Rechtschaffen and Kales, as in `Sleep stage 4`."""


def plain_label(text: str) -> str:
    """`Sleep stage R` is `r`, `Éveil` is `eveil` and `Stage 2 sleep|2` is `2`."""
    letters = unicodedata.normalize("NFKD", text.split("|")[0].lower())
    return re.sub(r"sleep|stage|[^a-z\d?]", "", letters)


def stage_of_number(number: int, *, four_is_rem: bool) -> StageName | None:
    """Numbers outside 0 to 5 mark movement, artefacts and epochs that were not scored."""
    return "REM" if number == 4 and four_is_rem else STAGE_OF.get(str(number))
