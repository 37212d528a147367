"""Elapsed real time, including any time for which the computer was suspended."""

import time

_LARGEST_CORRECTION_S = 5.0  # a time server nudges the calendar by less
_LONGEST_GLANCE_S = 1.0


class WallClock:
    """Counts a suspend, and never runs backwards.

    On Linux, on macOS and in a virtual machine the steady clock stops during a suspend, and only
    the calendar tells of it. So a leap of the calendar counts as time that passed.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self._attended = 0.0
        self._last = self._read()

    def tick(self) -> float:
        """Bring `now` up to date, and return it."""
        last = self._last
        self._last = self._read()
        steady = self._last[0] - last[0]
        calendar = self._last[1] - last[1]
        passed = calendar if calendar > steady + _LARGEST_CORRECTION_S else steady
        self.now += passed
        self._attended += min(passed, _LONGEST_GLANCE_S)
        return self.now

    def attended(self) -> float:
        """The elapsed time during which the program was running, not paused or suspended."""
        self.tick()
        return self._attended

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def _read(self) -> tuple[float, float]:
        return time.monotonic(), time.time()
