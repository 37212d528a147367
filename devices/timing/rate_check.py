"""Holds a live stream's declared rate against what it delivers."""

import time

import numpy as np

from hypnostream.devices.timing.gaps import Packet
from hypnostream.devices.timing.rates import nearest_usual_rate
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_RATE, MIN_RATE, Notice

_TOLERANCE = 0.1
_QUICK_S = 0.9  # enough to see that all is well
_SURE_S = 2.5  # needed to overrule the stream
_SAME_PACKET_S = 0.02
_PAUSE_S = 1.5  # after which what has come is let through, rather than held for ever
_LONGEST_S = 20.0  # of samples, should the stamps stand still


class RateCheck:
    """Watches the first seconds of a connection. At a wrong rate every frequency would be wrong."""

    def __init__(self, declared: float) -> None:
        self.rate = declared
        self.notices: list[Notice] = []
        self._count = 0
        self._arrived = -np.inf
        self._ends: list[tuple[int, float]] = []  # each packet's last sample, and its stamp

    def push(self, packet: Packet) -> bool:
        """Whether enough has been seen for `rate` to stand."""
        lost = 0 if packet.skipped is None else int(packet.skipped.sum())
        self._count += len(packet.stamps) + lost
        if len(packet.stamps) and np.isfinite(packet.stamps[-1]):
            # One packet can come in two pulls, and within a packet stamps always look on time.
            if (now := time.monotonic()) - self._arrived < _SAME_PACKET_S:
                self._ends.pop()
            else:
                self._arrived = now
            self._ends.append((self._count, packet.stamps[-1]))
        has_paused = self._ends and time.monotonic() - self._arrived > _PAUSE_S
        if has_paused or self._count > _LONGEST_S * self.rate:
            return True
        if len(self._ends) < 2:
            return False
        counts, stamps = np.array(self._ends).T
        span = stamps[-1] - stamps[0]
        if span < _QUICK_S:
            return bool(span < 0)
        measured = (counts[-1] - counts[0]) / span
        # Lost packets lower the mean too, but leave the other packets on time.
        on_time = np.abs(np.diff(stamps) * self.rate / np.diff(counts) - 1) < 0.03
        if abs(measured / self.rate - 1) <= _TOLERANCE or on_time.mean() >= 0.4:
            return True
        if span < _SURE_S:
            return False
        # One long pause says nothing about the rate.
        if np.diff(stamps).max() < span / 3:
            self._overrule(1 / np.polyfit(counts, stamps - stamps[0], 1)[0])
        return True

    def _overrule(self, measured: float) -> None:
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
