"""Runs a recording through the pipeline for the sake of its seconds, not of its messages."""

from collections.abc import Callable, Sequence
from typing import Generic, TypeVar

import numpy as np

from hypnostream.streamer.messages import Message, Status
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.session import follow
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import Source, StreamInfo

_T = TypeVar("_T")
_Step = Callable[[Seconds], _T | None]


def run_through(source: Source, models: Sequence[Model], mains: int | None = None) -> list[str]:
    """Let the models hear the whole source, and return any warnings about it."""
    # Once it has freed so large a block, glibc reuses the memory of each pass's arrays, and does
    # not fetch it from the system anew. That saves a quarter of the time.
    np.empty(2**24, np.uint8)
    messages = follow(source, Pipeline("recording", models, mains, bands=False))
    return [each.detail for each in messages if isinstance(each, Status) and each.detail]


def collect(
    source: Source, start: Callable[[StreamInfo], _Step[_T]], mains: int | None = None
) -> tuple[list[_T], list[str]]:
    """What the step that `start` makes returns for the source's seconds, and any warnings."""
    collector = _Collector(start)
    return collector.results, run_through(source, [collector], mains)


class _Collector(Generic[_T]):
    name = "collector"

    def __init__(self, start: Callable[[StreamInfo], _Step[_T]]) -> None:
        self._start = start
        self.results: list[_T] = []

    def start(self, info: StreamInfo) -> "_Collector[_T]":
        self._step = self._start(info)
        return self

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Message]:
        if (result := self._step(seconds)) is not None:
            self.results.append(result)
        return []
