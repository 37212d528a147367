"""Our own stager on one derivation: causal, or offline with the whole night."""

from collections.abc import Iterator

import numpy as np

from hypnostream.models.features.epoch_features import STAGER_NAMES
from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.models.staging.derivation_state import (
    EPOCHS_AT_ONCE,
    FORGET_EPOCHS,
    ColdStart,
    DerivationState,
    is_usable,
)
from hypnostream.models.staging.inputs import (
    AS_IT_IS,
    EVERY_VIEW,
    INPUTS_BY_FORMAT,
    Views,
    WholeNight,
    side_by_side,
)
from hypnostream.models.staging.network import Network
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS

KIND = "stager"
FORMAT_WITH_BANDS = 3
ROBUST_FORMAT = 4
BIDIRECTIONAL = "hindsight."  # begins the names of the arrays that only looking ahead needs
_HOUR = 3600 // EPOCH_SECONDS


class Stager:
    """Predicts stages from one derivation's (epochs, 24) features, with NaN rows where unusable.

    Either the 19 features or the five bands may be NaN throughout, as in a table that lacks them.
    """

    def __init__(self, file: ModelFile) -> None:
        if file.kind != KIND:
            raise InputError(f"The model {file.name} does not stage sleep. Name a stager.")
        self.name = file.name
        self.takes_bands = file.version >= FORMAT_WITH_BANDS
        self.is_robust = file.version >= ROBUST_FORMAT
        """Whether it takes the repaired signal and follows the gain, as older ones do not."""
        try:
            with np.errstate(all="ignore"):
                self._live = Network(file.arrays)
                self._forward = Network(file.arrays, quick=True)
                self._bidirectional = None
                if any(name.startswith(BIDIRECTIONAL) for name in file.arrays):
                    self._bidirectional = Network(file.arrays, BIDIRECTIONAL, quick=True)
                trial = self.probabilities(np.ones((1, len(STAGER_NAMES))), look_ahead=True)
        except (KeyError, ValueError, TypeError, IndexError):
            raise damaged(file.name) from None
        width = INPUTS_BY_FORMAT.get(file.version)
        if len(file.arrays["mean"]) != width or not np.isfinite(trial).all():
            raise damaged(file.name)

    @property
    def can_look_ahead(self) -> bool:
        return self._bidirectional is not None

    def new_state(self) -> DerivationState:
        """The initial state for a live derivation, which has all its features."""
        return DerivationState(
            self._live, EVERY_VIEW if self.takes_bands else AS_IT_IS, is_robust=self.is_robust
        )

    def views_of(self, features: Floats) -> Views:
        is_whole = not np.isnan(features[is_usable(features)]).any()
        return EVERY_VIEW if self.takes_bands and is_whole else AS_IT_IS

    def probabilities(self, features: Floats, *, look_ahead: bool = False) -> Floats:
        """Predict (epochs, stages), with NaN where unusable.

        With `look_ahead`, the bidirectional networks join the causal ones.
        """
        views = self.views_of(features)
        usable = is_usable(features)
        forward = self._forward if look_ahead and self._bidirectional else self._live
        found = DerivationState(forward, views, is_robust=self.is_robust).push(
            np.arange(len(features)), features
        )
        if look_ahead and self._bidirectional and usable.any():
            parts = self._both_ways(self._bidirectional, views, features)
            later = np.concatenate([*map(self._bidirectional.classify, parts)]).mean(axis=1)
            later = ColdStart().push(later) if self.is_robust else later
            # Each network counts alike. In the first format the two teams did, and still must.
            teams = (forward.members, self._bidirectional.members) if self.takes_bands else None
            found[usable] = np.average([found[usable], later], axis=0, weights=teams)
        return found

    def embeddings(self, features: Floats) -> dict[str, Floats]:
        """Each network's embeddings of the usable epochs, by the prefix of its arrays' names."""
        views = self.views_of(features)
        epochs = np.flatnonzero(is_usable(features))
        found = {
            "": DerivationState(self._live, views, is_robust=self.is_robust).encode(
                epochs, features[epochs]
            )
        }
        if self._bidirectional:
            parts = self._both_ways(self._bidirectional, views, features)
            found[BIDIRECTIONAL] = np.concatenate([*parts], axis=1)
        return found

    def _both_ways(self, network: Network, views: Views, features: Floats) -> Iterator[Floats]:
        """Yield bidirectional embeddings, eight hours at a time with an hour on each side."""
        epochs = np.flatnonzero(is_usable(features))
        restarts = np.diff(epochs, prepend=-1) > FORGET_EPOCHS
        parts = np.split(epochs, range(EPOCHS_AT_ONCE, len(epochs), EPOCHS_AT_ONCE))
        night = WholeNight(
            (side_by_side(views, features[part]) for part in parts), follows_gain=self.is_robust
        )
        for start in range(0, len(epochs), 8 * _HOUR):
            before = min(start, _HOUR)
            seen = slice(start - before, start + 9 * _HOUR)
            window = side_by_side(views, features[epochs[seen]])
            yield network.encode_bidirectional(night.inputs(window), restarts[seen])[
                :, before : before + 8 * _HOUR
            ]
