"""Detects the slow drift of sweat, breathing or a moving electrode."""

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.repair.spectral import HZ, Recent, butterworth_high_pass

DRIFT_FILTER = butterworth_high_pass(0.5, 6)
SLOW_BINS = int(np.searchsorted(HZ, 4))
_EDGES = np.searchsorted(HZ, [0.05, 0.42])
_LEAST_UV = 10.0  # RMS, after the monitor's own high-pass
_OVER_DELTA = 1.5  # in power; slow waves themselves stay far below this
_LASTS_EPOCHS = 3


class DriftFinder:
    """Detects lasting drift. A single swing is as likely a K-complex or an eye movement."""

    def __init__(self) -> None:
        self._recent = Recent(_LASTS_EPOCHS)

    def push(self, spectra: Floats) -> Mask:
        """From (epochs, `SLOW_BINS`) in µV² to whether each epoch needs `DRIFT_FILTER`."""
        drift, delta = np.add.reduceat(spectra, _EDGES, axis=1).T
        excess = np.minimum(drift / _LEAST_UV**2, drift / (_OVER_DELTA * delta))
        # A gross swing cannot wait for confirmation.
        return (self._recent.quantile(excess, 0.5) > 1) | (excess > 4)
