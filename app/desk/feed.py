"""The desk's signal: a headset that stays connected, or a rehearsal for each person."""

import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import suppress
from queue import Empty, SimpleQueue

from hypnostream.checking.acquisition import open_for_check
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.session import STALL_S
from hypnostream.streamer.sources import first_info, opened
from hypnostream.streamer.stream import (
    AuxChunk,
    Chunk,
    Event,
    Marker,
    Notice,
    Source,
    Started,
    StreamInfo,
)

_GLANCE_S = 0.1
_CLOSING_S = 5.0
_SILENT = "No signal. Is the headset on?"


class HeadsetFeed:
    """Keeps a headset connected. A thread discards its samples between wearers."""

    def __init__(self, source: SourceSpec) -> None:
        self.info: StreamInfo | None = None
        self._events = source.open(stay_awake=True)
        self._listener: SimpleQueue[Event] | None = None
        self._last_received = -STALL_S
        self._notice = Notice("Connecting to the headset.", reconnecting=True)
        self._failure: Exception | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._drain, name="headset", daemon=True)
        self._thread.start()

    @property
    def outage(self) -> str:
        """Why there is no signal now, or an empty string. Raises an error that has ended it."""
        if self._failure:
            raise self._failure
        if time.monotonic() - self._last_received < STALL_S:
            return ""
        return self._notice.detail if self._notice.reconnecting else _SILENT

    @property
    def warning(self) -> str:
        """The source's latest warning, such as a doubt about its unit."""
        return "" if self._notice.reconnecting else self._notice.detail

    def signal(self) -> Iterator[Event]:
        """The headset's events from its next sample on."""
        events: SimpleQueue[Event] = SimpleQueue()
        self._listener = events
        try:
            while not (isinstance(first := self._next(events), Chunk) and first.samples.size):
                yield Notice(self.outage or _SILENT, reconnecting=True)
            assert self.info
            yield self.info
            yield Chunk(first.samples)
            while True:
                event = self._next(events)
                if not isinstance(
                    event, Marker | AuxChunk | Started
                ):  # their clock is the whole day's
                    yield event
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
            with opened(self._events) as events:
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
        elif isinstance(event, Chunk) and event.samples.size:
            self._last_received = time.monotonic()
        if listener := self._listener:
            listener.put(event)


class RehearsalFeed:
    """The simulator or a file, to rehearse with."""

    outage = ""

    def __init__(self, source: SourceSpec) -> None:
        self._source = source
        self.info: StreamInfo | None = first_info(self.signal())
        self.warning = "Everyone gets the same recording, from a file." if source.path else ""

    def signal(self) -> Source:
        source = self._source.with_options(seed=secrets.randbits(32))
        return open_for_check(source, guided=source.path is None)

    def close(self) -> None:
        pass


class NoFeed:
    """For a desk that takes no EEG."""

    outage = ""
    warning = ""
    info = None
    signal = None

    def close(self) -> None:
        pass
