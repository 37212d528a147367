"""Puts an XDF stream's timestamps on one clock, across restarts of the sender's computer."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from hypnostream.streamer.arrays import Floats

_RESET_S = 5.0  # drift never moves the offset so far from one measurement to the next
_MEASURED_EVERY_S = 10.0


@dataclass
class _Era:
    """A period without a reset of the sender's clock. `shift` joins it to the earlier ones."""

    first: float
    last: float
    offset: float  # from the recorder's clock, as last measured
    shift: float


class SenderClock:
    """Joins timestamps across clock resets.

    Note every offset first, then push the timestamps. They are not smoothed, which would hide gaps.
    """

    def __init__(self) -> None:
        self._eras: deque[_Era] = deque()
        self._last = np.nan

    def note_offset(self, time: float, offset: float) -> None:
        if not abs(time) + abs(offset) < 1e12:
            return
        era = self._eras[-1] if self._eras else None
        if era and abs(offset - era.offset) < _RESET_S:
            era.last = time
            era.offset = offset
        else:
            self._eras.append(
                _Era(time, time, offset, era.shift + offset - era.offset if era else 0)
            )

    def push(self, given: Floats, rate: float) -> Floats:
        """A timestamp that was left out, and is NaN here, follows from the one before."""
        timestamps = np.r_[self._last, np.where(np.abs(given) < 1e12, given, np.nan)]
        places = np.arange(len(timestamps))
        latest = np.maximum.accumulate(np.where(np.isnan(timestamps), 0, places))
        timestamps = timestamps[latest] + (places - latest) / (rate or np.inf)
        self._last, eras = timestamps[-1], self._eras
        joined = timestamps[1:] + (eras[0].shift if eras else 0)
        for index in np.flatnonzero(np.abs(np.diff(timestamps)) > _RESET_S):
            before, after = timestamps[index : index + 2]
            has_ended = len(eras) > 1 and not before < after <= eras[0].last + _MEASURED_EVERY_S
            if has_ended and abs(after - eras[1].first) <= abs(after - eras[0].last):
                eras.popleft()
                joined[index:] = timestamps[index + 1 :] + eras[0].shift
        return joined
