"""Lets a recorded or simulated signal take its time."""

import math
import time
from collections.abc import Iterator

from hypnostream.streamer.stream import Chunk, Event, Source, StreamInfo

_TICK_S = 0.1


def paced(source: Source, speed: float) -> Iterator[Event]:
    """Yield each sample when it is due, at `speed` times real time."""
    if math.isinf(speed):
        yield from source
        return
    per_second, due = 1.0, None
    for event in source:
        if isinstance(event, StreamInfo):
            per_second = event.rate * speed
        if not isinstance(event, Chunk):
            yield event
            continue
        for piece in event.split(math.ceil(per_second * _TICK_S)):
            due = (due or time.monotonic()) + piece.span / per_second
            time.sleep(max(due - time.monotonic(), 0))
            yield piece
