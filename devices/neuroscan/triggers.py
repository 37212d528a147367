"""Markers from the trigger column that both servers send beside the EEG."""

import numpy as np

from hypnostream.devices.timing.markers import onsets_in
from hypnostream.streamer.arrays import Floats

_IDLE = 0xFF00  # what a SynAmps' port reads without a trigger


class TriggerColumn:
    """Finds each sample at which a code begins."""

    def __init__(self) -> None:
        self._last: float | None = None

    def push(self, values: Floats) -> list[tuple[int, str]]:
        """The index and the code of each new trigger."""
        words = np.where(np.abs(values) < 2**31, values, 0).astype(np.int64)
        is_above_idle = np.isin(words >> 8, (_IDLE >> 8, -1))  # the latter in signed 16 bits
        codes = np.where(is_above_idle, words & 0xFF, words)
        before = codes[0] if self._last is None else self._last
        self._last = codes[-1]
        return [(at, str(codes[at])) for at in onsets_in(codes, before)]
