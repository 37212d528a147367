"""Finds lost samples from a device's packet counter, and checks them against the timestamps."""

from dataclasses import dataclass

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers

_LESSON = 30  # changes of the counter that show how it counts
_MOST_PACKETS = 1000
_WINDOW_S = 10.0
_BURST_S = 0.6  # how far timestamps may trail their samples; a Cyton's dongle holds half a second
_SMEAR = 16  # samples; BrainFlow spreads a pause over the timestamps of the packet after it
_MOST_REFUSALS = 10
FALSE_COUNTER = "The packet counter claims losses that the timestamps rule out, and is ignored."


@dataclass(frozen=True)
class Counting:
    """The behaviour of a packet counter when nothing is lost."""

    wrap: int  # only the remainder after dividing by this counts
    step: int = 1
    samples: int = 1  # that share one value


class PacketCounter:
    """Decodes a packet counter, by its known `counting` at first and then as observed.

    A Cyton steps by 1 and a Daisy by 2, a Ganglion gives each value twice and a Muse twelve
    times, and they wrap at different values. A counter that keeps no steady step reports no loss.
    """

    def __init__(self, counting: Counting | None = None) -> None:
        self._wrap = counting.wrap if counting else None
        self._step = float(counting.step) if counting else 0.0
        self.samples_per_packet = counting.samples if counting else 0
        self.is_steady = False  # as seen, whatever was expected of it
        self._seen = np.empty(0)
        self._lowest = np.inf
        self._highest = -np.inf

    @property
    def cycle(self) -> int:
        """How many samples one turn of the counter spans. 0 if it does not count."""
        return round(self._turn / self._step * self.samples_per_packet) if self._step else 0

    @property
    def _turn(self) -> float:
        return self._wrap or self._highest - self._lowest + self._step

    def push(self, counts: Floats) -> Integers:
        """How many samples were lost before each of these."""
        lost = np.zeros(len(counts), dtype=np.intp)
        rows = np.flatnonzero(np.abs(counts) < 2**53)
        if not len(rows):
            return lost
        fresh = counts[rows] % self._wrap if self._wrap else counts[rows]
        values = np.concatenate([self._seen, fresh])
        if not self.is_steady:
            self._learn(values)
        self._seen = values[-1:] if self.is_steady else values[-100 * _LESSON :]
        self._lowest = min(self._lowest, values.min())
        self._highest = max(self._highest, values.max())
        if not self._step:
            return lost

        steps = np.diff(values, prepend=values[0])[-len(rows) :]
        steps[steps < 0] += self._turn
        packets = np.maximum(np.round(steps / self._step) - 1, 0)
        # Further than this is as likely a restart or a swap of packets; the timestamps decide.
        packets[steps > min(self._turn / 2, _MOST_PACKETS)] = 0
        unreadable = np.diff(rows, prepend=-1) - 1
        lost[rows] = np.maximum(packets * self.samples_per_packet - unreadable, 0)
        return lost

    def _learn(self, values: Floats) -> None:
        changes = np.flatnonzero(np.diff(values))
        if len(changes) < _LESSON:
            return
        steps = np.diff(values)[changes]
        step = float(np.median(steps))
        self.is_steady = bool(step > 0 and np.mean(steps == step) > 0.6)
        self._step = step if self.is_steady else 0.0
        self.samples_per_packet = round(float(np.median(np.diff(changes))))


class CounterCheck:
    """Lets a counter claim no more loss than the timestamps leave room for."""

    def __init__(self, rate: float) -> None:
        self._rate = rate
        self._last_timestamp = np.nan
        self._spare = np.empty(0)  # for each recent sample, the seconds that nothing accounts for
        self._accepted = self.refused = 0

    @property
    def is_trusted(self) -> bool:
        return self.refused < max(_MOST_REFUSALS, self._accepted)

    def push(self, claims: Integers, timestamps: Floats) -> Integers:
        """Return the `claims` that the timestamps allow, as samples lost before each one."""
        granted = np.zeros_like(claims)
        steps = np.diff(timestamps, prepend=self._last_timestamp)
        self._last_timestamp = timestamps[-1]
        # A timestamp that is absent or was set back says nothing against the counter.
        spare = np.where(steps > -1, steps - 1 / self._rate, claims / self._rate)
        known = len(self._spare)
        window = round(_WINDOW_S * self._rate)
        spare = np.concatenate([self._spare, spare])
        for index in np.flatnonzero(claims):
            if not self.is_trusted:
                break
            at = known + index
            seconds = claims[index] / self._rate
            if seconds <= spare[max(at - window, 0) : at + _SMEAR].sum() + _BURST_S:
                granted[index] = claims[index]
                spare[at] -= seconds
                self._accepted += 1
            else:
                self.refused += 1
        self._spare = spare[-window:]
        return granted
