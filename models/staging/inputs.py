"""What the network sees of an epoch: its shape, and how it differs from the night so far.

No input depends on the signal's absolute size, so an amplifier's gain cannot change a stage.
"""

import numpy as np

from hypnostream.models.staging.epoch_features import ENTROPIES, NOISE_ENTROPY, SHARES, VARIANCES
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.smoothing import RunningMean

N_INPUTS = 49
_MEMORY_EPOCHS = 480  # four hours


class NetworkInputs:
    """Follows one derivation."""

    def __init__(self) -> None:
        self._night = RunningMean((24,), _MEMORY_EPOCHS)

    def push(self, features: Floats) -> Floats:
        """From (epochs, 19) to (epochs, `N_INPUTS`)."""
        variances = np.log(np.maximum(features[:, VARIANCES], 1e-12))
        shares = np.log(features[:, SHARES] + 1e-7)
        slopes = np.diff(variances)
        shape = [
            slopes,
            np.log(np.maximum(NOISE_ENTROPY + 0.35 - features[:, ENTROPIES], 0.05)),
            shares[:, [0, 2, 3, 4]] - shares[:, [1]],
            # The two sets of bands overlap, so their difference locates a peak within a band.
            np.diff(shares)[:, 1:] - slopes[:, 2:],
        ]
        present = np.hstack([variances, *shape])
        usual, weight = self._night.push(present)
        level = variances[:, 2:4].mean(axis=1, keepdims=True)
        return np.hstack([variances - level, *shape, present - usual, np.log(weight)[:, None]])
