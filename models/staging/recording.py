"""A whole recording's staging features, by the very code that the monitor runs."""

from collections.abc import Callable
from functools import partial

from hypnostream.models.features.derivations import best_derivations
from hypnostream.models.features.epoch_features import only_eeg
from hypnostream.models.features.epochs import EpochCutter, Epochs
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.collect import collect
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import Source, StreamInfo


def best_features(
    source: Source, mains: int | None, *, only_pops: bool = False
) -> tuple[Floats, list[str]]:
    """(epochs, derivations, 24) of the best rank, with NaN where unusable, and any warnings."""

    def start(info: StreamInfo) -> Callable[[Seconds], Epochs | None]:
        repairer = partial(Repairer, info.highpass, only_pops=only_pops)
        return EpochCutter(info.rate, best_derivations(info.channels), repairer=repairer).push

    parts, warnings = collect(source, start, mains)
    if not parts:
        raise InputError("The recording is shorter than one epoch. Use a whole night.")
    return only_eeg(Epochs.joined(parts).features), warnings
