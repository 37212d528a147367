"""The stager's training data: a table of scored nights, and recordings of people awake."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TypeAlias

import numpy as np

from hypnostream.models.evaluation.table import Table
from hypnostream.models.features.derivations import Derivation, choose_derivations
from hypnostream.models.features.epoch_features import LOG_POWER, NAMES, STAGER_NAMES
from hypnostream.models.features.recording import staging_features
from hypnostream.models.staging.training.sites import site_differences
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, stage_numbers
from hypnostream.streamer.stream import Chunk, Source, StreamInfo

Replay: TypeAlias = Callable[[Path], Source]
"""Reads a recording. It is passed in because models know nothing of file formats."""

_AWAKE_DERIVATIONS = (
    "Fp1 Fp2 F3 F4 F7 F8 Fz C3 C4 Cz P3 P4 O1 O2 Fp1-Cz Fp2-Cz Fz-Cz Fp1-C3 Fp2-C4 F7-T8 F8-T7 "
    "Fp1-P8 Fp2-P7 C3-T8 C4-T7 Pz-O1 Fp1-Fp2 F7-F8"
)
_AWAKE_STEP_S = 5  # between the starts of overlapping epochs


@dataclass(frozen=True, eq=False)
class TrainingNight:
    person: str
    cohort: str
    features: Floats  # (epochs, 24), of which the bands may be NaN throughout
    stages: Integers  # indices into `STAGES`; -1 where unscored
    log_power: Floats | None = None  # (epochs, sites, 5)

    @cached_property
    def sites(self) -> Floats:
        return site_differences(self.log_power, self.stages)


def suits_the_stager(table: Table) -> bool:
    return table.columns == NAMES and table.holds_stages


def nights_of(table: Table) -> list[TrainingNight]:
    """Each recording's usable epochs, concatenated, for training."""
    table = table[table.is_usable]
    starts = np.flatnonzero(np.diff(table.recordings, prepend=-1))
    return [_night(table[np.arange(*ends)]) for ends in pairwise([*starts, len(table)])]


def with_gaps(recording: Table) -> TrainingNight:
    """One recording for staging, with NaN for each epoch that is unusable or absent."""
    night = _night(recording)
    places = epoch_places(recording)
    length = places[-1] + 1
    features = np.full((length, len(STAGER_NAMES)), np.nan)
    stages = np.full(length, -1)
    features[places] = night.features
    stages[places] = night.stages
    return TrainingNight(night.person, night.cohort, features, stages)


def epoch_places(recording: Table) -> Integers:
    """Where each row lies in `with_gaps`. All long gaps are alike to the stager."""
    return np.r_[0, np.cumsum(np.diff(recording.epochs).clip(1, 1000))]


def _night(recording: Table) -> TrainingNight:
    """One recording as a night. It has the Welch bands only if every usable epoch has them."""
    if not suits_the_stager(recording):
        raise InputError("A stager needs the staging features and stages. Make such a table.")
    usable = recording.is_usable
    log_power = recording.log_power
    features = np.full((len(recording), len(STAGER_NAMES)), np.nan)
    features[usable, : len(NAMES)] = recording.values[usable]
    if log_power is not None and not np.isnan(log_power[usable, 0]).any():
        features[usable, LOG_POWER] = log_power[usable, 0]
    stages = stage_numbers([*recording.classes, None])[recording.labels]
    person = str(recording.people[0])
    cohort = str(recording.cohorts[0])
    return TrainingNight(person, cohort, features, stages, log_power)


def lacks_the_bands(table: Table) -> Mask:
    """For each row, whether it is usable but has no Welch bands."""
    if table.log_power is None:
        return table.is_usable
    return table.is_usable & np.isnan(table.log_power[:, 0]).any(axis=1)


def awake_files(folder: Path, *, held_out: bool) -> list[Path]:
    """The training or the held-out files of `awake/`. Every third person is held out."""
    paths = sorted((folder / "awake").glob("*.edf"))
    return [path for index, path in enumerate(paths) if (index % 3 == 2) == held_out]


def muse_files(folder: Path, *, held_out: bool) -> list[Path]:
    """Likewise for `muse/`, where all of `days/` is one person, and so are u1_s1 and u1_s2."""
    people = {
        path: path.parent if path.parent.name == "days" else path.parent / path.stem.split("_s")[0]
        for path in sorted((folder / "muse").glob("*/*.edf"))
    }
    kept_back = sorted(set(people.values()))[2::3]
    return [path for path, person in people.items() if (person in kept_back) == held_out]


def load_awake(folder: Path, replay: Replay) -> list[Floats]:
    """Overlapping epochs as (epochs, 24), for each derivation of each person trained on."""
    runs = []
    for path in (*awake_files(folder, held_out=False), *muse_files(folder, held_out=False)):
        events = list(replay(path))
        info = next(event for event in events if isinstance(event, StreamInfo))
        samples = np.hstack([event.samples for event in events if isinstance(event, Chunk)])
        starts = range(0, EPOCH_SECONDS, _AWAKE_STEP_S)
        shifted = (Chunk(samples[:, int(start * info.rate) :]) for start in starts)
        parts = [
            part for chunk in shifted for part in staging_features([info, chunk], _derivations)[0]
        ]
        for features in np.concatenate(parts).swapaxes(0, 1) if parts else ():
            runs.append(features[~np.isnan(features[:, 0])])
    return [run for run in runs if len(run)]


def _derivations(channels: Sequence[str]) -> list[Derivation]:
    pairs = [name.split("-") for name in _AWAKE_DERIVATIONS.split()]
    derivations = [
        Derivation("-".join(pair), tuple(map(channels.index, pair)), rank=0)
        for pair in pairs
        if set(pair) <= set(channels)
    ]
    return derivations or choose_derivations(channels)
