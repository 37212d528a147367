"""Runs a whole recording through the pipeline for its observers, and sends no messages."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from hypnostream.streamer.messages import MarkerMessage, Message, Status
from hypnostream.streamer.pipeline import NO_MODELS, ModelSet, Observer, Pipeline
from hypnostream.streamer.session import Session
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import Source, StreamInfo

_T = TypeVar("_T")
_Step = Callable[[Seconds], _T | None]


def run_offline(
    source: Source,
    observers: Sequence[Observer],
    mains: int | None = None,
    models: ModelSet = NO_MODELS,
    note_marker: Callable[[MarkerMessage], object] = lambda _: None,
) -> list[str]:
    """Process a source to its end, and return any warnings about it."""
    # Once it has freed so large a block, glibc reuses the memory of each pass's arrays, and does
    # not fetch it from the system anew. That saves a quarter of the time.
    np.empty(2**24, np.uint8)
    pipeline = Pipeline("recording", models, observers, mains=mains, bands=False)
    warnings = []
    for message in Session(source, pipeline).follow():
        if isinstance(message, Status) and message.detail:
            warnings.append(message.detail)
        elif isinstance(message, MarkerMessage):
            note_marker(message)
    return warnings


def collect(
    source: Source, start: Callable[[StreamInfo], _Step[_T]], mains: int | None = None
) -> tuple[list[_T], list[str]]:
    """Apply the step that `start` makes to a source's seconds. Return its results and warnings."""
    collector = _Collector(start)
    return collector.results, run_offline(source, [collector], mains)


class _Collector(Generic[_T]):
    def __init__(self, start: Callable[[StreamInfo], _Step[_T]]) -> None:
        self._start = start
        self.results: list[_T] = []

    def start(self, info: StreamInfo) -> None:
        self._step = self._start(info)

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        if (result := self._step(seconds)) is not None:
            self.results.append(result)
