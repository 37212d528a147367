"""Buffers the derivations on which events are detected, and tracks their artefacts."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import butter, sosfilt

from hypnostream.models.events.waves import RATE
from hypnostream.models.features.derivations import Derivation, derive
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.repair.amplitude import AmplitudeCheck
from hypnostream.streamer.repair.repairer import Diagnosis, Repairs
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.epochs import LEAST_GOOD_S
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo, samples_before

_HELD_S = 3 * EPOCH_SECONDS
_ANTI_ALIAS_HZ = 35
_RECENT_S = 30
_ENOUGH_S = 15


class Traces:
    """The recent signal of every derivation, so that a fallback has its baseline when needed.

    Each holds the latest seconds and the 90 before them. Times are seconds on the sample clock.
    """

    def __init__(self, info: StreamInfo, derivations: Sequence[Derivation]) -> None:
        self._rate = info.rate
        self._derivations = derivations
        self._low_pass = butter(4, _ANTI_ALIAS_HZ, fs=info.rate, output="sos")
        self._state = np.zeros((len(self._low_pass), len(derivations), 2))
        self._last = np.zeros((len(derivations), 1))
        self._samples: Floats = np.zeros((len(derivations), _HELD_S * RATE))
        self._is_good: Mask = np.zeros((len(derivations), _HELD_S), bool)
        self._origin = 0
        self._recent: Mask = np.ones((len(derivations), _RECENT_S - 1), bool)
        self._checks = [(Diagnosis(info.highpass), AmplitudeCheck()) for _ in derivations]
        # By epoch: each derivation's repairs, and whether it had any EEG, as the epoch began.
        self._findings: dict[int, list[tuple[Repairs, bool]]] = {}

    def push(self, seconds: Seconds) -> tuple[Integers, Mask]:
        """For each second, the first derivation that is mostly good, and whether it is now."""
        is_good = np.array(
            [(seconds.signal[:, it.channels] == Signal.GOOD).all(1) for it in self._derivations]
        )
        self._samples = np.hstack([self._samples[:, -_HELD_S * RATE :], self._resampled(seconds)])
        self._is_good = np.hstack([self._is_good[:, -_HELD_S:], is_good])
        self._origin = seconds.start - _HELD_S
        epochs = np.arange(seconds.start, seconds.start + len(seconds) + 1) // EPOCH_SECONDS
        self._diagnose(int(epochs[0]), int(epochs[-1]))

        has_eeg = np.array([[it for _, it in found] for found in self._findings.values()])
        is_usable = is_good & has_eeg[epochs[:-1] - epochs[0]].T
        known = np.hstack([self._recent, is_usable])
        self._recent = known[:, len(seconds) :]
        good_s = sliding_window_view(known, _RECENT_S, axis=1).sum(axis=-1)
        chosen = np.minimum(good_s, _ENOUGH_S).argmax(axis=0)
        return chosen, is_usable[chosen, np.arange(len(seconds))]

    def repairs(self, row: int, epoch: int) -> Repairs:
        return self._findings[epoch][row][0]

    def samples(self, row: int, start: int, stop: int) -> Floats:
        """A derivation's unrepaired samples in µV at `RATE`."""
        return self._samples[row, (start - self._origin) * RATE : (stop - self._origin) * RATE]

    def is_good(self, row: int, start: int, stop: int) -> Mask:
        return self._is_good[row, start - self._origin : stop - self._origin]

    def _diagnose(self, first: int, stop: int) -> None:
        """Learn from the epochs that have just ended."""
        before = self._findings.get(first) or [(Repairs(), True)] * len(self._checks)
        self._findings = {epoch: list(before) for epoch in range(first, stop + 1)}
        span = first * EPOCH_SECONDS, stop * EPOCH_SECONDS
        for row, (diagnosis, amplitude) in enumerate(self._checks if stop > first else ()):
            good_s = self.is_good(row, *span).reshape(-1, EPOCH_SECONDS).sum(axis=1)
            usable = np.flatnonzero(good_s >= LEAST_GOOD_S)
            epochs = self.samples(row, *span).reshape(len(good_s), -1)[usable]
            found = {}
            if len(usable):
                repairs = diagnosis.push(first + usable, epochs)
                is_low = amplitude.push(epochs)
                is_low |= [each.is_only_a_heartbeat for each in repairs]
                found = dict(zip(first + usable, zip(repairs, ~is_low, strict=True), strict=True))
            for epoch in range(first, stop):
                self._findings[epoch + 1][row] = found.get(epoch, self._findings[epoch][row])

    def _resampled(self, seconds: Seconds) -> Floats:
        """Resample to `RATE` causally, with a delay of one of the source's samples."""
        derived = derive(seconds.filtered, self._derivations)
        smooth, self._state = sosfilt(self._low_pass, derived, zi=self._state)
        known = np.hstack([self._last, smooth])
        self._last = smooth[:, -1:]
        ticks = np.arange(seconds.start * RATE, (seconds.start + len(seconds)) * RATE)
        places = ticks * self._rate / RATE - samples_before(seconds.start, self._rate)
        return np.array([np.interp(places, np.arange(len(row)), row) for row in known])
