"""Detects a derivation with almost no EEG, as when its electrodes are bridged or detached."""

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.repair.spectral import Recent

_LEAST_UV = 0.4, 0.4  # at about 10 Hz and at 3 Hz; a tenth of what is usual
_LEAST_SHARE = 0.15  # of the wearer's quieter epochs
_MEMORY_EPOCHS = 81  # a smaller signal that lasts a quarter of this is taken as the new size
_LEAST_KNOWN_EPOCHS = 20  # the first minutes may be all movement
_FRAMES = 5


class AmplitudeCheck:
    """Tests the median amplitude in a slow and a fast band, which a heartbeat hardly raises.

    Either band is enough, since drift can fill the slow one and amplifier noise the fast one.
    """

    def __init__(self) -> None:
        self._recent = [Recent(_MEMORY_EPOCHS) for _ in _LEAST_UV]
        self._count = 0

    def push(self, epochs: Floats) -> Mask:
        """From (epochs, 3000) in µV to whether over a third of each is too small."""
        fast = (epochs[:, ::4] + epochs[:, 1::4] + epochs[:, 2::4] + epochs[:, 3::4]) / 4
        slow = (fast[:, ::3] + fast[:, 1::3] + fast[:, 2::3]) / 3
        is_known = self._count + np.arange(len(epochs)) >= _LEAST_KNOWN_EPOCHS
        self._count += len(epochs)
        is_low = np.zeros(len(epochs), bool)
        for means, least, history in zip((fast, slow), _LEAST_UV, self._recent, strict=True):
            waves = np.sort(np.abs(np.diff(means.reshape(len(epochs), _FRAMES, -1), 2)))
            sizes = np.sort(waves[..., waves.shape[-1] // 2] / 2)
            quieter = history.quantile(sizes[:, _FRAMES // 2], 0.25) * is_known
            is_low |= sizes[:, 1] < np.maximum(least, _LEAST_SHARE * quieter)
        return is_low
