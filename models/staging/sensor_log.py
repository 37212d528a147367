"""Collects movement, head position and battery for each epoch of a night."""

import math
from collections import Counter

import numpy as np

from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import NightSensors
from hypnostream.streamer.signal.sensors import SensorSeconds


class SensorLog:
    """Collects the seconds. `spoilt` has, by epoch, the bad seconds that came with movement."""

    def __init__(self) -> None:
        self.spoilt: dict[int, int] = {}
        self._movement: dict[int, float] = {}
        self._positions: dict[int, Counter[str]] = {}
        self._battery: dict[int, float] = {}

    def add(self, start: int, seconds: SensorSeconds) -> None:
        self.spoilt |= seconds.spoilt
        rows = zip(
            seconds.movement.tolist(), seconds.position, seconds.battery.tolist(), strict=True
        )
        for second, (movement, position, battery) in enumerate(rows, start):
            epoch = second // EPOCH_SECONDS
            if position:
                self._movement[epoch] = max(self._movement.get(epoch, 0), movement)
                self._positions.setdefault(epoch, Counter())[position] += 1
            if not math.isnan(battery):
                self._battery[epoch] = battery

    def night(self, n_epochs: int) -> NightSensors | None:
        if not (self._movement or self._battery):
            return None
        positions = {
            epoch: counts.most_common(1)[0][0] for epoch, counts in self._positions.items()
        }
        return NightSensors(
            np.array([self._movement.get(epoch, np.nan) for epoch in range(n_epochs)]),
            [positions.get(epoch) for epoch in range(n_epochs)],
            np.array([self._battery.get(epoch, np.nan) for epoch in range(n_epochs)]),
        )
