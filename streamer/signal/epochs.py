"""Cuts the filtered signal into 30-second epochs, once for all the models that need them."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import soxr

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.stream import samples_before

Electrodes: TypeAlias = tuple[int, ...]
"""A derivation: one channel as recorded, or two of which the second is subtracted."""

# Movement spoils a few seconds of many waking epochs, and did in the training data too.
LEAST_GOOD_S = 20
_MOST_LOST_S = 3


class Epochs:
    """Consecutive whole epochs. A derivation is computed and resampled on its first use only.

    Attributes:
        numbers: each epoch's number, from 0.
        starts_late: whether the first epoch began before the stream's description, and so is
            unusable.
    """

    def __init__(
        self,
        numbers: Integers,
        parts: Sequence[Floats],
        ends: Integers,
        rate: float,
        signal: Integers,
        lost: Mask,
        *,
        starts_late: bool,
    ) -> None:
        """`ends` is where each epoch ends in the joined `parts`, which are (channels, samples).

        `signal` and `lost` are (epochs, seconds, channels).
        """
        self.numbers = numbers
        self.starts_late = starts_late
        self._parts = parts
        self._ends = ends
        self._rate = rate
        self._signal = signal
        self._lost = lost
        self._samples: dict[tuple[Electrodes, int], Floats] = {}

    def __len__(self) -> int:
        return len(self.numbers)

    def signal(self, derivations: Sequence[Electrodes]) -> Integers:
        """The worse `Signal` of each derivation's channels, as (epochs, seconds, derivations)."""
        return self._signal[..., _both_ends(derivations)].max(axis=-1)

    def usable(self, derivations: Sequence[Electrodes]) -> Mask:
        """Whether each derivation has enough good signal, as (epochs, derivations)."""
        good_s = np.count_nonzero(self.signal(derivations) == Signal.GOOD, axis=1)
        lost_s = np.count_nonzero(self._lost[..., _both_ends(derivations)].any(axis=-1), axis=1)
        usable = (good_s >= LEAST_GOOD_S) & (lost_s <= _MOST_LOST_S)
        usable[0] &= not self.starts_late
        return usable

    def samples(self, derivations: Sequence[Electrodes], rate: int) -> list[Floats]:
        """Each derivation as (epochs, samples) in µV at `rate`. Callers share these arrays."""
        if missing := [each for each in derivations if (each, rate) not in self._samples]:
            windows = self._windows(missing)
            resampled = resample_epochs(windows.reshape(-1, windows.shape[-1]), self._rate, rate)
            resampled.flags.writeable = False
            shaped = resampled.reshape(len(missing), len(self), -1)
            for derivation, samples in zip(missing, shaped, strict=True):
                self._samples[derivation, rate] = samples
        return [self._samples[each, rate] for each in derivations]

    def _windows(self, derivations: Sequence[Electrodes]) -> Floats:
        """(derivations, epochs, samples) at the source's rate."""
        length = int(EPOCH_SECONDS * self._rate)
        channels = sorted({channel for each in derivations for channel in each})
        if len(channels) == len(self._parts[0]):
            joined = np.concatenate(self._parts, axis=1)
        else:
            joined = np.concatenate([part[channels] for part in self._parts], axis=1)
        windows = np.zeros((len(derivations), len(self), length))
        for derivation, epochs in zip(derivations, windows, strict=True):
            first, *second = (joined[channels.index(channel)] for channel in derivation)
            derived = first - second[0] if second else first
            for epoch, end in zip(epochs, self._ends.tolist(), strict=True):
                if end >= length:
                    epoch[:] = derived[end - length : end]
        return windows


class _Part(NamedTuple):
    filtered: Floats
    signal: Integers
    lost: Mask


class EpochCutter:
    """Gathers whole seconds into epochs. Epoch 0 begins at the second `offset`."""

    def __init__(self, rate: float, start: int, offset: int = 0) -> None:
        """`start` is the first second that will be pushed."""
        self._rate = rate
        self._offset = offset
        self._start = self._stop = start  # of the seconds that are waiting
        self._waiting: list[_Part] = []

    def push(self, filtered: Floats, signal: Integers, lost: Mask) -> Epochs | None:
        """Take the next seconds, as `Seconds` holds them. Return the epochs that they complete."""
        self._waiting.append(_Part(filtered, signal, lost))
        self._stop += len(signal)
        first, missed = divmod(self._start - self._offset, EPOCH_SECONDS)
        stop = (self._stop - self._offset) // EPOCH_SECONDS
        if stop == first:
            return None

        numbers = np.arange(first, stop)
        end_times = ((numbers + 1) * EPOCH_SECONDS + self._offset).tolist()
        origin = samples_before(self._start, self._rate)
        ends = np.array([samples_before(t, self._rate) - origin for t in end_times])
        parts, signals, losses = zip(*self._waiting, strict=True)
        # A first epoch that began before this cutter did is filled up with missing seconds.
        absent = missed, len(filtered)
        signal = np.concatenate([np.full(absent, Signal.MISSING), *signals])
        lost = np.concatenate([np.zeros(absent, bool), *losses])

        used = len(numbers) * EPOCH_SECONDS
        self._start = end_times[-1]
        left = samples_before(self._stop, self._rate) - samples_before(self._start, self._rate)
        rest = filtered[:, filtered.shape[1] - left :].copy()
        self._waiting = [_Part(rest, signal[used:], lost[used:])]

        shape = len(numbers), EPOCH_SECONDS, -1
        signal = signal[:used].reshape(shape)
        lost = lost[:used].reshape(shape)
        return Epochs(numbers, parts, ends, self._rate, signal, lost, starts_late=missed > 0)


def resample_epochs(epochs: Floats, rate: float, target: int) -> Floats:
    """Resample (epochs, samples) to the `target` rate, each from its own samples alone."""
    if rate == target:
        return epochs
    # A second's mirror image at each end replaces the samples that have not come yet.
    margin = round(rate)
    before = 2 * epochs[:, :1] - epochs[:, margin:0:-1]
    after = 2 * epochs[:, -1:] - epochs[:, -2 : -margin - 4 : -1]
    # soxr works in single precision. As the channels of one signal, the epochs share its filter.
    padded = np.hstack([before, epochs, after], dtype=np.float32)
    kept = slice(target, target + EPOCH_SECONDS * target)
    return np.ascontiguousarray(soxr.resample(padded.T, rate, target)[kept].T, float)


def _both_ends(derivations: Sequence[Electrodes]) -> list[tuple[int, int]]:
    return [(each[0], each[-1]) for each in derivations]
