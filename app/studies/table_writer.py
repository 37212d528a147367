"""Computes each recording's labelled rows, and writes them as a feature table."""

import csv
import gzip
import io
import math
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hypnostream.devices.datasets.manifest import Entry
from hypnostream.devices.hypnograms.reference import AlignedReference
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.recording import Described, describe_recording
from hypnostream.output import inert
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.sources import first_info
from hypnostream.streamer.storage.atomic import replacing
from hypnostream.streamer.stream import Source
from hypnostream.streamer.text import readable

_MARGIN_EPOCHS = 60  # of wake kept around sleep; Sleep-EDF's home recordings span a whole day


@dataclass(frozen=True, eq=False)
class Labelled:
    entry: Entry
    described: Described
    labels: list[str]  # of each row


@dataclass(frozen=True)
class Describer:
    features: FeatureSet
    options: SourceOptions
    duration: float | None = None
    mains: int | None = None
    scoring: HypnogramOptions = field(default_factory=HypnogramOptions)
    channels: Sequence[str] = ()  # of a set by channel; all of each recording if empty

    def attempt(self, entry: Entry) -> Labelled | str:
        """The recording's rows, or why there are none."""
        try:
            return self.describe(entry)
        except InputError as error:
            return f"Left out {entry.name}: {error}"

    def describe(self, entry: Entry) -> Labelled:
        source = SourceSpec.parse(entry.file, self.options).at_full_speed()

        def replay() -> Source:
            return source.open_for(self.duration)

        scoring = None
        if entry.hypnogram:
            scoring = AlignedReference(entry.hypnogram, self.scoring, source, manual=True)
        found = describe_recording(replay, self.features, self.channels, self.mains)
        if scoring is None:
            return Labelled(entry, found, [entry.label] * len(found.epochs))
        n_epochs = int(found.epochs[-1]) + 1
        hypnogram, warnings = scoring.hypnogram(first_info(replay()), n_epochs, self.duration)
        labels = np.array([stage or "?" for stage in hypnogram.stages])[found.epochs]
        asleep = found.epochs[~np.isin(labels, ("W", "?"))]
        kept = np.ones(len(labels), bool)
        if len(asleep):
            kept = np.abs(found.epochs - found.epochs.clip(asleep[0], asleep[-1])) <= _MARGIN_EPOCHS
        warnings = found.warnings + warnings
        found = Described(found.columns, found.epochs[kept], found.values[kept], warnings)
        return Labelled(entry, found, labels[kept].tolist())


class TableWriter:
    def __init__(self, text: io.TextIOBase, features: FeatureSet) -> None:
        self._writer = csv.writer(text)
        self._features = features
        self.rows = self.unusable = 0

    def add(self, recording: Labelled) -> None:
        entry = recording.entry
        found = recording.described
        person = readable(entry.person)
        name = readable(entry.name)
        if not self.rows:
            about = ["subject", "recording", "cohort", "epoch", "label", "features"]
            self._writer.writerow([*about, *found.columns])
        for epoch, label, row in zip(found.epochs, recording.labels, found.values, strict=True):
            about = [person, name, entry.cohort, epoch, label, str(self._features)]
            cells = ("" if math.isnan(value) else f"{value:.6g}" for value in row.tolist())
            self._writer.writerow([*map(inert, about), *cells])
        self.rows += len(found.values)
        self.unusable += int(np.isnan(found.values).any(axis=1).sum())


@contextmanager
def writing_table(path: Path, features: FeatureSet) -> Iterator[TableWriter]:
    """CSV, compressed if `path` ends in .gz."""
    with replacing(path) as file:
        packed = gzip.GzipFile("", "wb", 6, file, mtime=0) if path.suffix == ".gz" else None
        with packed or nullcontext(file) as raw:
            text = io.TextIOWrapper(raw, "utf-8", newline="")
            with closing(text):
                yield TableWriter(text, features)
