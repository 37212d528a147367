"""Checks a live stream's declared rate, its timestamps and the wall clock against one another."""

import math
import time

import numpy as np

from hypnostream.devices.timing.gaps import Packet
from hypnostream.devices.timing.rates import RateFinding, nearest_usual_rate, other_rate
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_RATE, MIN_RATE, Notice

_TOLERANCE = 0.1
_QUICK_S = 0.9  # enough to see that all is well
_SURE_S = 2.5  # needed to overrule the stream
_SAME_PACKET_S = 0.02
_PAUSE_S = 1.5  # after which what has come is let through, rather than held for ever
_LONGEST_S = 20.0  # of samples, should they come faster than real time
_WATCHED_S = 20.0
_UNITS = ("seconds", "milliseconds", "microseconds", "nanoseconds")


class RateCheck:
    """Verifies the rate in a connection's first seconds. A wrong one shifts every frequency."""

    def __init__(self, declared: float, *, is_fixed: bool = False) -> None:
        """With `is_fixed`, the rate is the user's word, and only the timestamps are in question."""
        self.rate = declared
        self.seconds_per_unit = 1.0  # of the timestamps; NaN if they are of no use
        self.notices: list[Notice] = []
        self._is_fixed = is_fixed
        self._count = self._claimed = 0
        # Each packet's count, timestamp and arrival.
        self._ends: list[tuple[int, float, float]] = []

    def push(self, packet: Packet, now: float | None = None) -> bool:
        """Whether enough has been seen for `rate` and `seconds_per_unit` to stand."""
        now = time.monotonic() if now is None else now
        if len(packet.timestamps):
            self._note(packet, now)
        has_paused = self._ends and now - self._ends[-1][2] > _PAUSE_S
        is_over = has_paused or self._count > _LONGEST_S * self.rate
        if not (self._is_settled() or is_over):
            return False
        if self.seconds_per_unit < 1:
            unit = _UNITS[round(-math.log(self.seconds_per_unit, 1000))]
            self.notices.append(Notice(f"The stream's timestamps are in {unit}."))
        return True

    def _note(self, packet: Packet, now: float) -> None:
        self._count += len(packet.timestamps)
        self._claimed += 0 if packet.skipped is None else int(packet.skipped.sum())
        # One packet can come in two pulls, and within a packet timestamps always look on time.
        if self._ends and now - self._ends[-1][2] < _SAME_PACKET_S:
            now = self._ends.pop()[2]
        self._ends.append((self._count, packet.timestamps[-1], now))

    def _is_settled(self) -> bool:
        if len(self._ends) < 2:
            return False
        counts, timestamps, arrivals = np.array(self._ends).T
        self.seconds_per_unit = self._unit(counts, timestamps, arrivals)
        timestamps = (timestamps - timestamps[0]) * self.seconds_per_unit
        waited = arrivals[-1] - arrivals[0]
        # Timestamps that outrun the wall clock may be a fast replay's. None can fall behind it.
        keep_time = timestamps[-1] >= 0.85 * waited
        if keep_time and timestamps[-1] >= _QUICK_S and self._agrees(counts, timestamps):
            # Tidy timestamps show even a small error at once. `RateWatch` finds it in the others.
            found = (
                None if self._is_fixed or self._claimed else _finding(counts, timestamps, self.rate)
            )
            if not (found and found.is_sure):
                return True
            if timestamps[-1] < _SURE_S:
                return False
            self.notices.append(_notice(self.rate, found))
            self.rate = found.measured
            return True
        if waited < _SURE_S:
            return False
        if self._is_near(_slope(counts, arrivals)):
            self._discard_bad_timestamps(counts, timestamps)
        elif not self._is_fixed:
            self._overrule(counts, timestamps if keep_time else arrivals)
        return True

    def _unit(self, counts: Floats, timestamps: Floats, arrivals: Floats) -> float:
        """The timestamps' unit in seconds, which must fit both the rate and the wall clock."""
        steps = np.diff(timestamps)
        paces = [np.median(steps / np.diff(clock)) for clock in (counts / self.rate, arrivals)]
        if not all(1 < pace < np.inf for pace in paces):
            return 1.0
        return 1000.0 ** -min(round(math.log(min(paces), 1000)), len(_UNITS) - 1)

    def _agrees(self, counts: Floats, timestamps: Floats) -> bool:
        received = counts[-1] - counts[0]
        # Lost packets lower the mean too, but the counter tells, or the others are on time.
        on_time = np.abs(np.diff(timestamps) * self.rate / np.diff(counts) - 1) < 0.03
        return bool(
            self._is_near(received / timestamps[-1])
            or self._is_near((received + self._claimed) / timestamps[-1])
            or on_time.mean() >= 0.4
        )

    def _is_near(self, measured: float) -> bool:
        return abs(measured / self.rate - 1) <= _TOLERANCE

    def _discard_bad_timestamps(self, counts: Floats, timestamps: Floats) -> None:
        """Discard timestamps that do not keep time at a proven rate. One jump is allowed."""
        steps = np.diff(timestamps)
        odd = np.abs(steps).argmax()
        pace = (
            np.delete(steps, odd).sum() * self.rate / max(np.delete(np.diff(counts), odd).sum(), 1)
        )
        if len(steps) > 2 and not 0.7 < pace < 1.4:
            self.seconds_per_unit = math.nan
            self.notices.append(
                Notice(
                    "The stream's timestamps do not keep time, and are ignored. "
                    "A loss of under a second may go unseen."
                )
            )

    def _overrule(self, counts: Floats, times: Floats) -> None:
        # One long pause says nothing about the rate.
        if np.diff(times).max() >= (times[-1] - times[0]) / 3:
            return
        if self._is_near(measured := _slope(counts, times)):
            return
        finding = f"The stream declares {self.rate:g} Hz but delivers {measured:.0f} Hz"
        if measured < MIN_RATE * 0.97:
            raise InputError(
                f"{finding}, and {MIN_RATE} Hz is the least. Check the sender and its radio link."
            )
        rate = nearest_usual_rate(measured, 0.04)
        # Too few samples at an odd rate are more likely loss, which then shows as missing signal.
        if rate is None and self.rate < measured <= MAX_RATE:
            rate = float(round(measured))
        self.rate = rate or self.rate
        self.notices.append(Notice(f"{finding}. Using {self.rate:g} Hz; --rate sets another."))


class RateWatch:
    """Keeps checking a connection's rate against the wall clock, for errors of a few percent."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._count = 0
        # Each packet's count, timestamp and arrival.
        self._ends: list[tuple[int, float, float]] = []
        self._suspicion: RateFinding | None = None

    def push(self, packet: Packet, now: float) -> tuple[float, Notice] | None:
        """The rate to go on with and why, once two stretches in a row contradict the old one."""
        self._count += len(packet.timestamps) + (
            0 if packet.skipped is None else packet.skipped.sum()
        )
        self._ends.append((self._count, packet.timestamps[-1], now))
        if now - self._ends[0][2] < _WATCHED_S:
            return None
        (counts, timestamps, arrivals) = np.array(self._ends).T
        self._ends = []
        found = _finding(counts, arrivals, self._rate)
        # Timestamps that keep time jitter less than arrivals do, and so tell a loss better.
        if (
            found
            and abs((timestamps[-1] - timestamps[0]) / (arrivals[-1] - arrivals[0]) - 1) < 0.01
        ):
            found = _finding(counts, timestamps, self._rate)
        before = self._suspicion
        self._suspicion = found
        if not (before and found and abs(before.measured / found.measured - 1) < 0.005):
            return None
        found = found._replace(is_sure=found.is_sure and before.is_sure)
        return found.measured if found.is_sure else self._rate, _notice(self._rate, found)


def _finding(counts: Floats, times: Floats, rate: float) -> RateFinding | None:
    """Detect a small error of rate, from each packet's sample count and time."""
    if counts[-1] - counts[0] > 2 * _WATCHED_S * MAX_RATE:
        return None
    found = other_rate(np.interp(np.arange(counts[0], counts[-1] + 1), counts, times), rate)
    is_slight = found and abs(found.measured / rate - 1) <= 1.2 * _TOLERANCE
    return found if found and is_slight and MIN_RATE <= found.measured <= MAX_RATE else None


def _notice(rate: float, found: RateFinding) -> Notice:
    finding = f"The stream declares {rate:g} Hz but delivers {found.measured:g} Hz"
    if found.is_sure:
        return Notice(f"{finding}. Using {found.measured:g} Hz; --rate sets another.")
    return Notice(f"{finding}. That is taken as lost samples; if none were, pass --rate.")


def _slope(counts: Floats, times: Floats) -> float:
    """Samples a second, by least squares."""
    return float(1 / np.polyfit(counts, times - times[0], 1)[0])
