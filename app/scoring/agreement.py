"""The agreement between hypnograms, for `compare`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.devices.hypnograms.alignment import align
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile, epochs_of
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.options import HypnogramOptions
from hypnostream.models.evaluation.metrics import pooled
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES, stage_numbers

_MUCH = 0.1  # of the longer one


def compare_hypnograms(
    names: Sequence[str], options: HypnogramOptions
) -> tuple[list[dict[str, Any]], list[str]]:
    """The metrics of each pair, with the first as the truth, and any warnings."""
    if len(names) < 2:
        raise InputError("There is nothing to compare it with. Name two hypnograms or more.")
    files = [_read(name, options) for name in names]
    warnings = [warning for file in files for warning in file.warnings]
    pairs = []
    for (a, first), (b, second) in combinations(zip(names, files, strict=True), 2):
        offset, doubts = align(second.start, second.span, first.start, first.span[1], (b, a))
        warnings += doubts or _unequal_lengths(a, first, b, second)
        ours = stage_numbers(first.stages)
        theirs = stage_numbers(epochs_of(second.intervals, offset, len(ours)))
        both = (ours >= 0) & (theirs >= 0)
        if not both.any():
            cause = doubts[0] if doubts else "Name hypnograms of one night."
            raise InputError(f"No epoch is scored in both {a} and {b}. {cause}")
        counts = np.zeros((len(STAGES), len(STAGES)), int)
        np.add.at(counts, (ours[both], theirs[both]), 1)
        pairs.append({"a": a, "b": b, **pooled(counts), "classes": STAGES})
    return pairs, list(dict.fromkeys(warnings))


def _read(name: str, options: HypnogramOptions) -> HypnogramFile:
    """FILE:COLUMN chooses one scorer of a file, so that two in one file can be compared."""
    file, _, column = name.rpartition(":")
    if not Path(name).exists() and Path(file).is_file():
        return read_hypnogram(Path(file), **vars(replace(options, column=column)))
    return read_hypnogram(Path(name), **vars(options))


def _unequal_lengths(a: str, first: HypnogramFile, b: str, second: HypnogramFile) -> list[str]:
    """Without two start times, the lengths are the only check that the epochs are in step."""
    lengths = first.span[1], second.span[1]
    is_timed = first.has_times and second.has_times
    slack = _MUCH * max(lengths) if is_timed else 2 * EPOCH_SECONDS
    if (first.start and second.start) or abs(lengths[0] - lengths[1]) <= slack:
        return []
    return [
        f"{a} has {len(first.stages)} epochs, and {b} {len(second.stages)}. They are taken to "
        "start together, as not both give a start time. Otherwise every stage is out of place."
    ]
