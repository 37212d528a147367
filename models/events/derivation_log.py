"""Collects the spectra and the events of every derivation, for `score --tables`."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.signal import welch

from hypnostream.models.events.detector import EventSearch
from hypnostream.models.events.log import EventLog
from hypnostream.models.events.waves import RATE
from hypnostream.models.features.derivations import all_derivations
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Message
from hypnostream.streamer.results.scored_night import FREQUENCIES, DerivationAnalysis
from hypnostream.streamer.signal.filters import HIGH_PASS_HZ
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import HighPass, StreamInfo

_WINDOW_S = 4
_BINS = np.round(FREQUENCIES * _WINDOW_S).astype(int)
_OUR_FILTER_GAIN = HighPass(HIGH_PASS_HZ, 2).power_gain(FREQUENCIES)


class DerivationLog:
    """An observer that analyses each derivation by itself, so that none stands in for another."""

    def __init__(self) -> None:
        self._logs: dict[str, EventLog] = defaultdict(EventLog)
        self._spectra: dict[str, dict[int, NDArray[np.float32]]] = defaultdict(dict)

    def start(self, info: StreamInfo) -> None:
        self._derivations = all_derivations(info.channels)
        self._searches = [EventSearch(info, [it], self._logs[it.name]) for it in self._derivations]

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        for search in self._searches:
            search.push(seconds, ())
        if not (epochs := seconds.epochs):
            return
        electrodes = [each.channels for each in self._derivations]
        samples = epochs.samples(electrodes, RATE)
        usable = epochs.usable(electrodes).T
        for derivation, own, is_usable in zip(self._derivations, samples, usable, strict=True):
            spectra = _density(own).astype(np.float32)[is_usable]
            numbers = epochs.numbers[is_usable].tolist()
            self._spectra[derivation.name].update(zip(numbers, spectra, strict=True))

    def analyses(self, n_epochs: int) -> tuple[dict[str, DerivationAnalysis], list[str]]:
        """Those of the derivations that have a clean epoch, and the names of the others."""
        found = {}
        for name, log in self._logs.items():
            events = log.events(n_epochs)
            spectra = np.full((n_epochs, len(FREQUENCIES)), np.nan, np.float32)
            for epoch, spectrum in self._spectra[name].items():
                # A second that could not be searched has bad signal, no EEG, or an electrode pop.
                if events.watched[epoch] == 1 and "drift" not in log.artefacts.get(epoch, ()):
                    spectra[epoch] = spectrum
            if not np.isnan(spectra[:, 0]).all():
                found[name] = DerivationAnalysis(spectra, log.artefacts, events)
        return found, [name for name in self._logs if name not in found]


def _density(epochs: Floats) -> Floats:
    """Welch's PSD of (epochs, samples), with the loss in the pipeline's high-pass made up."""
    _, density = welch(epochs, RATE, "hann", _WINDOW_S * RATE)
    return density[:, _BINS] / _OUR_FILTER_GAIN
