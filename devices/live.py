"""Keeps a headset streaming: waits for it, reconnects, and keeps the time line true."""

import time
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from typing import Protocol

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import LONGEST_GAP_S, GapFinder, Packet
from hypnostream.devices.timing.rate_check import RateCheck
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Event, Notice, StreamInfo

PULL_S = 0.1
_RETRY_S = 0.2
_FLUSH_S = 1.5
_GIVE_UP_S = 10.0  # a connection that has been silent for this long is made anew
_CLOCK_SLACK_S = 2.0


class Unreachable(Exception):
    """The headset is not there now, but may be later."""


class Connection(Protocol):
    """An open line to a headset."""

    info: StreamInfo
    notices: list[Notice]

    def pull(self) -> Packet | None:
        """What has arrived, after waiting up to `PULL_S`. None once the stream is over for good."""

    def close(self) -> None: ...


def stay_connected(connect: Callable[[], Connection], options: SourceOptions) -> Iterator[Event]:
    """A source from a function that connects, or raises `Unreachable`."""
    timeline = _Timeline()
    began, said = time.monotonic(), ""
    while True:
        try:
            with closing(connect()) as connection:
                said = ""
                yield from _stream(connection, timeline, check_rate=options.rate is None)
                return
        except (Unreachable, InputError) as error:
            if not timeline.has_begun:
                if isinstance(error, InputError):
                    raise
                if options.wait is not None and time.monotonic() - began >= options.wait:
                    raise InputError(str(error)) from None
            if str(error) != said:
                yield Notice(said := str(error), reconnecting=True)
        yield Chunk.empty(0)
        time.sleep(_RETRY_S)


def _stream(connection: Connection, timeline: "_Timeline", *, check_rate: bool) -> Iterator[Event]:
    if timeline.info is None:
        yield from timeline.describe(connection.info, connection.notices)
    packets = _packets(connection)
    info, notices, held = connection.info, [], []
    if check_rate:
        check = RateCheck(info.rate)
        for packet in packets:
            held.append(packet)
            if check.push(packet):
                break
            if not len(packet.stamps):
                yield Chunk.empty(0)
        info, notices = replace(info, rate=check.rate), check.notices

    finder = GapFinder(info.rate, len(info.channels), is_live=True)
    timeline.interrupt(sum(len(packet.stamps) for packet in held) / info.rate)
    if info != timeline.info:
        fresh = connection.notices if timeline.has_begun else []
        yield from timeline.describe(info, [*fresh, *notices])
    for packet in held:
        yield from timeline.place(finder.push(packet))
    last = time.monotonic()
    try:
        for packet in packets:
            if len(packet.stamps):
                last = time.monotonic()
                yield from timeline.place(finder.push(packet))
            elif time.monotonic() - last > _FLUSH_S:
                yield from timeline.place(finder.flush())
            yield Chunk.empty(0)
    except Unreachable:
        yield from timeline.place(finder.flush())
        raise
    yield from timeline.place(finder.flush())


def _packets(connection: Connection) -> Generator[Packet, None, None]:
    last = time.monotonic()
    while (packet := connection.pull()) is not None:
        if len(packet.stamps):
            last = time.monotonic()
        elif time.monotonic() - last > _GIVE_UP_S:
            raise Unreachable("The headset has fallen silent. Connecting to it again.")
        yield packet


class _Timeline:
    """Holds the gaps that timestamps claim against the wall clock, across connections."""

    def __init__(self) -> None:
        self.info: StreamInfo | None = None
        self._elapsed = 0.0  # on the sample clock
        # Wall time less `_elapsed`, at the latest chunks. The wall clock counts a suspend.
        self._leads: deque[tuple[float, float]] = deque()
        self._backlog: float | None = None

    @property
    def has_begun(self) -> bool:
        return bool(self._leads)

    def describe(self, info: StreamInfo, notices: Iterable[Notice]) -> Iterator[Event]:
        self.info = info
        yield info
        yield from notices

    def interrupt(self, backlog: float) -> None:
        """The next chunk is the first of a new connection, and `backlog` seconds old already."""
        self._backlog = backlog

    def place(self, chunks: Iterable[Chunk]) -> Iterator[Event]:
        assert self.info
        rate = self.info.rate
        for chunk in chunks:
            now, gap = time.time(), chunk.gap / rate
            leads = [lead for _, lead in self._leads]
            unaccounted = now - self._elapsed - min(leads, default=now)
            # Not so for a recording that is pushed faster than it was made.
            in_real_time = bool(leads) and leads[0] - leads[-1] < _CLOCK_SLACK_S
            if self._backlog is not None:
                length = self._backlog or chunk.span / rate
                gap = max(now - self._elapsed - leads[-1] - length, 0) if leads else 0
                self._backlog = None
            elif gap > LONGEST_GAP_S or (in_real_time and gap > unaccounted + _CLOCK_SLACK_S):
                yield Notice(f"The headset's clock jumped by {gap:.0f} s, which is ignored.")
                gap = 0
            chunk = Chunk(chunk.samples, round(min(gap, LONGEST_GAP_S) * rate))
            self._elapsed += chunk.span / rate
            self._remember(now)
            yield chunk

    def _remember(self, now: float) -> None:
        self._leads.append((now, now - self._elapsed))
        while now - self._leads[0][0] > _GIVE_UP_S:
            self._leads.popleft()
