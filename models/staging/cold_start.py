"""Makes REM less likely until a recording has had some other sleep.

On one derivation, drowsy wake can look just like REM, and at the start there is no night to tell
them by. REM before any N2 is rare, so it needs stronger evidence. It is not ruled out.
"""

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.hypnogram import STAGES

_W, _N2, _N3, _REM = map(STAGES.index, ("W", "N2", "N3", "REM"))
_ODDS_AT_FIRST = 0.5  # a recording may begin in REM, as after a restart
_ODDS_AFTER_WAKE = 0.25  # a further factor
_ENOUGH = np.array([1.0, 4.0])  # sure epochs of wake for the whole of that, and of sleep for none


class ColdStart:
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
