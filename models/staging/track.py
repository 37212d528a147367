"""The live networks' memory of one derivation."""

import numpy as np

from hypnostream.models.staging.cold_start import ColdStart
from hypnostream.models.staging.inputs import NetworkInputs
from hypnostream.models.staging.network import Network
from hypnostream.models.staging.views import Views, side_by_side
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.hypnogram import STAGES

EPOCHS_AT_ONCE = 240  # bounds the memory
FORGET_EPOCHS = 20  # after so long a break, the stage before it says nothing


def is_usable(features: Floats) -> Mask:
    return np.asarray(~np.isnan(features).all(axis=-1))


class Track:
    def __init__(self, network: Network, views: Views, *, is_robust: bool) -> None:
        self._network, self._views = network, views
        self._inputs = NetworkInputs(follows_gain=is_robust)
        self._cold_start = ColdStart() if is_robust else None
        self._state = network.initial_state(len(views))
        self._last_epoch = -1
        self._put_off: list[tuple[Integers, Floats]] = []

    def push(self, epochs: Integers, features: Floats) -> Floats:
        """From (epochs, 24) to (epochs, stages), with NaN where unusable."""
        self.catch_up()
        probabilities = np.full((len(epochs), len(STAGES)), np.nan)
        usable = np.flatnonzero(is_usable(features))
        for start in range(0, len(usable), EPOCHS_AT_ONCE):
            part = usable[start : start + EPOCHS_AT_ONCE]
            decided = self._network.decide(self.weigh(epochs[part], features[part])).mean(axis=1)
            probabilities[part] = self._cold_start.push(decided) if self._cold_start else decided
        return probabilities

    def put_off(self, epochs: Integers, features: Floats) -> None:
        """Take epochs that need no answer. They are read before the next that does."""
        if sum(len(waiting) for waiting, _ in self._put_off) >= EPOCHS_AT_ONCE:
            self.catch_up()
        self._put_off.append((epochs, features))

    def catch_up(self) -> bool:
        """Whether there was anything to do."""
        waiting, self._put_off = self._put_off, []
        if waiting:
            self.push(*map(np.concatenate, zip(*waiting, strict=True)))
        return bool(waiting)

    def weigh(self, epochs: Integers, features: Floats) -> Floats:
        """What the last layer sees of these epochs, which must all be usable."""
        restarts = np.diff(epochs, prepend=self._last_epoch) > FORGET_EPOCHS
        self._last_epoch = epochs[-1]
        inputs = self._inputs.push(side_by_side(self._views, features))
        evidence, self._state = self._network.weigh(inputs, self._state, restarts)
        return evidence
