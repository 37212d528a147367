"""Movement, head position and battery for each second, from a source's other signals."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.messages import Sensors, Stage, Status
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.stream import AuxChunk, AuxStream

MOVING_G = 0.03  # a head at rest gives under 0.01
_G_PER_UNIT = {"mg": 1e-3, "m/s2": 1 / 9.81}
_GRAVITY_G = 0.5, 2.0  # a mean outside these is no gravity in g, so the unit is not what it seems
_LEAST_SAMPLES = 3
_OF_THE_HEAD = ("front", "back", "right", "left", "upright", "inverted")
_OF_THE_SENSOR = ("+x", "-x", "+y", "-y", "+z", "-z")
_LATEST_S = 1.0  # samples that come so late still count, towards the next second
_BATTERY_LASTS_S = 120
LOW_BATTERY = (30, 10)  # percent
_RECHARGED = 10  # percentage points


@dataclass(frozen=True, eq=False)
class SensorSeconds:
    """The sensors in consecutive seconds. NaN or None stands for unknown."""

    movement: Floats  # in g
    position: list[str | None]
    battery: Floats  # in percent
    spoilt: dict[int, int] = field(default_factory=dict)  # by epoch, its bad seconds with movement

    def messages(self, start: int) -> list[Sensors]:
        rows = zip(self.movement.tolist(), self.position, self.battery.tolist(), strict=True)
        return [
            Sensors(
                t=float(end),
                movement=None if math.isnan(movement) else round(movement, 4),
                position=position,
                battery=None if math.isnan(battery) else round(battery, 1),
            )
            for end, (movement, position, battery) in enumerate(rows, start + 1)
        ]


def blame_movement(stage: Stage, seconds: int | None) -> None:
    """Name movement as the reason for bad signal, if it moved for so many of the bad seconds."""
    if seconds and (stage.reason or "").startswith("Bad signal"):
        stage.reason = f"The head moved, and that movement spoiled {seconds} of 30 s."


class SensorMeter:
    """Sums up the first accelerometer and the first battery among a source's streams."""

    def __init__(self, streams: Sequence[AuxStream]) -> None:
        motion = (it for it in streams if it.type == "acceleration" and len(it.channels) == 3)
        batteries = (it for it in streams if it.type == "battery" and it.unit in ("%", ""))
        self._motion = _Samples(next(motion, None))
        self._battery = _Samples(next(batteries, None))
        self._charge = math.nan
        self._charge_at = -math.inf
        self._recent: deque[tuple[bool, bool]] = deque(maxlen=EPOCH_SECONDS)  # is bad, has moved
        self._was_moving = False

    def __bool__(self) -> bool:
        return bool(self._motion.stream or self._battery.stream)

    def add(self, chunk: AuxChunk) -> None:
        self._motion.add(chunk)
        self._battery.add(chunk)

    def close_seconds(self, start: int, signal: Integers) -> SensorSeconds:
        """The seconds from `start`, whose signal check is given as (seconds, channels)."""
        movement, position = self._of_motion(start, len(signal))
        battery = self._of_battery(start, len(signal))
        return SensorSeconds(
            movement, position, battery, dict(self._spoilt(start, signal, movement))
        )

    def _of_motion(self, start: int, count: int) -> tuple[Floats, list[str | None]]:
        if not (stream := self._motion.stream):
            return np.full(count, np.nan), [None] * count
        seconds, samples = self._motion.take(start, count)
        samples = samples * _G_PER_UNIT.get(stream.unit, 1)
        counts = np.bincount(seconds, minlength=count)
        sums = np.array([np.bincount(seconds, axis, count) for axis in samples])
        mean = sums / np.maximum(counts, 1)
        squares = np.bincount(seconds, np.square(samples - mean[:, seconds]).sum(axis=0), count)
        gravity = np.linalg.norm(mean, axis=0)
        is_known = (
            (counts >= _LEAST_SAMPLES) & (gravity > _GRAVITY_G[0]) & (gravity < _GRAVITY_G[1])
        )
        axes = np.abs(mean).argmax(axis=0)
        sides = 2 * axes + (mean[axes, np.arange(count)] < 0)
        names = _OF_THE_HEAD if stream.is_head_aligned else _OF_THE_SENSOR
        position = [
            names[side] if known else None for side, known in zip(sides, is_known, strict=True)
        ]
        return np.where(is_known, np.sqrt(squares / np.maximum(counts, 1)), np.nan), position

    def _of_battery(self, start: int, count: int) -> Floats:
        charges = np.full(count, np.nan)
        if not self._battery.stream:
            return charges
        seconds, samples = self._battery.take(start, count)
        is_percent = (samples[0] > 0) & (samples[0] <= 100.5)
        charges[seconds[is_percent]] = np.minimum(samples[0, is_percent], 100)
        for index, charge in enumerate(charges.tolist()):
            if not math.isnan(charge):
                self._charge = charge
                self._charge_at = start + index
            elif start + index - self._charge_at <= _BATTERY_LASTS_S:
                charges[index] = self._charge
        return charges

    def _spoilt(self, start: int, signal: Integers, movement: Floats) -> Iterator[tuple[int, int]]:
        """The epochs in which at least half of the bad seconds came with or after movement."""
        is_bad = ((signal != Signal.GOOD) & (signal != Signal.MISSING)).mean(axis=1) >= 0.5
        seconds = zip(is_bad.tolist(), (movement > MOVING_G).tolist(), strict=True)
        for end, (bad, is_moving) in enumerate(seconds, start + 1):
            self._recent.append((bad, is_moving or self._was_moving))
            self._was_moving = is_moving
            if end % EPOCH_SECONDS == 0:
                moved = [has_moved for was_bad, has_moved in self._recent if was_bad]
                if any(moved) and 2 * sum(moved) >= len(moved):
                    yield end // EPOCH_SECONDS - 1, sum(moved)


class _Samples:
    """One stream's samples, until their second is whole."""

    def __init__(self, stream: AuxStream | None) -> None:
        self.stream = stream
        self._times: list[Floats] = []
        self._samples: list[Floats] = []

    def add(self, chunk: AuxChunk) -> None:
        if self.stream and chunk.stream.name == self.stream.name:
            self._times.append(chunk.t + np.arange(chunk.samples.shape[1]) / chunk.stream.rate)
            self._samples.append(chunk.samples)

    def take(self, start: int, count: int) -> tuple[Integers, Floats]:
        """Those of `count` seconds: each one's second from 0, and (channels, samples)."""
        assert self.stream
        times = np.concatenate([np.empty(0), *self._times]) + 1e-6
        samples = np.hstack([np.empty((len(self.stream.channels), 0)), *self._samples])
        is_later = times >= start + count
        self._times = [times[is_later] - 1e-6]
        self._samples = [samples[:, is_later]]
        kept = ~is_later & (times >= start - _LATEST_S) & (np.abs(samples) < 1e9).all(axis=0)
        return np.maximum(times[kept] - start, 0).astype(np.intp), samples[:, kept]


class BatteryWatch:
    """Warns once as the charge falls to each low level."""

    def __init__(self) -> None:
        self._warned_at = math.inf

    def push(self, message: Sensors) -> Status | None:
        if (charge := message.battery) is None:
            return None
        if charge > self._warned_at + _RECHARGED:
            self._warned_at = math.inf
        level = min((it for it in LOW_BATTERY if charge <= it), default=math.inf)
        if level >= self._warned_at:
            return None
        self._warned_at = level
        detail = (
            f"The headset's battery is at {charge:.0f}%, and may not last the night. Charge it."
        )
        return Status(t=message.t, state="streaming", detail=detail, code="battery_low")
