"""A model for the pipeline that sends nothing, and hands the signal to a screen."""

from collections.abc import Sequence

import numpy as np

from hypnostream.dashboards.live.scope import Scope
from hypnostream.models.features.derivations import best_derivations, choose_derivations
from hypnostream.models.features.epoch_features import SPECTRUM
from hypnostream.models.features.epochs import EpochCutter
from hypnostream.streamer.messages import Message
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo


class WaveformObserver:
    name = ""  # so that `info` does not list it

    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def start(self, info: StreamInfo) -> "WaveformObserver":
        derivations = choose_derivations(info.channels)
        self._scope.derivations = [it.name for it in best_derivations(info.channels)]
        self._scope.start = info.start
        self._info = info
        self._cutter = EpochCutter(info.rate, derivations, SPECTRUM, only_the_first=True)
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Message]:
        samples = seconds.filtered
        if seconds.lost.any():
            second_of = np.arange(samples.shape[1]) * len(seconds) // samples.shape[1]
            samples = np.where(seconds.lost.T[:, second_of], np.nan, samples)
        self._scope.push(self._info.channels, self._info.rate, samples)
        if epochs := self._cutter.push(seconds):
            self._scope.spectra += [
                it[np.isnan(it[:, 0]).argmin()].copy() for it in epochs.features
            ]
        return []
