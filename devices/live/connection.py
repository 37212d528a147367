"""Keeps a headset streaming: waits for it, reconnects, and keeps the time line true."""

import re
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from itertools import chain

import numpy as np

from hypnostream.devices.channels.auxiliary import AuxSplitter
from hypnostream.devices.live.sensors import AuxAligner, AuxPacket
from hypnostream.devices.live.timeline import Timeline
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.counters import FALSE_COUNTER
from hypnostream.devices.timing.gaps import GapFinder, Packet
from hypnostream.devices.timing.markers import MarkerPlacer
from hypnostream.devices.timing.rate_check import RateCheck, RateWatch
from hypnostream.devices.timing.wall_clock import WallClock
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Event, Impedances, Notice, Started, StreamInfo

PULL_S = 0.1
_RETRY_S = 0.2
_FLUSH_S = 1.5
_AUX_PULL_S = 0.25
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
    inline = 0  # so many of `info.aux`, from the first, follow the EEG in the rows of a packet
    notices: Sequence[Notice] = ()
    packet = 1  # samples are lost in whole packets of this many
    patience = 10.0  # seconds of silence, after which the connection is made anew
    if_silent = "Check that it is on and in reach."
    can_resume = True  # whether a new connection takes up where this one failed
    is_identified = True  # whether a new connection is sure to reach the same headset

    @abstractmethod
    def pull(self) -> Packet | None:
        """Wait up to `PULL_S` for samples. Return None once the stream has ended for good."""

    def pull_aux(self) -> Iterable[AuxPacket]:
        """What has come of the signals that are sent apart from the EEG. It does not wait."""
        return ()

    def pull_news(self) -> Iterable[Notice | Impedances]:
        """What the headset has said apart from its signal. It does not wait."""
        return ()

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
        # On the clock's attended time, so that a pause of ours is no silence.
        self._last_received = 0.0
        self._last_impedances = 0.0
        self._caught_up_by = 0.0  # after a pause of ours
        self._true_rates: dict[float, float] = {}  # by the declared one, as `RateWatch` found them
        self._faults: set[str] = set()  # told of since the last samples
        self._has_started = False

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
            yield from self._news(connection)
            if len(packet.timestamps):
                held.append((now, packet))
            else:
                yield Chunk.empty(0)
            if check.push(packet, now):
                break

        info = self._described(connection, check.rate)
        timeline = self._timeline
        assert self._info
        is_new_eeg = replace(info, aux=self._info.aux) != self._info
        timeline.connect(info.rate, connection.packet, is_redescribed=is_new_eeg)
        if info != self._info:
            yield from self._describe(info, connection.notices if timeline.has_begun else ())
        yield from check.notices
        if timeline.has_begun and not connection.is_identified:
            yield Notice(_UNKNOWN_WEARER)
        self._faults.clear()
        rest = chain(held, packets)
        while correction := (yield from self._place(rest, connection, check.seconds_per_unit)):
            self._true_rates[declared], notice = correction
            info = self._described(connection, self._true_rates[declared])
            timeline.connect(info.rate, connection.packet, is_redescribed=True)
            yield from self._describe(info, [notice])

    def _described(self, connection: Connection, rate: float) -> StreamInfo:
        aux = connection.info.aux
        inline = (replace(stream, rate=rate) for stream in aux[: connection.inline])
        return replace(connection.info, rate=rate, aux=(*inline, *aux[connection.inline :]))

    def _describe(self, info: StreamInfo, notices: Sequence[Notice]) -> Iterator[Event]:
        self._info = info
        yield info
        yield from notices

    def _news(self, connection: Connection) -> Iterator[Event]:
        for event in connection.pull_news():
            if isinstance(event, Impedances):
                self._last_impedances = self._clock.attended()
            yield event

    def _silence(self) -> float:
        """An amplifier that measures impedances sends no samples, but is still there."""
        return self._clock.attended() - max(self._last_received, self._last_impedances)

    def _packets(self, connection: Connection) -> Iterator[tuple[float, Packet]]:
        """Yield each packet with its arrival time."""
        clock = self._clock
        self._last_received = clock.attended()
        now = clock.now
        interval = self._options.pull_interval
        while (packet := connection.pull()) is not None:
            before = now
            now = clock.tick()
            if now - before > _FLUSH_S:
                self._caught_up_by = now + _FLUSH_S
            if len(packet.timestamps):
                self._last_received = clock.attended()
            elif self._silence() > connection.patience:
                raise Unreachable(f"The headset sends nothing. {connection.if_silent}")
            yield now, packet
            if interval and (rest := now + interval - clock.tick()) > 0:
                clock.sleep(rest)

    def _place(
        self,
        packets: Iterator[tuple[float, Packet]],
        connection: Connection,
        seconds_per_unit: float,
    ) -> Generator[Event, None, tuple[float, Notice] | None]:
        """Put packets on the time line. If the rate proves wrong, stop and return the true one."""
        assert self._info
        rate = self._info.rate
        inline = self._info.aux[: connection.inline]
        n_rows = len(self._info.channels) + sum(len(stream.channels) for stream in inline)
        finder = GapFinder(rate, n_rows, is_live=True)
        timeline = self._timeline
        splitter = AuxSplitter(inline, rate, timeline.t)
        aligner = AuxAligner() if self._info.aux[connection.inline :] else None
        placer = MarkerPlacer(rate, timeline.t)
        watch = None if self._options.rate else RateWatch(rate)
        aux_pulled = 0.0

        def placed(chunks: Iterable[Chunk], *, final: bool = False) -> Iterator[Event]:
            for event in splitter.split(placer.place(timeline.place(chunks, final=final))):
                if not self._has_started:
                    self._has_started = True
                    age = self._clock.tick() - timeline.origin
                    yield Started(datetime.now(UTC) - timedelta(seconds=age))
                if aligner and isinstance(event, Chunk):
                    yield from aligner.before(event, splitter.t)
                yield event

        def flushed() -> Iterator[Event]:
            if aligner:
                aligner.arrive(np.empty(0), connection.pull_aux())
            yield from placed(finder.flush(), final=True)
            yield from placer.flush()
            yield from aligner.flush() if aligner else ()

        try:
            for now, packet in packets:
                yield from self._news(connection)
                if len(packet.timestamps):
                    was_trusted = finder.counter.is_trusted
                    timeline.arrive(len(packet.timestamps), now)
                    packet = _in_seconds(packet, seconds_per_unit)
                    placer.arrive(packet)
                    if aligner:
                        is_due = now - aux_pulled >= _AUX_PULL_S
                        aux_pulled = now if is_due else aux_pulled
                        aligner.arrive(packet.timestamps, connection.pull_aux() if is_due else ())
                    yield from placed(finder.push(packet))
                    if was_trusted and not finder.counter.is_trusted:
                        yield Notice(FALSE_COUNTER)
                    counted = packet if finder.counter.is_trusted else replace(packet, skipped=None)
                    if correction := watch and watch.push(counted, now):
                        if correction[0] != rate:
                            yield from flushed()
                            return correction
                        yield correction[1]
                elif self._clock.attended() - self._last_received > _FLUSH_S:
                    yield from placed(finder.flush(), final=True)
                if now >= self._caught_up_by:  # or our own pause would pass for a stall
                    yield Chunk.empty(0)
        except (Unreachable, InputError):
            yield from flushed()
            raise
        yield from flushed()
        return None


def _in_seconds(packet: Packet, seconds_per_unit: float) -> Packet:
    markers = [it._replace(timestamp=it.timestamp * seconds_per_unit) for it in packet.markers]
    return replace(packet, timestamps=packet.timestamps * seconds_per_unit, markers=markers)
