"""Reads keys one at a time, without showing them."""

import sys
import time
from collections import deque
from collections.abc import Callable
from typing import IO

from hypnostream.dashboards.keys.names import keys_in

if sys.platform == "win32":
    from hypnostream.dashboards.keys.windows import KeySource
else:
    from hypnostream.dashboards.keys.posix import KeySource

_GLANCE_S = 0.1
_ROUND_TRIPS = 5


class Keyboard:
    """Raises `EOFError` where standard input is no terminal, or is one no longer."""

    def __init__(
        self, should_stop: Callable[[], bool] = lambda: False, *, may_suspend: bool = False
    ) -> None:
        """Ctrl-Z works only if it `may_suspend`."""
        if not (sys.stdin and sys.stdin.isatty()):
            raise EOFError
        self._source = KeySource(may_suspend)
        self._should_stop = should_stop
        self._waiting: deque[str] = deque()

    @property
    def has_more(self) -> bool:
        return bool(self._waiting)

    def key(self, seconds: float) -> str | None:
        """The next key, the moment that it is pressed. None after so long, or on a stop."""
        end = time.perf_counter() + seconds
        while not self._waiting:
            left = max(end - time.perf_counter(), 0)
            self._waiting += keys_in(self._source.read(min(left, _GLANCE_S)))
            if not left or self._should_stop():
                break
        return self._waiting.popleft() if self._waiting else None

    def forget(self) -> None:
        """Drop what was typed ahead."""
        while self._source.read(0):
            pass
        self._waiting.clear()

    def lag(self, output: IO[str]) -> float:
        """The terminal's shortest round trip in seconds, or 0 if it does not answer."""
        trips: list[float] = []
        while len(trips) < _ROUND_TRIPS and (trip := self._source.round_trip(output)) is not None:
            trips.append(trip)
        return min(trips, default=0)

    def close(self) -> None:
        self._source.close()
