"""Gathers the pipeline's seconds into epochs, and describes each derivation that is usable."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypnostream.models.staging.derivations import Derivation
from hypnostream.models.staging.epoch_features import STAGING, EpochDescriber, resample_epochs
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.seconds import Seconds, samples_before
from hypnostream.streamer.signal_check import Signal

# Movement spoils a few seconds of many waking epochs, and did in the training data too.
_LEAST_GOOD_S = 20
_MOST_LOST_S = 3

_ADVICE = {
    Signal.MISSING: "Check the connection to the headset.",
    Signal.RAILED: "Check the electrodes' contact.",
    Signal.FLAT: "Check the electrodes, and that the unit is right (--unit).",
    Signal.MAINS: "Check the electrodes' contact, and move away from power leads.",
    Signal.NOISE: "Check the fit of the headset.",
}


@dataclass(frozen=True, eq=False)
class Epochs:
    numbers: list[int]
    features: Floats  # (epochs, derivations, features), NaN where a derivation is unusable
    faults: list[str]  # what was most wrong in each epoch, as a sentence


class EpochCutter:
    def __init__(
        self, rate: float, derivations: Sequence[Derivation], describer: EpochDescriber = STAGING
    ) -> None:
        self._describer = describer
        self._rate = rate
        self._first = [derivation.channels[0] for derivation in derivations]
        self._second = [derivation.channels[-1] for derivation in derivations]
        self._is_pair = np.not_equal(self._first, self._second)[:, None]
        self._length = int(EPOCH_SECONDS * rate)
        self._samples = RingBuffer(len(derivations), self._length + 2)
        self._signal = RingBuffer(len(derivations), EPOCH_SECONDS)
        self._lost = RingBuffer(len(derivations), EPOCH_SECONDS)

    def push(self, seconds: Seconds) -> Epochs | None:
        """The epochs that these seconds complete, if any."""
        first, second = self._first, self._second
        samples = seconds.filtered[first] - self._is_pair * seconds.filtered[second]
        signal = np.maximum(seconds.signal[:, first], seconds.signal[:, second]).T.astype(float)
        lost = (seconds.lost[:, first] | seconds.lost[:, second]).T.astype(float)

        numbers, faults, usable, signals = [], [], [], []
        origin, start = samples_before(seconds.start, self._rate), 0
        while start < len(seconds):
            epoch = (seconds.start + start) // EPOCH_SECONDS
            boundary = (epoch + 1) * EPOCH_SECONDS - seconds.start
            stop = min(boundary, len(seconds))
            edges = [
                samples_before(seconds.start + at, self._rate) - origin for at in (start, stop)
            ]
            self._samples.write(samples[:, edges[0] : edges[1]])
            self._signal.write(signal[:, start:stop])
            self._lost.write(lost[:, start:stop])
            if stop == boundary:
                whole, good, fault = self._close()
                numbers.append(epoch)
                faults.append(fault)
                usable.append(good)
                signals += list(whole[good])
            start = stop
        if not numbers:
            return None
        describer = self._describer
        features = np.full((len(numbers), len(first), len(describer.names)), np.nan)
        if signals:
            resampled = resample_epochs(np.array(signals), self._rate, describer.rate)
            features[np.array(usable)] = describer.describe(resampled)
        return Epochs(numbers, features, faults)

    def _close(self) -> tuple[Floats, Mask, str]:
        samples, signal, lost = (
            ring.read(len(ring)) for ring in (self._samples, self._signal, self._lost)
        )
        if signal.shape[1] < EPOCH_SECONDS:
            return samples, np.zeros(len(samples), bool), "The channels changed during this epoch."
        good = (signal == Signal.GOOD).sum(axis=1)
        usable = (good >= _LEAST_GOOD_S) & (lost.sum(axis=1) <= _MOST_LOST_S)
        if usable.any():
            return samples[:, -self._length :], usable, ""
        best = signal[good.argmax()]
        worst = Signal(Counter(best[best != Signal.GOOD]).most_common(1)[0][0])
        bad = EPOCH_SECONDS - good.max()
        return samples, usable, f"Bad signal ({worst}) for {bad} of 30 s. {_ADVICE[worst]}"
