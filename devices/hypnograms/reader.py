"""Chooses the reader for a hypnogram's format, and turns its listing into a `HypnogramFile`."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.archives import unpacked
from hypnostream.devices.formats.edf.reader import is_edf
from hypnostream.devices.hypnograms.appearance import appearance, own_table, settings_file
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile, epochs_of
from hypnostream.devices.hypnograms.intervals import scored_intervals
from hypnostream.devices.hypnograms.labels import is_event
from hypnostream.devices.hypnograms.limits import (
    MAX_ROWS,
    TooLargeError,
    lines_within_limits,
    read_text,
)
from hypnostream.devices.hypnograms.listing import (
    Listing,
    NoStagesError,
    no_stages,
)
from hypnostream.devices.hypnograms.readers import (
    bids,
    domino,
    edf_plus,
    json_scorings,
    long_list,
    luna,
    mne_annotations,
    rdann,
    remlogic,
    review,
    table,
    utime,
    visbrain,
    xml_scorings,
)
from hypnostream.devices.hypnograms.readers.table import TextFile
from hypnostream.devices.hypnograms.similar_files import SimilarFileError
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.errors import InputError

_READERS = (
    xml_scorings,
    rdann,
    json_scorings,
    review,
    mne_annotations,
    bids,
    remlogic,
    domino,
    luna,
    visbrain,
    utime,
)


def read_hypnogram(
    path: Path,
    scoring: str | None = None,
    *,
    column: str | None = None,
    epoch_length: float | None = None,
) -> HypnogramFile:
    """Read a hypnogram in any format. The options are the fields of `HypnogramOptions`."""
    options = HypnogramOptions(scoring, column, epoch_length)
    try:
        with unpacked(path) as plain, np.errstate(all="ignore"), _saying_what_it_is(plain):
            listing = _listing(plain, options)
            intervals = scored_intervals(listing, options, plain.name)
    except OSError as error:
        raise NoStagesError(f"Cannot read {path}: {error.strerror}. Name a hypnogram.") from None
    has_times = listing.onsets is not None or listing.durations is not None
    found = HypnogramFile(
        epochs_of(intervals),
        listing.start,
        listing.scorer,
        format=listing.format,
        intervals=intervals,
        has_times=(has_times and not listing.is_numbered)
        or bool(epoch_length or listing.epoch_length),
        notes=listing.notes,
        warnings=listing.warnings,
        events=_events(listing),
        automatic=listing.automatic,
        artefacts=listing.artefacts,
    )
    if not any(found.stages):
        raise no_stages(path.name)
    if intervals.onsets[0] <= -15:
        warning = f"{path.name} has stages from {-intervals.onsets[0]:.0f} s before its own start."
        return replace(found, warnings=[*found.warnings, warning])
    return found


@contextmanager
def _saying_what_it_is(path: Path) -> Iterator[None]:
    try:
        yield
    except NoStagesError as error:
        if isinstance(error, TooLargeError | SimilarFileError) or is_edf(path):
            raise
        raise no_stages(path.name, appearance(path)) from None


def _events(listing: Listing) -> list[tuple[float, str]]:
    if listing.onsets is None:
        return []
    rows = zip(listing.onsets.tolist(), listing.labels, strict=True)
    return [(onset, label) for onset, label in rows if is_event(label) and math.isfinite(onset)]


def _listing(path: Path, options: HypnogramOptions) -> Listing:
    if is_edf(path):
        return _without_scorers(edf_plus.read(path), options, path.name)
    try:
        text = read_text(path)
    except TooLargeError:
        raise
    except InputError:
        raise no_stages(path.name) from None
    if text.count("\n") > MAX_ROWS and not re.match(r"\s*[<\[{]", text):
        return long_list.read(text, path.name)
    file = TextFile(path, lines_within_limits(text, path.name), options)
    if settings_file(file.head):
        raise no_stages(path.name)
    if looks_like := own_table(file.head):
        raise SimilarFileError(path.name, looks_like)
    listing = next(filter(None, (reader.read(file) for reader in _READERS)), None)
    if listing and not listing.scorer and listing.format.endswith(("XML", "Luna", "WFDB")):
        return _without_scorers(listing, options, path.name)
    return listing or table.read(file)


def _without_scorers(listing: Listing, options: HypnogramOptions, name: str) -> Listing:
    if options.column:
        listing.warnings.append(f"{name} has no columns to choose from, so --column is not used.")
    return listing
