"""Keeps a night's events for its result, and finds which spindles and slow waves are coupled."""

from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hypnostream.models.events.waves import RATE
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.messages import SleepEvent
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import EventMeasures, NightEvents

COUPLED_S = 1.2  # between a spindle's peak and a slow wave's trough
_SLOW_RATE = 20  # enough for a slow wave's phase
_BLOCK = RATE // _SLOW_RATE


class EventLog:
    """The events that an `EventDetector` has found, and the time that it could search.

    Attributes:
        artefacts: the lasting kinds that were repaired, by epoch.
    """

    def __init__(self) -> None:
        self.artefacts: dict[int, Sequence[str]] = {}
        self._found: list[tuple[SleepEvent, EventMeasures]] = []
        self._numbers: dict[str, int] = {}  # of the derivations, from 1
        self._seconds_on = Counter[str]()
        self._watched_on = bytearray()  # for each second, a derivation's number or 0
        self._slow = array("f")  # the unrepaired signal at `_SLOW_RATE`

    def note_search(
        self, start: int, derivation: str, watched: Mask, samples: Floats, artefacts: Sequence[str]
    ) -> None:
        """Seconds from `start` on: whether each could be searched, and their samples at `RATE`."""
        absent = start - len(self._watched_on)
        self._watched_on += bytes(absent)
        self._slow.extend([0] * (absent * _SLOW_RATE))
        number = self._numbers.setdefault(derivation, len(self._numbers) + 1)
        self._watched_on += (number * watched).astype(np.uint8).tobytes()
        self._slow.extend(samples.reshape(-1, _BLOCK).mean(axis=1).tolist())
        self._seconds_on[derivation] += len(watched)
        if artefacts:
            self.artefacts[start // EPOCH_SECONDS] = artefacts

    def note_event(self, event: SleepEvent, measures: EventMeasures) -> None:
        self._found.append((event, measures))

    def events(self, n_epochs: int) -> NightEvents:
        length = n_epochs * EPOCH_SECONDS
        seconds = np.frombuffer(self._watched_on[:length].ljust(length, b"\0"), np.uint8)
        by_epoch = seconds.reshape(n_epochs, EPOCH_SECONDS)
        [(main, _)] = self._seconds_on.most_common(1)
        self._found.sort(key=lambda pair: pair[0].onset)
        return NightEvents(
            main,
            [event for event, _ in self._found],
            watched=(by_epoch > 0).mean(axis=1),
            watched_on_main=(by_epoch == self._numbers[main]).mean(axis=1),
            measures=self._with_coupling(),
        )

    def _with_coupling(self) -> list[EventMeasures]:
        """Pair each event with the nearest of the other type."""
        measures = [each for _, each in self._found]
        peaks = np.array([each.peak for each in measures])
        is_spindle = np.array([event.type == "spindle" for event, _ in self._found], bool)
        if is_spindle.all() or not is_spindle.any():
            return measures
        phases = self._phases(peaks)
        for own in (is_spindle, ~is_spindle):
            others = np.flatnonzero(~own)
            for index in np.flatnonzero(own):
                distances = np.abs(peaks[others] - peaks[index])
                if distances.min() <= COUPLED_S:
                    spindle = index if is_spindle[index] else others[distances.argmin()]
                    measures[index] = replace(measures[index], coupled=True, phase=phases[spindle])
        return measures

    def _phases(self, times: Floats) -> list[float | None]:
        """In degrees. Behind a headset's own high-pass, a slow wave's phase is not known."""
        from hypnostream.models.features import slow_phase  # slow to load

        if any("highpass" in kinds for kinds in self.artefacts.values()):
            return [None] * len(times)
        slow = slow_phase.without_phase_shift(np.array(self._slow, float), _SLOW_RATE)
        block_centre = (_BLOCK - 1) / 2 / RATE
        analytic = slow_phase.analytic_signal(slow, _SLOW_RATE)
        values = slow_phase.value_at(analytic, _SLOW_RATE, times - block_centre)
        return np.angle(values, deg=True).round(1).tolist()
