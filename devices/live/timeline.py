"""Checks the gaps that a counter or the timestamps claim against the wall clock."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from hypnostream.devices.timing.gaps import LONGEST_GAP_S
from hypnostream.streamer.stream import Chunk, Event, Notice

_JITTER_S = 0.03  # of the promptest packets' delay
_SETTLE_S = 0.75  # longer than the pause between a Cyton's bursts
_LONGEST_HOLD_S = 5.0
_UNCLAIMED_S = 1.0  # the least loss that the wall clock alone can tell from delay
_EARLY_SAMPLES = 4  # a Muse S Athena timestamps its first block after a loss as if there were none
_MEMORY_S = 4.0
_NOTED_DRIFT_S = 30.0


class _Arrival(NamedTuple):
    time: float
    total: int  # of this connection's samples so far


class Timeline:
    """The sample clock of a live source, across its connections.

    The wall clock's lead is the time of a packet's arrival less its place on the sample clock.
    Delay raises it for a while, and a loss raises its floor for good. A gap is allowed as much
    time as that floor rose, so the time line catches up with the wall clock and never passes it.
    """

    def __init__(self) -> None:
        self._t = 0.0
        self._floor: _Floor | None = None
        self._overdrawn = 0.0  # what gaps were allowed beyond the rise, which jitter may hide
        self._told_of_drift = False
        self._chunks: deque[Chunk] = deque()
        self._arrivals: deque[_Arrival] = deque()  # of the samples that are not placed yet

    @property
    def has_begun(self) -> bool:
        return self._floor is not None

    @property
    def t(self) -> float:
        """The end of the chunks that have been placed."""
        return self._t

    @property
    def origin(self) -> float:
        """When the first sample was taken, on the clock of the arrivals."""
        assert self._floor
        return min([self._floor.lead, *map(self._lead, self._arrivals)])

    def connect(self, rate: float, packet: int, *, is_redescribed: bool) -> None:
        """Begin a connection that loses samples only in whole packets of this size."""
        self._rate = rate
        self._packet = packet
        self._received = self._queued = self._placed = 0
        self._deferred = 0  # of a claim that too few samples followed to judge it by
        self._is_resuming = self.has_begun
        if is_redescribed:
            self._t = math.ceil(self._t)  # as the pipeline does

    def arrive(self, n_samples: int, now: float) -> None:
        self._floor = self._floor or _Floor(now)
        self._received += n_samples
        self._arrivals.append(_Arrival(now, self._received))

    def place(self, chunks: Iterable[Chunk], *, final: bool = False) -> Iterator[Event]:
        """Yield the chunks whose gaps are certain by now, or with `final` all that are waiting."""
        for chunk in chunks:
            self._chunks.append(Chunk(chunk.samples, chunk.gap + self._deferred))
            self._deferred = 0
            self._queued += chunk.samples.shape[1]
        while self._floor and self._chunks:
            chunk = self._chunks[0]
            is_overdue = self._arrivals[-1].time - self._arrivals[0].time > _LONGEST_HOLD_S
            gap = self._gap_before(chunk, self._floor, final=final or is_overdue)
            if gap is None:
                return
            if self._queued - self._placed <= _EARLY_SAMPLES:
                self._deferred += max(chunk.gap - gap, 0)
            elif (surplus := (chunk.gap - gap) / self._rate) >= _UNCLAIMED_S:
                yield Notice(f"The headset's clock jumped by {surplus:.0f} s, which is ignored.")
            yield from self._advance(self._chunks.popleft(), gap, self._floor)

    def _lead(self, arrival: _Arrival) -> float:
        return arrival.time - self._t - (arrival.total - self._placed) / self._rate

    def _gap_before(self, chunk: Chunk, floor: "_Floor", *, final: bool) -> int | None:
        """How many samples were really lost, or None while it is too early to say."""
        is_in_doubt = bool(chunk.gap) or self._is_resuming
        if not is_in_doubt and self._lead(self._arrivals[0]) - floor.lead < _UNCLAIMED_S:
            return 0
        later = [each for each in self._arrivals if each.total > self._placed + _EARLY_SAMPLES]
        rise = min(map(self._lead, later or self._arrivals)) - floor.lead
        if not is_in_doubt and rise < _UNCLAIMED_S:
            return 0
        if floor.is_racing(rise) and not self._is_resuming:
            return chunk.gap if chunk.gap <= LONGEST_GAP_S * self._rate else 0

        # Timestamps further on may yet show where a loss lies, so only searched samples count here.
        is_lasting = self._has_settled([each for each in later if each.total <= self._queued])
        unclaimed = rise - sum(each.gap for each in self._chunks) / self._rate
        if not (final or is_lasting):
            is_explained = is_in_doubt and unclaimed < _UNCLAIMED_S
            if not (is_explained and self._has_settled(later)):
                return None
        if self._is_resuming:
            return self._whole_packets(rise)
        if is_lasting and unclaimed >= _UNCLAIMED_S:
            return chunk.gap + self._whole_packets(unclaimed)
        return self._allow(chunk.gap, max(rise, 0))

    def _has_settled(self, arrivals: list[_Arrival]) -> bool:
        """Whether the lead has stopped falling, as it does while a backlog comes in.

        A stall does not count towards that, since its backlog may yet bring the lead down.
        """
        if not arrivals:
            return False
        lowest = min(map(self._lead, arrivals))
        reached = next(each for each in arrivals if self._lead(each) <= lowest + _JITTER_S)
        times = [each.time for each in arrivals if each.time >= reached.time]
        pause = max((later - earlier for earlier, later in pairwise(times)), default=0)
        stall = pause if pause > _SETTLE_S else 0
        return times[-1] - times[0] - stall >= _SETTLE_S

    def _allow(self, claim: int, rise: float) -> int:
        overdrawn = self._overdrawn + claim / self._rate - rise
        if overdrawn > _JITTER_S:
            return min(self._whole_packets(rise), claim)
        self._overdrawn = max(overdrawn, 0)
        return claim

    def _whole_packets(self, seconds: float) -> int:
        if seconds < _JITTER_S:
            return 0
        # Delay only ever adds to a rise, so it is rounded down sooner than up.
        return math.floor(seconds * self._rate / self._packet + 0.3) * self._packet

    def _advance(self, chunk: Chunk, gap: int, floor: "_Floor") -> Iterator[Event]:
        length = chunk.samples.shape[1]
        early = self._placed + (_EARLY_SAMPLES if gap else 0)
        self._t += (gap + length) / self._rate
        self._placed += length
        self._is_resuming = False
        while self._arrivals and self._arrivals[0].total <= self._placed:
            if (arrival := self._arrivals.popleft()).total > early:
                floor.add(arrival.time, self._lead(arrival))
        yield Chunk(chunk.samples, min(gap, round(LONGEST_GAP_S * self._rate)))
        if abs(floor.drift) >= _NOTED_DRIFT_S and not self._told_of_drift:
            self._told_of_drift = True
            rate = self._rate * self._t / max(self._t + floor.drift, 1)
            yield Notice(
                f"Samples arrive at {rate:.1f} Hz, so t is {abs(floor.drift):.0f} s "
                f"{'behind' if floor.drift > 0 else 'ahead of'} the clock by now. "
                f"Unless this is a replay, pass --rate {rate:.1f} next time."
            )


class _Floor:
    """The least lead of the last few seconds, which is that of the least delayed packets."""

    def __init__(self, now: float) -> None:
        self._first = self._last = now
        self._age = 0.0  # leaves out pauses, through which the floor must be remembered
        self._candidates = deque([(self._age, now)])  # each with a greater lead than the one before
        self._gained = 0.0  # on the wall clock, lately

    @property
    def lead(self) -> float:
        return self._candidates[0][1]

    @property
    def drift(self) -> float:
        """How far the headset's own clock has fallen behind the computer's."""
        return self.lead - self._first

    def is_racing(self, rise: float) -> bool:
        """Whether a recording is being sent faster than it was made."""
        return self._gained + max(-rise, 0) > _UNCLAIMED_S

    def add(self, now: float, lead: float) -> None:
        if lead - self.lead >= _UNCLAIMED_S:
            return  # a backlog, or a loss that is still to be placed
        passed = min(now - self._last, _SETTLE_S)
        self._last = now
        self._age += passed
        gained = self._gained + max(self.lead - lead, 0) - passed / 5
        self._gained = min(max(gained, 0), 3 * _UNCLAIMED_S)
        while self._candidates and self._candidates[-1][1] >= lead:
            self._candidates.pop()
        self._candidates.append((self._age, lead))
        while self._age - self._candidates[0][0] > _MEMORY_S:
            self._candidates.popleft()
