"""Finds lost samples from a device's packet counter."""

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers

_LESSON = 30  # changes of the counter that show how it counts


class PacketCounter:
    """Learns how a counter counts, because no two boards agree.

    A Cyton steps by 1 and a Daisy by 2, a Ganglion gives each value twice and a Muse twelve
    times, and they wrap at different values. A counter that keeps no steady step reports no loss.
    """

    def __init__(self) -> None:
        self._seen = np.empty(0)
        self._step = 0.0
        self._samples_per_packet = 0
        self._lowest, self._highest = np.inf, -np.inf

    def push(self, counts: Floats) -> Integers:
        """How many samples were lost before each of these."""
        lost = np.zeros(len(counts), dtype=np.intp)
        rows = np.flatnonzero(np.abs(counts) < 2**53)
        if not len(rows):
            return lost
        values = np.concatenate([self._seen, counts[rows]])
        if not self._step:
            self._learn(values)
        self._seen = values[-1:] if self._step else values[-100 * _LESSON :]
        self._lowest = min(self._lowest, values.min())
        self._highest = max(self._highest, values.max())
        if not self._step:
            return lost

        steps = np.diff(values, prepend=values[0])[-len(rows) :]
        cycle = self._highest - self._lowest + self._step
        steps[steps < 0] += cycle
        packets = np.maximum(np.round(steps / self._step) - 1, 0)
        # Further than this is as likely a restart or a swap of packets; the timestamps decide.
        packets[steps > min(cycle / 2, 1000)] = 0
        unreadable = np.diff(rows, prepend=-1) - 1
        lost[rows] = np.maximum(packets * self._samples_per_packet - unreadable, 0)
        return lost

    def _learn(self, values: Floats) -> None:
        changes = np.flatnonzero(np.diff(values))
        if len(changes) < _LESSON:
            return
        steps = np.diff(values)[changes]
        step = float(np.median(steps))
        if step > 0 and np.mean(steps == step) > 0.6:
            self._step = step
            self._samples_per_packet = round(float(np.median(np.diff(changes))))
