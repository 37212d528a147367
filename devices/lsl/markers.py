"""Markers from an LSL stream of their own, and the clock that relates them to the EEG."""

import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hypnostream.devices.lsl.outlets import Outlet, find_outlets, pylsl
from hypnostream.devices.timing.gaps import PacketMarker
from hypnostream.streamer.arrays import Floats

_OPEN_S = 3.0
_PULL_S = 0.1
_SEARCHES_BEFORE_A_WARNING = 3
_OTHER_CLOCK_S = 600.0  # a timestamp so far from the present is not on the LSL clock
_PATIENCE_S = 10.0  # for the first estimate of a clock's offset
_ARRIVALS = 100
_FAILURES = (pylsl.util.LostError, pylsl.util.TimeoutError)


def age_of(local_time: float) -> float:
    """The seconds since a time on this computer's LSL clock."""
    return pylsl.local_clock() - local_time


class MarkerInlet:
    """Follows a named stream in a thread of its own, and waits for it whenever it is absent.

    `deliver` gets each marker's text and its time on this computer's LSL clock.
    """

    def __init__(
        self, name: str, deliver: Callable[[str, float], object], warn: Callable[[str], object]
    ) -> None:
        self._name = name
        self._deliver = deliver
        self._warn = warn
        self._is_closed = False
        self._thread = threading.Thread(target=self._follow, name="markers", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()

    def _follow(self) -> None:
        searches = 0
        while not self._is_closed:
            named = [it for it in find_outlets() if it.answers_to(self._name) and not it.is_eeg]
            if len(named) == 1:
                if searches >= _SEARCHES_BEFORE_A_WARNING:
                    self._warn(f"The marker stream {self._name!r} is in reach now.")
                searches = 0
                with suppress(*_FAILURES):
                    self._read(named[0])
            elif (searches := searches + 1) == _SEARCHES_BEFORE_A_WARNING:
                self._warn(
                    f"{len(named)} marker streams are named {self._name!r}. Name one's source ID."
                    if named
                    else f"No marker stream {self._name!r} is in reach. Start its program."
                )

    def _read(self, outlet: Outlet) -> None:
        inlet = pylsl.StreamInlet(outlet.handle, recover=False)
        try:
            inlet.open_stream(_OPEN_S)
            correction = None
            while not self._is_closed:
                try:
                    values, timestamp = inlet.pull_sample(_PULL_S)
                except UnicodeError:
                    self._warn(f"A marker of {self._name!r} is left out. Send them as UTF-8.")
                    continue
                with suppress(*_FAILURES):  # without an estimate, its arrival must do
                    correction = inlet.time_correction(_OPEN_S if correction is None else 0)
                if values is not None:
                    self._deliver(_text(values), _local_time(timestamp, correction))
        finally:
            inlet.close_stream()


def _text(values: list[Any]) -> str:
    return " ".join(it if isinstance(it, str) else f"{it:.10g}" for it in values)


def _local_time(timestamp: float, correction: float | None) -> float:
    if correction is not None and abs(age_of(timestamp + correction)) < _OTHER_CLOCK_S:
        return timestamp + correction
    return pylsl.local_clock()


class MarkerClock:
    """Moves markers from this computer's LSL clock to the timestamps of an EEG inlet."""

    def __init__(self, inlet: Any, markers: deque[tuple[str, float]]) -> None:
        self._inlet = inlet
        self._markers = markers
        self._opened = pylsl.local_clock()
        self._delays: deque[float] = deque(maxlen=_ARRIVALS)  # from a timestamp to its arrival

    def take(self, timestamps: Floats) -> list[PacketMarker]:
        """The markers that have come by the time of these samples."""
        if not len(timestamps):
            return []
        self._delays.append(age_of(timestamps[-1]))
        if (correction := self._correction()) is None:
            return []
        markers = (self._markers.popleft() for _ in range(len(self._markers)))
        return [PacketMarker(text, "lsl", timestamp=time - correction) for text, time in markers]

    def _correction(self) -> float | None:
        """LSL's own estimate, unless the sender stamps by another clock, as muselsl does."""
        least_delay = min(self._delays)
        try:
            correction = self._inlet.time_correction(0)
        except _FAILURES:
            return least_delay if age_of(self._opened) > _PATIENCE_S else None
        return correction if abs(least_delay - correction) < _OTHER_CLOCK_S else least_delay
