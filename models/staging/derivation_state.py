"""The causal networks' state for one derivation."""

import numpy as np

from hypnostream.models.staging.inputs import NetworkInputs, Views, side_by_side
from hypnostream.models.staging.network import Network
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.results.hypnogram import STAGES

EPOCHS_AT_ONCE = 240  # bounds the memory
_MOST_DEFERRED = 20  # bounds the delay of the next prediction
FORGET_EPOCHS = 20  # after so long a break, the stage before it says nothing

_W, _N2, _N3, _REM = map(STAGES.index, ("W", "N2", "N3", "REM"))
_ODDS_AT_FIRST = 0.5  # a recording may begin in REM, as after a restart
_ODDS_AFTER_WAKE = 0.25  # a further factor
_ENOUGH = np.array([1.0, 4.0])  # sure epochs of wake for the whole of that, and of sleep for none


def is_usable(features: Floats) -> Mask:
    return np.asarray(~np.isnan(features).all(axis=-1))


class DerivationState:
    """One derivation's normalisation, hidden state and cold-start prior."""

    def __init__(self, network: Network, views: Views, *, is_robust: bool) -> None:
        self._network = network
        self._views = views
        self._inputs = NetworkInputs(follows_gain=is_robust)
        self._cold_start = ColdStart() if is_robust else None
        self._state = network.initial_state(len(views))
        self._last_epoch = -1
        self._deferred: list[tuple[Integers, Floats]] = []

    def push(self, epochs: Integers, features: Floats) -> Floats:
        """From (epochs, 24) to (epochs, stages), with NaN where unusable."""
        self._catch_up()
        probabilities = np.full((len(epochs), len(STAGES)), np.nan)
        usable = np.flatnonzero(is_usable(features))
        for start in range(0, len(usable), EPOCHS_AT_ONCE):
            part = usable[start : start + EPOCHS_AT_ONCE]
            decided = self._network.classify(self.encode(epochs[part], features[part])).mean(axis=1)
            probabilities[part] = self._cold_start.push(decided) if self._cold_start else decided
        return probabilities

    def defer(self, epochs: Integers, features: Floats) -> None:
        """Take epochs that need no prediction. They are processed before the next that does."""
        if not is_usable(features).any():
            return
        if sum(len(waiting) for waiting, _ in self._deferred) >= _MOST_DEFERRED:
            self._catch_up()
        self._deferred.append((epochs, features))

    def _catch_up(self) -> None:
        waiting = self._deferred
        self._deferred = []
        if waiting:
            self.push(*map(np.concatenate, zip(*waiting, strict=True)))

    def encode(self, epochs: Integers, features: Floats) -> Floats:
        """The embeddings of these epochs, which must all be usable."""
        restarts = np.diff(epochs, prepend=self._last_epoch) > FORGET_EPOCHS
        self._last_epoch = epochs[-1]
        inputs = self._inputs.push(side_by_side(self._views, features))
        embeddings, self._state = self._network.encode(inputs, self._state, restarts)
        return embeddings


class ColdStart:
    """A prior that makes REM less likely until a recording has had some other sleep.

    On one derivation drowsy wake can look like REM, and at the start there is no night to compare
    with. REM before any N2 is rare, so it needs stronger evidence. It is not ruled out.
    """

    def __init__(self) -> None:
        self._seen = np.zeros(len(_ENOUGH))

    def push(self, probabilities: Floats) -> Floats:
        """Take consecutive (epochs, stages), without NaN, and return them with the prior."""
        shares = [probabilities[:, _W], probabilities[:, _N2] + probabilities[:, _N3]]
        seen = np.vstack([self._seen, np.maximum(2 * np.transpose(shares) - 1, 0)]).cumsum(axis=0)
        self._seen = seen[-1]
        wake, sleep = np.minimum(seen[:-1] / _ENOUGH, 1).T
        weighted = probabilities.copy()
        weighted[:, _REM] *= (_ODDS_AT_FIRST * _ODDS_AFTER_WAKE**wake) ** (1 - sleep)
        return weighted / weighted.sum(axis=1, keepdims=True)
