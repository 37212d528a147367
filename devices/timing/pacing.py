"""Plays a recorded or simulated signal at a multiple of real time."""

import math
import time
from collections.abc import Generator

from hypnostream.streamer.sources import in_pieces, opened
from hypnostream.streamer.stream import Chunk, Event, Source, StreamInfo

TICK_S = 0.1
_LONGEST_PIECE_S = 60  # of signal, so that even the fastest replay answers commands


class Pacer:
    """`speed` may change while it plays. A delay of up to `most_lag` seconds is made up for."""

    def __init__(self, speed: float, most_lag: float = math.inf) -> None:
        self.speed = speed
        self._most_lag = most_lag

    def paced(self, source: Source, start: float = 0) -> Generator[Event, None, None]:
        """Yield each event when it is due. `start` is the time of the source's first sample."""
        rate = 1.0
        due: float | None = None
        with opened(in_pieces(source, self._piece_seconds, start)) as events:
            for event in events:
                if isinstance(event, StreamInfo):
                    rate = event.rate
                elif isinstance(event, Chunk):
                    now = time.monotonic()
                    due = max(due or now, now - self._most_lag) + event.span / rate / self.speed
                    time.sleep(max(due - now, 0))
                yield event

    def _piece_seconds(self) -> float:
        return min(self.speed * TICK_S, _LONGEST_PIECE_S)


def paced(source: Source, speed: float) -> Source:
    """The source at a fixed speed. An infinite one leaves it as it is."""
    return source if math.isinf(speed) else Pacer(speed).paced(source)
