"""The features of a whole recording, by the monitor's own code and any offline steps."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hypnostream.models.features.derivations import Derivation, best_derivations
from hypnostream.models.features.epoch_features import only_eeg
from hypnostream.models.features.extractor import FeatureExtractor
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.rows import BandRows, EpochRows, column_names
from hypnostream.models.features.smoothers import smooth_both_ways
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.offline import collect
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.smoothing import LDS_RATIO
from hypnostream.streamer.sources import first_info, limited
from hypnostream.streamer.stream import Source, StreamInfo

_ICA_S = 600  # from the start of a recording, to find the blinks in


@dataclass(frozen=True, eq=False)
class Described:
    columns: tuple[str, ...]
    epochs: Integers  # in which each row lies
    values: Floats  # (rows, columns), NaN where the signal is unusable
    warnings: list[str]


def describe_recording(
    replay: Callable[[], Source],
    features: FeatureSet,
    channels: Sequence[str] = (),
    mains: int | None = None,
) -> Described:
    """Compute a recording's rows. `replay` opens it anew, and `channels` defaults to all."""
    if features.is_by_channel and not channels:
        channels = first_info(replay()).channels
    unblink = _find_blinks(replay, features, channels, mains) if features.ica else None
    looks_ahead = features.smoothing == "lds-both"
    causal = replace(features, smoothing="none", ratio=None) if looks_ahead else features

    def start(info: StreamInfo) -> BandRows | EpochRows:
        if features.is_by_channel:
            return BandRows(causal, info, channels, unblink)
        return EpochRows(features, info)

    parts, warnings = collect(replay(), lambda info: start(info).push, mains)
    if not parts:
        raise InputError("The recording is too short for one row of features. Use a longer one.")
    values = np.concatenate([part.values for part in parts])
    if looks_ahead:
        values = np.where(
            np.isnan(values), np.nan, smooth_both_ways(values, features.ratio or LDS_RATIO)
        )
    epochs = (np.concatenate([part.ends for part in parts]) - 1) // EPOCH_SECONDS
    return Described(column_names(features, channels), epochs, values, warnings)


def _find_blinks(
    replay: Callable[[], Source], features: FeatureSet, channels: Sequence[str], mains: int | None
) -> Floats:
    from hypnostream.models.features.cleaning.blinks import (
        blink_removal,  # which needs scikit-learn
    )

    info = first_info(replay())
    rows = BandRows(replace(features, average_reference=False), info, channels)

    def good_samples(seconds: Seconds) -> Floats:
        windows, good = rows.clean(seconds)
        return windows[good.all(axis=1)].swapaxes(0, 1).reshape(len(channels), -1)

    parts, _ = collect(limited(replay(), _ICA_S), lambda _: good_samples, mains)
    return blink_removal(np.hstack([np.empty((len(channels), 0)), *parts]), channels, info.rate)


def best_features(
    source: Source, mains: int | None, *, only_pops: bool = False
) -> tuple[Floats, list[str]]:
    """The stager's features on the best derivations, as (epochs, derivations, 24), and warnings."""
    parts, warnings = staging_features(source, best_derivations, mains, only_pops=only_pops)
    if not parts:
        raise InputError("The recording is shorter than one epoch. Use a whole night.")
    return only_eeg(np.concatenate(parts)), warnings


def staging_features(
    source: Source,
    derivations_of: Callable[[Sequence[str]], Sequence[Derivation]],
    mains: int | None = None,
    *,
    only_pops: bool = False,
) -> tuple[list[Floats], list[str]]:
    """The stager's features in parts of (epochs, derivations, 24), and any warnings."""

    def start(info: StreamInfo) -> Callable[[Seconds], Floats | None]:
        repairer = partial(Repairer, info.highpass, only_pops=only_pops)
        extractor = FeatureExtractor(derivations_of(info.channels), repairer=repairer)
        return lambda seconds: extractor.push(seconds.epochs).features if seconds.epochs else None

    return collect(source, start, mains)
