"""The desk's signal: a headset that stays connected, or a stand-in that starts anew each time."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import closing, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue

from hypnostream.checking.acquisition import open_for_sitting
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.sources import is_file, open_source
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.session import STALL_S, first_info, limited
from hypnostream.streamer.stream import Chunk, Event, Notice, Source, StreamInfo

_GLANCE_S = 0.1
_CLOSING_S = 5.0
_SILENT = "No signal. Is the headset on?"


class Headset:
    """A thread keeps taking its samples, so that none from one wearer waits for the next."""

    def __init__(self, source: str, options: SourceOptions) -> None:
        self.info: StreamInfo | None = None
        self._events = open_source(source, options, stay_awake=True)
        self._listener: SimpleQueue[Event] | None = None
        self._heard = -STALL_S
        self._notice = Notice("Connecting to the headset.", reconnecting=True)
        self._failure: Exception | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._drain, name="headset", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str:
        """Why there is no signal now, or nothing. Raises the error that has ended it for good."""
        if self._failure:
            raise self._failure
        if time.monotonic() - self._heard < STALL_S:
            return ""
        return self._notice.detail if self._notice.reconnecting else _SILENT

    @property
    def remark(self) -> str:
        """The source's latest warning, such as a doubt about its unit."""
        return "" if self._notice.reconnecting else self._notice.detail

    def signal(self) -> Iterator[Event]:
        """From its next sample on."""
        events: SimpleQueue[Event] = SimpleQueue()
        self._listener = events
        try:
            while not (isinstance(first := self._next(events), Chunk) and first.samples.size):
                yield Notice(self.trouble or _SILENT, reconnecting=True)
            assert self.info
            yield self.info
            yield Chunk(first.samples)
            while True:
                yield self._next(events)
        finally:
            self._listener = None

    def close(self) -> None:
        self._is_closed = True
        self._thread.join(_CLOSING_S)

    def _next(self, events: SimpleQueue[Event]) -> Event:
        with suppress(Empty):
            return events.get(timeout=_GLANCE_S)
        if self._failure:
            raise self._failure
        return Chunk.empty(0)

    def _drain(self) -> None:
        try:
            with closing(limited(self._events, None)) as events:
                for event in events:
                    if self._is_closed:
                        return
                    self._take(event)
            raise HypnostreamError("The signal has ended. Start its sender, and the desk again.")
        except Exception as error:  # the main thread raises it
            self._failure = error

    def _take(self, event: Event) -> None:
        if isinstance(event, StreamInfo):
            self.info = event
        elif isinstance(event, Notice):
            self._notice = event
        elif event.samples.size:
            self._heard = time.monotonic()
        if listener := self._listener:
            listener.put(event)


class StandIn:
    """The simulator or a file, to rehearse with."""

    trouble = ""

    def __init__(self, source: str, options: SourceOptions) -> None:
        self._source, self._options = source, options
        self.info: StreamInfo | None = first_info(self.signal())
        self.remark = "Everyone gets the same recording, from a file." if is_file(source) else ""

    def signal(self) -> Source:
        options = replace(self._options, seed=secrets.randbits(32))
        return open_for_sitting(self._source, options, guided=not is_file(self._source))

    def close(self) -> None:
        pass
