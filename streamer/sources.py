"""Operations on any source: closing it, limiting it, splitting it and reading its description."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import replace

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import (
    AuxChunk,
    Chunk,
    Event,
    Marker,
    Notice,
    Source,
    StreamInfo,
    TimedEvent,
    clipped,
)


@contextmanager
def opened(source: Source) -> Iterator[Iterator[Event]]:
    """Iterate over a source, and close it afterwards if it is a generator."""
    events = iter(source)
    try:
        yield events
    finally:
        if isinstance(events, Generator):
            events.close()


def checked_duration(duration: float | None) -> float | None:
    if duration is not None and not 0 < duration < 1e12:
        raise InputError(f"--duration is {duration:g}. Pass a number of seconds above 0.")
    return duration


def limited(source: Source, duration: float | None) -> Generator[Event, None, None]:
    """Yield the first `duration` seconds of a source, gaps included, and then close it."""
    stop = left = checked_duration(duration) or math.inf
    rate = 1.0
    with opened(source) as events:
        for event in events:
            if isinstance(event, Marker | AuxChunk):
                if part := clipped(event, -math.inf, stop):
                    yield part
                continue
            if isinstance(event, StreamInfo):
                rate = event.rate
            elif isinstance(event, Chunk) and duration:
                if event.span >= (span := round(left * rate)):
                    yield event.between(0, span)
                    return
                left -= event.span / rate
            yield event


def with_notices(source: Source, notices: Iterable[Notice]) -> Generator[Event, None, None]:
    """Insert notices after a source's first description."""
    unsent = iter(notices)
    with opened(source) as events:
        for event in events:
            yield event
            if isinstance(event, StreamInfo):
                yield from unsent


def in_pieces(
    source: Source, seconds: Callable[[], float], start: float = 0
) -> Generator[Event, None, None]:
    """Split chunks into pieces of `seconds()`, and hold each timed event back for its piece.

    `start` is the time of the source's first sample.
    """
    t = start
    rate = 1.0
    waiting: list[TimedEvent] = []
    with opened(source) as events:
        for event in events:
            if isinstance(event, Marker | AuxChunk):
                waiting.append(event)
            elif isinstance(event, Chunk):
                first = 0
                while first < event.span:
                    piece = event.between(first, first + math.ceil(seconds() * rate))
                    first += piece.span
                    t += piece.span / rate
                    yield from filter(None, [clipped(each, -math.inf, t) for each in waiting])
                    waiting = [rest for each in waiting if (rest := clipped(each, t, math.inf))]
                    yield piece
            else:
                rate = event.rate if isinstance(event, StreamInfo) else rate
                yield event
    yield from waiting


def delayed(source: Source, seconds: float) -> Generator[Event, None, None]:
    """Move a source's timed events onto a clock on which it begins so many seconds in."""
    with opened(source) as events:
        for event in events:
            if isinstance(event, Marker | AuxChunk):
                yield replace(event, t=event.t + seconds)
            else:
                yield event


@contextmanager
def read_ahead(source: Source) -> Iterator[Source]:
    """Begin to read a live source now, in a thread, which ends once its reader has caught up."""
    held: deque[Event] = deque()
    is_wanted = True

    def fill(events: Iterator[Event]) -> None:
        while is_wanted and (event := next(events, None)) is not None:
            held.append(event)

    def all_events(events: Iterator[Event], filling: Future[None]) -> Iterator[Event]:
        nonlocal is_wanted
        while held:
            yield held.popleft()
        is_wanted = False
        wait([filling])
        yield from held
        filling.result()
        yield from events

    with opened(source) as events, ThreadPoolExecutor(1, "read-ahead") as pool:
        try:
            yield all_events(events, pool.submit(fill, events))
        finally:
            is_wanted = False


def first_info(source: Source) -> StreamInfo:
    """Read a recording's description, and close it."""
    with opened(source) as events:
        return next(event for event in events if isinstance(event, StreamInfo))


def extent_of(source: Source) -> tuple[StreamInfo, float]:
    """Read a recording to its end. Return its first description and its seconds, gaps included."""
    infos = []
    samples = []  # under each of them
    for event in source:
        if isinstance(event, StreamInfo):
            infos.append(event)
            samples.append(0)
        elif isinstance(event, Chunk):
            samples[-1] += event.span
    return infos[0], sum(count / info.rate for info, count in zip(infos, samples, strict=True))
