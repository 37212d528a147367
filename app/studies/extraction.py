"""Extracts a study's features into a table, for `features`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from hypnostream.devices.datasets.manifest import Entry, list_study
from hypnostream.models.features.rows import channels_of
from hypnostream.models.features.smoothers import fit_noise
from hypnostream.models.parallel import in_processes
from hypnostream.output import Outputs
from hypnostream.streamer.errors import InputError
from hypnostream.studies.reporter import Reporter
from hypnostream.studies.table_writer import Describer, Labelled, writing_table

_EM_ROUNDS = 50
_EM_SECONDS = 1800


@dataclass(frozen=True)
class Tabulated:
    rows: int
    unusable: int
    recordings: int
    failed: int


def tabulate(
    study: Path,
    output: Path,
    describer: Describer,
    *,
    learns_ratio: bool,
    jobs: int,
    overwrite: bool,
    reporter: Reporter,
) -> Tabulated:
    entries = list_study(study)
    failed = 0
    inputs = [path for entry in entries for path in entry.files]
    Outputs([study, *inputs], overwrite=overwrite).claim(output)
    describer.scoring.refuse_without(any(each.hypnogram for each in entries), "a hypnogram")
    if learns_ratio:
        ratio = _ratio_by_em(describer, entries[0])
        describer = replace(describer, features=replace(describer.features, ratio=ratio))
        reporter.warn(f"By EM on {entries[0].name}, the LDS's ratio is {ratio:g}.")
    with writing_table(output, describer.features) as table:
        described = _described(describer, entries, jobs)
        for found in reporter.progress(described, len(entries), "Recordings"):
            if isinstance(found, str):
                reporter.warn(found)
                failed += 1
                continue
            table.add(found)
            for warning in found.described.warnings:
                reporter.warn(f"{found.entry.name}: {warning}")
        if not table.rows:
            raise InputError("No recording gave any features, so there is no table. See above.")
    return Tabulated(table.rows, table.unusable, len(entries) - failed, failed)


def _ratio_by_em(describer: Describer, entry: Entry) -> float:
    """Fit the LDS ratio by EM. The monitor needs one ratio, so it is the features' median."""
    unsmoothed = replace(describer.features, smoothing="none", ratio=None)
    values = replace(describer, features=unsmoothed).describe(entry).described.values[:_EM_SECONDS]
    values = values[:, np.isfinite(values).sum(axis=0) >= 20]
    if not values.size:
        raise InputError(
            f"{entry.name} has too little good signal for EM. Give --lds-ratio a number."
        )
    walk, noise = fit_noise(values, _EM_ROUNDS)
    return float(f"{np.median(walk / noise):.3g}")


def _described(
    describer: Describer, entries: Sequence[Entry], jobs: int
) -> Iterator[Labelled | str]:
    """The first recording that can be read sets the channels for the rest."""
    rest = iter(entries)
    for entry in rest if describer.features.is_by_channel else ():
        yield (found := describer.attempt(entry))
        if not isinstance(found, str):
            describer = replace(describer, channels=channels_of(found.described.columns))
            break
    yield from in_processes((partial(describer.attempt, entry) for entry in rest), jobs)
