"""Keeps a headset streaming: waits for it, reconnects, and keeps the time line true."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain

from hypnostream.devices.live.timeline import Timeline
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.counters import FALSE_COUNTER
from hypnostream.devices.timing.gaps import GapFinder, Packet
from hypnostream.devices.timing.rate_check import RateCheck, RateWatch
from hypnostream.devices.timing.wall_clock import WallClock
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Event, Notice, StreamInfo

PULL_S = 0.1
_RETRY_S = 0.2
_FLUSH_S = 1.5
_MOST_REPEATS = 3
_UNKNOWN_WEARER = (
    "The signal is back, but nothing shows that it is the same headset. "
    "If another was in reach, do not trust the night from here on."
)


class Unreachable(Exception):
    """The headset is not there now, but may be later."""


class Connection(ABC):
    """An open connection to a headset."""

    info: StreamInfo
    notices: Sequence[Notice] = ()
    packet = 1  # samples are lost in whole packets of this many
    patience = 10.0  # seconds of silence, after which the connection is made anew
    if_silent = "Check that it is on and in reach."
    can_resume = True  # whether a new connection takes up where this one failed
    is_identified = True  # whether a new connection is sure to reach the same headset

    @abstractmethod
    def pull(self) -> Packet | None:
        """Wait up to `PULL_S` for samples. Return None once the stream has ended for good."""

    @abstractmethod
    def close(self) -> None: ...


def stay_connected(
    connect: Callable[[], Connection], options: SourceOptions, clock: WallClock | None = None
) -> Generator[Event, None, None]:
    """A source from a function that connects, or raises `Unreachable`."""
    said: Counter[str] = Counter()
    with closing(_Link(options, clock or WallClock()).follow(connect)) as events:
        for event in events:
            if isinstance(event, Notice) and not event.reconnecting:
                said[kind := re.sub(r"[\d.]+", "", event.detail)] += 1
                if said[kind] > _MOST_REPEATS:
                    continue
                if said[kind] == _MOST_REPEATS:
                    event = Notice(f"{event.detail} This will not be said again.")
            yield event


class _Link:
    """One headset, through all its connections."""

    def __init__(self, options: SourceOptions, clock: WallClock) -> None:
        self._options = options
        self._clock = clock
        self._timeline = Timeline()
        self._info: StreamInfo | None = None
        self._last_received = (
            0.0  # on the clock's attended time, so that a pause of ours is no silence
        )
        self._caught_up_by = 0.0  # after a pause of ours
        self._true_rates: dict[float, float] = {}  # by the declared one, as `RateWatch` found them
        self._faults: set[str] = set()  # told of since the last samples

    def follow(self, connect: Callable[[], Connection]) -> Generator[Event, None, None]:
        wait = self._options.wait
        can_resume = True
        while True:
            try:
                with closing(connect()) as connection:
                    can_resume = connection.can_resume
                    yield from self._stream(connection)
                    return
            except (Unreachable, InputError) as error:
                is_late = wait is not None and self._clock.tick() >= wait
                is_hopeless = not self._timeline.has_begun and (
                    is_late or isinstance(error, InputError)
                )
                if is_hopeless or not can_resume:
                    raise InputError(str(error)) from None
                if str(error) not in self._faults:
                    self._faults.add(str(error))
                    yield Notice(str(error), reconnecting=True)
            yield Chunk.empty(0)
            self._clock.sleep(_RETRY_S)

    def _stream(self, connection: Connection) -> Iterator[Event]:
        if self._info is None:
            yield from self._describe(connection.info, connection.notices)
        packets = self._packets(connection)
        held = []
        declared = connection.info.rate
        rate = self._true_rates.get(declared, declared)
        check = RateCheck(rate, is_fixed=self._options.rate is not None)
        for now, packet in packets:
            if len(packet.timestamps):
                held.append((now, packet))
            else:
                yield Chunk.empty(0)
            if check.push(packet, now):
                break

        info = replace(connection.info, rate=check.rate)
        timeline = self._timeline
        timeline.connect(info.rate, connection.packet, is_redescribed=info != self._info)
        if info != self._info:
            yield from self._describe(info, connection.notices if timeline.has_begun else ())
        yield from check.notices
        if timeline.has_begun and not connection.is_identified:
            yield Notice(_UNKNOWN_WEARER)
        self._faults.clear()
        rest = chain(held, packets)
        while correction := (yield from self._place(rest, info, check.seconds_per_unit)):
            self._true_rates[declared], notice = correction
            info = replace(info, rate=self._true_rates[declared])
            timeline.connect(info.rate, connection.packet, is_redescribed=True)
            yield from self._describe(info, [notice])

    def _describe(self, info: StreamInfo, notices: Sequence[Notice]) -> Iterator[Event]:
        self._info = info
        yield info
        yield from notices

    def _packets(self, connection: Connection) -> Iterator[tuple[float, Packet]]:
        """Yield each packet with its arrival time."""
        clock = self._clock
        self._last_received = clock.attended()
        now = clock.now
        while (packet := connection.pull()) is not None:
            before = now
            now = clock.tick()
            if now - before > _FLUSH_S:
                self._caught_up_by = now + _FLUSH_S
            if len(packet.timestamps):
                self._last_received = clock.attended()
            elif clock.attended() - self._last_received > connection.patience:
                raise Unreachable(f"The headset sends nothing. {connection.if_silent}")
            yield now, packet

    def _place(
        self, packets: Iterator[tuple[float, Packet]], info: StreamInfo, seconds_per_unit: float
    ) -> Generator[Event, None, tuple[float, Notice] | None]:
        """Put packets on the time line. If the rate proves wrong, stop and return the true one."""
        finder = GapFinder(info.rate, len(info.channels), is_live=True)
        timeline = self._timeline
        watch = None if self._options.rate else RateWatch(info.rate)
        try:
            for now, packet in packets:
                if len(packet.timestamps):
                    was_trusted = finder.counter.is_trusted
                    timeline.arrive(len(packet.timestamps), now)
                    packet = replace(packet, timestamps=packet.timestamps * seconds_per_unit)
                    yield from timeline.place(finder.push(packet))
                    if was_trusted and not finder.counter.is_trusted:
                        yield Notice(FALSE_COUNTER)
                    counted = packet if finder.counter.is_trusted else replace(packet, skipped=None)
                    if correction := watch and watch.push(counted, now):
                        if correction[0] != info.rate:
                            yield from timeline.place(finder.flush(), final=True)
                            return correction
                        yield correction[1]
                elif self._clock.attended() - self._last_received > _FLUSH_S:
                    yield from timeline.place(finder.flush(), final=True)
                if now >= self._caught_up_by:  # or our own pause would pass for a stall
                    yield Chunk.empty(0)
        except (Unreachable, InputError):
            yield from timeline.place(finder.flush(), final=True)
            raise
        yield from timeline.place(finder.flush(), final=True)
        return None
