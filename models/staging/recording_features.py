"""The features of every epoch of a recording, by the very code that the monitor runs."""

from collections.abc import Callable, Sequence

import numpy as np

from hypnostream.models.staging.derivations import Derivation
from hypnostream.models.staging.epoch_features import NAMES
from hypnostream.models.staging.epochs import EpochCutter
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.features import Seconds
from hypnostream.streamer.messages import Message
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.session import run
from hypnostream.streamer.stream import Source, StreamInfo

_Chooser = Callable[[Sequence[str]], Sequence[Derivation]]


def recording_features(source: Source, choose: _Chooser, mains: int | None = None) -> Floats:
    """(epochs, derivations, 19) for the derivations that `choose` picks. NaN where unusable."""
    collector = _Collector(choose)
    for _ in run(source, Pipeline("features", [collector], mains)):
        pass
    return np.concatenate(collector.parts)


class _Collector:
    name = "features"

    def __init__(self, choose: _Chooser) -> None:
        self._choose = choose

    def start(self, info: StreamInfo) -> "_Collector":
        derivations = self._choose(info.channels)
        self._cutter = EpochCutter(info.rate, derivations) if derivations else None
        self.parts = [np.empty((0, len(derivations), len(NAMES)))]
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Message]:
        if self._cutter and (epochs := self._cutter.push(seconds)):
            self.parts.append(epochs.features)
        return []
