"""Observers that hand the signal and its spectrogram to the dashboard."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from hypnostream.dashboards.live.scope import Scope
from hypnostream.models.features.derivations import best_derivations, choose_derivations
from hypnostream.models.features.extractor import spectrogram
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Message
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo


class WaveformObserver:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def start(self, info: StreamInfo) -> None:
        self._info = info
        self._scope.derivations = [each.name for each in best_derivations(info.channels)]
        self._scope.start = info.start

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        samples = seconds.filtered
        if seconds.lost.any():
            second_of = np.arange(samples.shape[1]) * len(seconds) // samples.shape[1]
            samples = np.where(seconds.lost.T[:, second_of], np.nan, samples)
        self._scope.push(self._info.channels, self._info.rate, samples)
        self._scope.end = seconds.start + len(seconds)


class SpectrogramObserver:
    """Appends each epoch's PSD to `spectra`."""

    def __init__(self, spectra: deque[Floats]) -> None:
        self._spectra = spectra

    def start(self, info: StreamInfo) -> None:
        self._derivations = choose_derivations(info.channels)

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        if seconds.epochs:
            self._spectra.extend(spectrogram(seconds.epochs, self._derivations))
