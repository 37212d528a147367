"""Relates `t` to the time of day: as the recording has it, and as this computer has it now."""

import time
from collections import deque
from contextlib import suppress
from datetime import UTC, datetime, timedelta

from hypnostream.streamer.stream import has_date

_SETTLING_S = 15  # an adapter holds back its first seconds, to check the rate
_LAST_YEAR = 3000
_MEMORY_S = 10  # of signal; too short for a headset's clock to drift


class RecordingClock:
    """Converts `t` to the time of day at which that sample was recorded."""

    def __init__(self, start: datetime | None = None, *, is_live: bool = False) -> None:
        """A `start` without a time zone is taken to be in this computer's."""
        self._origin: datetime | None = None
        self._is_live = is_live
        if start and has_date(start) and start.year < _LAST_YEAR:
            with suppress(OSError, OverflowError, ValueError):  # Windows has no zones before 1970
                self._origin = start.astimezone(UTC)

    def arrive(self, t: float) -> None:
        """Set a headset's clock from the least delayed of its first seconds."""
        if self._is_live and (self._origin is None or t <= _SETTLING_S):
            origin = datetime.now(UTC) - timedelta(seconds=t)
            self._origin = min(origin, self._origin or origin)

    def at(self, t: float) -> datetime | None:
        return self._origin + timedelta(seconds=t) if self._origin else None


class ArrivalClock:
    """Converts between `t` and the wall clock, by the least delayed of the latest chunks.

    Other threads may read it.
    """

    def __init__(self) -> None:
        self._candidates: deque[tuple[float, float]] = deque()  # `t` and origin, both rising
        self._origin: float | None = None  # of `t`, on the performance counter

    def arrive(self, t: float) -> None:
        origin = time.perf_counter() - t
        candidates = self._candidates
        while candidates and candidates[-1][1] >= origin:
            candidates.pop()
        candidates.append((t, origin))
        while t - candidates[0][0] > _MEMORY_S:
            candidates.popleft()
        self._origin = candidates[0][1]

    def now(self) -> float | None:
        """The `t` that the headset has reached, even while none of its samples arrive."""
        return None if self._origin is None else time.perf_counter() - self._origin

    def due(self, t: float) -> datetime:
        return datetime.now(UTC) + timedelta(seconds=t - (self.now() or 0))
