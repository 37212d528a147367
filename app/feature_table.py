"""Turns a study's recordings into the table that training reads."""

import csv
import gzip
import io
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from hypnostream.devices.formats.hypnograms import read_hypnogram
from hypnostream.devices.formats.study import Entry
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.sources import open_source
from hypnostream.models.staging.derivations import choose_derivations
from hypnostream.models.staging.epoch_features import NAMES
from hypnostream.models.staging.recording_features import recording_features
from hypnostream.people.export import inert
from hypnostream.streamer.session import limited

_MARGIN_EPOCHS = 60  # of wake kept around sleep; Sleep-EDF's home recordings span a whole day


def entry_rows(
    entry: Entry, options: SourceOptions, duration: float | None, mains: int | None
) -> tuple[list[list[object]], list[str]]:
    """A row for each epoch of the best derivation, and any warnings."""
    scoring = read_hypnogram(entry.hypnogram) if entry.hypnogram else None
    source = limited(open_source(str(entry.file), replace(options, speed=math.inf)), duration)
    features = recording_features(source, lambda names: choose_derivations(names)[:1], mains)[:, 0]
    labels, kept = [entry.label] * len(features), range(len(features))
    if scoring:
        labels = [str(stage or "?") for stage in scoring.stages] + ["?"] * len(features)
        if asleep := [epoch for epoch in kept if labels[epoch] not in ("W", "?")]:
            kept = kept[max(asleep[0] - _MARGIN_EPOCHS, 0) : asleep[-1] + _MARGIN_EPOCHS + 1]
    about = [entry.person, entry.file.stem, entry.cohort]
    rows = [[*map(inert, (*about, e, labels[e])), *_cells(features[e])] for e in kept]
    return rows, scoring.warnings if scoring else []


def table_bytes(rows: Iterable[list[object]], path: Path) -> bytes:
    """CSV, compressed if `path` ends in .gz."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["subject", "recording", "cohort", "epoch", "label", *NAMES])
    writer.writerows(rows)
    content = text.getvalue().encode()
    return gzip.compress(content, mtime=0) if path.suffix == ".gz" else content


def _cells(values: Iterable[float]) -> Iterator[str]:
    return ("" if math.isnan(value) else f"{value:.6g}" for value in values)
