"""Keeps a night's events for its result."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from hypnostream.streamer.arrays import Mask
from hypnostream.streamer.messages import SleepEvent
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import NightEvents


class EventLog:
    """The events that an `EventDetector` has found, and the time that it could search."""

    def __init__(self) -> None:
        self._found: list[SleepEvent] = []
        self._is_watched = bytearray()  # for each second
        self._seconds_on = Counter[str]()

    def note(self, found: Iterable[SleepEvent], derivations: Iterable[str], watched: Mask) -> None:
        """The next seconds' events, each second's derivation, and whether it could be searched."""
        self._found += found
        self._is_watched += watched.tobytes()
        self._seconds_on.update(derivations)

    def events(self, n_epochs: int) -> NightEvents:
        seconds = np.frombuffer(self._is_watched, bool)[: n_epochs * EPOCH_SECONDS]
        watched = seconds.reshape(n_epochs, EPOCH_SECONDS).mean(axis=1)
        [(mainly, _)] = self._seconds_on.most_common(1)
        return NightEvents(mainly, sorted(self._found, key=lambda event: event.onset), watched)
