"""The recordings in a folder, and the hypnogram that belongs to each."""

import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path

from hypnostream.devices.formats.archives import members_of, unpacked_name
from hypnostream.devices.formats.edf.header import read_header
from hypnostream.devices.formats.edf.parts import is_a_later_part
from hypnostream.devices.formats.edf.reader import is_edf
from hypnostream.devices.formats.registry import SUFFIXES
from hypnostream.devices.formats.zmax import zmax_files
from hypnostream.streamer.errors import InputError

SLEEP_EDF = re.compile(r"(S[CT])\d{4}..-PSG\.edf")
_NO_SIGNAL = re.compile(r"hypnogram|\.stages\.|^\.", re.I)
_HYPNOGRAMS = (
    r"[._-]hypnogram\.\w+(\.gz)?",
    r"[._-](nsrr|profusion)\.xml|\.edf\.xml|_sleepscoring\.edf|\.(eannot|annot|ids|hyp)",
    r"_events\.tsv",
)


def recordings_in(folder: Path) -> list[Path]:
    """Find recordings at any depth. Text files are skipped, as any could be something else."""
    paths = sorted(folder.rglob("*"))
    nights = {path.parent for path in paths if path.name == "EEG L.edf" and zmax_files(path.parent)}
    files = [path for path in paths if path.parent not in nights and _is_a_recording(path)]
    return sorted([*nights, *files])


def _is_a_recording(path: Path) -> bool:
    plain = path.with_name(unpacked_name(path.name))
    if _NO_SIGNAL.search(path.name) or path.is_dir() or (plain != path and plain.exists()):
        return False
    if path.suffix.lower() == ".zip":
        with suppress(OSError, zipfile.BadZipFile, ValueError), zipfile.ZipFile(path) as archive:
            return any(each.filename.lower().endswith(SUFFIXES) for each in members_of(archive))
    if path.suffix.lower() in (".edf", ".bdf", ".rec"):
        with suppress(OSError, InputError), path.open("rb") as file:
            signals = read_header(file, path.name).signals if is_edf(path) else []
            return any(not it.is_annotations for it in signals) and not is_a_later_part(path)
    return plain.suffix.lower() in SUFFIXES


def stem_of(recording: Path) -> str:
    """A recording's name without its suffixes."""
    return recording.name if recording.is_dir() else Path(unpacked_name(recording.name)).stem


def review_of(recording: Path) -> Path:
    """Where `review` saves a recording's stages, unless it is told another place."""
    return recording.with_name(f"{stem_of(recording)}.review.csv")


def hypnogram_of(recording: Path, folder: Path) -> Path | None:
    names = os.listdir(folder) if folder.is_dir() else []  # noqa: PTH208 (many times faster)
    stem = stem_of(recording)
    # In Sleep-EDF, SC4012E0 is person 01's second night, and its scorer has another letter.
    start = f"{stem[:6]}.." if SLEEP_EDF.fullmatch(recording.name) else re.escape(stem)
    starts = (start, start, re.escape(stem.removesuffix("_eeg")))
    for first, ending in zip(starts, _HYPNOGRAMS, strict=True):
        if found := sorted(filter(re.compile(f"{first}({ending})", re.I).fullmatch, names)):
            return folder / found[0]
    return None
