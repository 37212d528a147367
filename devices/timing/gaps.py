"""Finds lost samples from timestamps that may be rounded, jittered, repeated or bunched."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hypnostream.devices.timing.counters import CounterCheck
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.stream import Chunk

LONGEST_GAP_S = 24 * 3600
_HISTORY_S = 2.0
_CONFIRM_S = 0.75  # by the timestamps; longer than the pause between a Cyton's bursts
_EXACT_S = 1e-5  # timestamps with less jitter were computed, not read from a clock
_LONGEST_HOLD_S = 10.0  # of samples, should the timestamps stand still
_JITTER_S = 0.03  # just under one Muse packet
_COUNTED_JITTER_S = 0.25  # where a packet counter finds the small losses
_WANDER_BLOCKS = 80  # of `_CONFIRM_S`: a minute
_WANDER_MARGIN = 3.5
_LARGEST_WANDER_S = 0.3  # a floor that falls further follows a stall, or a clock that was set
_COUNTED_SAMPLES = 2.5  # a Notion's timestamps skip a sample now and then, though none is lost


class PacketMarker(NamedTuple):
    """A marker on one of a packet's samples, or else at a time on the clock of its timestamps."""

    label: str
    origin: str
    sample: int | None = None
    timestamp: float = np.nan


@dataclass(frozen=True, eq=False)
class Packet:
    """Samples as a device delivers them."""

    samples: Floats  # (channels, samples) in µV
    timestamps: Floats  # in seconds, on any clock
    skipped: Integers | None = None  # samples lost before each, where a counter tells
    cycle: int = 0  # samples in one turn of that counter, which is blind to a loss of so many
    markers: Sequence[PacketMarker] = ()


class GapFinder:
    """Turns packets into chunks with explicit gaps.

    A sample's lag is its timestamp less its time on the sample clock. Jitter and bursts raise it
    for a moment, while a loss raises its floor for good. So samples after a rise are held back
    until the lag either comes down again or has stayed up. A counter finds the losses that the
    jitter would hide, and the timestamps those that the counter cannot see.

    Where whole chunks are timestamped early as well as late, the floor itself wanders. No loss ever
    lowers it, so its falls show how far it may rise without one.
    """

    def __init__(self, rate: float, n_channels: int, *, is_live: bool = False) -> None:
        self.counter = CounterCheck(rate)
        self._rate = rate
        self._is_live = is_live
        self._half_packet_s = 0.0
        self._position = 0
        self._history = np.empty(0)
        self._lags = np.empty(0)
        self._samples = np.empty((n_channels, 0))
        self._skipped = np.empty(0, dtype=np.intp)
        self._least_tolerance = 0.75 / rate
        self._most_jitter = _JITTER_S
        self._floors: deque[float] = deque(maxlen=_WANDER_BLOCKS)  # each block's least lag
        self._open_block = np.empty(0)

    def push(self, packet: Packet) -> Iterator[Chunk]:
        if len(packet.timestamps):
            skipped = self._counted(packet)
            self._half_packet_s = self._is_live * len(skipped) / self._rate / 2
            positions = self._position + np.cumsum(skipped + 1)
            self._position = int(positions[-1])
            self._lags = np.concatenate([self._lags, packet.timestamps - positions / self._rate])
            self._samples = np.concatenate([self._samples, packet.samples], axis=1)
            self._skipped = np.concatenate([self._skipped, skipped])
        return self._release(final=False)

    def flush(self) -> Iterator[Chunk]:
        """Release what is held back, because no more samples are coming for now."""
        return self._release(final=True)

    def _counted(self, packet: Packet) -> Integers:
        """The losses that the counter shows. While it counts, the timestamps get more leeway."""
        cycle = packet.cycle if self.counter.is_trusted else 0
        self._least_tolerance = (_COUNTED_SAMPLES if cycle else 0.75) / self._rate
        self._most_jitter = min(max(cycle / self._rate / 4, _JITTER_S), _COUNTED_JITTER_S)
        if packet.skipped is None:
            return np.zeros(len(packet.timestamps), dtype=np.intp)
        return self.counter.push(packet.skipped, packet.timestamps)

    def _release(self, *, final: bool) -> Iterator[Chunk]:
        known = len(self._history)
        memory = round(_HISTORY_S * self._rate)
        lags = _filled(np.concatenate([self._history, self._lags]))
        end = len(lags)
        rises = self._rises(lags, known)
        wander = self._wander(lags[known:]) if rises else 0
        for index in rises:
            lost = self._lost(lags[max(index - memory, 0) : index], lags[index:], wander, final)
            if lost is None:
                end = index
                break
            if lost:
                self._skipped[index - known] += lost
                self._position += lost
                lags[index:] -= lost / self._rate

        count = end - known
        samples = self._samples[:, :count]
        skipped = self._skipped[:count]
        self._samples, self._skipped = self._samples[:, count:], self._skipped[count:]
        self._history = lags[max(end - memory, 0) : end]
        self._lags = lags[end:]
        floors, self._open_block = self._blocks(lags[known:end])
        self._floors.extend(floors)
        return split_at_gaps(samples, skipped)

    def _blocks(self, lags: Floats) -> tuple[Floats, Floats]:
        """The floor of each block that these lags complete, and the lags that are left over."""
        lags = np.concatenate([self._open_block, lags])
        length = round(_CONFIRM_S * self._rate)
        whole = len(lags) // length * length
        return lags[:whole].reshape(-1, length).min(axis=1), lags[whole:]

    def _wander(self, lags: Floats) -> float:
        """The seconds by which the floor may rise by chance, from the past and these lags."""
        falls = -np.diff(np.concatenate([self._floors, self._blocks(lags)[0]]))
        falls = np.sort(falls[falls < _LARGEST_WANDER_S])
        return _WANDER_MARGIN * max(falls[(len(falls) - 1) * 9 // 10], 0) if len(falls) else 0

    def _rises(self, lags: Floats, start: int) -> list[int]:
        """A quick screen for places where the lag steps up and its floor may too."""
        least = self._least_tolerance / 2
        steps = np.flatnonzero(np.diff(lags) > least) + 1
        steps = steps[steps >= start]
        if not len(steps):
            return []
        half = int(self._rate / 4)
        floor = _running_minimum(np.pad(lags, 2 * half + 1, mode="edge"), 2 * half + 1)
        after = floor[steps + 2 * half + 1]
        before = floor[steps]
        return [int(step) for step in steps[after - before > least]]

    def _lost(self, before: Floats, after: Floats, wander: float, final: bool) -> int | None:
        """How many samples were lost between the two, or None while it is too early to say."""
        floor, ceiling = np.percentile(before, [10, 90])
        jitter = ceiling - floor if len(before) >= self._rate / 4 else _JITTER_S
        # A sender that timestamps on arrival loses whole packets, so less than half of one is
        # delay.
        delay = max(4 * jitter, self._half_packet_s if jitter > _EXACT_S else 0)
        tolerance = max(self._least_tolerance, min(delay, self._most_jitter), jitter / 2 + wander)
        step = after[0] - before[-1]
        if step <= tolerance / 2:
            return 0
        longest = round(_LONGEST_HOLD_S * self._rate)
        after = after[:longest]
        elapsed = after - after[0] + np.arange(len(after)) / self._rate
        confirmed = np.flatnonzero(elapsed >= _CONFIRM_S)
        window = after[: confirmed[0] + 1] if len(confirmed) else after
        if window.min() <= floor + tolerance:
            return 0
        if not (len(confirmed) or len(after) == longest or final):
            return None
        rise = np.percentile(window, 10) - floor
        if not len(confirmed) and rise <= 1.25 * jitter:
            return 0  # the last burst is cut short, so its lag cannot come down to the floor
        steady = jitter < 0.5 / self._rate and window.min() - floor > step - tolerance
        return round(min(step if steady else rise, 1e9) * self._rate)


def split_at_gaps(samples: Floats, skipped: Integers, step: int = 1) -> Iterator[Chunk]:
    """Chunks of (channels, samples), given how many were lost before each `step` of them."""
    starts = [0, *(np.flatnonzero(skipped[1:]) + 1)] if len(skipped) else []
    for start, stop in zip(starts, [*starts[1:], len(skipped)], strict=False):
        yield Chunk(samples[:, start * step : stop * step], int(skipped[start]))


def split_at_holes(samples: Floats) -> Iterator[Chunk]:
    """Chunks of (channels, samples), in which samples that are NaN on every channel are gaps."""
    present = np.flatnonzero(~np.isnan(samples).all(axis=0))
    yield from split_at_gaps(samples[:, present], np.diff(present, prepend=-1) - 1)
    if trailing := samples.shape[1] - (int(present[-1]) + 1 if len(present) else 0):
        yield Chunk.empty(len(samples), trailing)


def _filled(lags: Floats) -> Floats:
    """Give a sample without a usable timestamp the lag of the one before."""
    usable = np.abs(lags) < 1e15
    if usable.all():
        return lags
    if not usable.any():
        return np.zeros_like(lags)
    latest = np.maximum.accumulate(np.where(usable, np.arange(len(lags)), usable.argmax()))
    return lags[latest]


def _running_minimum(values: Floats, width: int) -> Floats:
    """The least of each `width` consecutive values, by windows that double."""
    covered = 1
    while covered < width:
        reach = min(covered, width - covered)
        values = np.minimum(values[:-reach], values[reach:])
        covered = covered + reach
    return values
