"""Turns the pipeline's seconds into rows of features, for a table and for the monitor alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hypnostream.models.features import wen
from hypnostream.models.features.cleaning.electrodes import average_reference, interpolation
from hypnostream.models.features.derivations import choose_derivations
from hypnostream.models.features.epoch_features import STAGING, EpochDescriber
from hypnostream.models.features.extractor import FeatureExtractor
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.smoothers import TrailingMean
from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.smoothing import LDS_RATIO, KalmanSmoother
from hypnostream.streamer.signal.spectrum import BANDS, band_power, differential_entropy, psd
from hypnostream.streamer.stream import StreamInfo

MEAN_SECONDS = 20  # of the moving average
_BINS = np.array([high - low + 1 for low, high in BANDS.values()])


@dataclass(frozen=True, eq=False)
class Rows:
    ends: Integers  # of each row's window, in seconds
    values: Floats  # (rows, columns), NaN where the signal is unusable
    faults: list[str]  # for each row, what is wrong with the signal, if anything


def column_names(features: FeatureSet, channels: Sequence[str]) -> tuple[str, ...]:
    if features.is_by_channel:
        return tuple(f"{features.name}_{name}_{band}" for name in channels for band in BANDS)
    return wen.NAMES if features.name == "wen" else _describer(features).names


def channel_and_band(column: str) -> tuple[str, str]:
    """Parse the name of a column of `de` or `psd` features."""
    channel, _, band = column.partition("_")[2].rpartition("_")
    return channel, band


def channels_of(columns: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(channel_and_band(column)[0] for column in columns))


def band_features(name: str, windows: Floats) -> Floats:
    """From (seconds, channels, samples) to rows of DE in nats, or of mean PSD in µV²/Hz."""
    power = band_power(psd(windows))
    values = differential_entropy(power) if name == "de" else power / _BINS
    return values.reshape(len(windows), -1)


class EpochRows:
    """Makes a row for each epoch, from the stager's best derivation."""

    seconds_per_row = EPOCH_SECONDS

    def __init__(self, features: FeatureSet, info: StreamInfo) -> None:
        [best, *_] = choose_derivations(info.channels)
        self.columns = column_names(features, ())
        self.derivations = [best.name]
        self._extractor = FeatureExtractor([best], _describer(features))
        self._means = wen.SlidingMeans() if features.name == "wen" else None

    def push(self, seconds: Seconds) -> Rows | None:
        if not seconds.epochs:
            return None
        epochs = self._extractor.push(seconds.epochs)
        values = epochs.features[:, 0]
        if self._means:
            values = np.where(np.isnan(values[:, :1]), np.nan, self._means.push(values))
        return Rows((np.array(epochs.numbers) + 1) * EPOCH_SECONDS, values, epochs.faults)


class BandRows:
    """Makes a row for each second, with five bands of each channel. `unblink` is an ICA matrix."""

    seconds_per_row = 1

    def __init__(
        self,
        features: FeatureSet,
        info: StreamInfo,
        channels: Sequence[str],
        unblink: Floats | None = None,
    ) -> None:
        if absent := [name for name in channels if name not in info.channels]:
            raise InputError(
                f"The features need {', '.join(absent[:12])}, which this source lacks. Use the "
                "same electrodes throughout, named with --labels if need be."
            )
        self.columns = column_names(features, channels)
        self.derivations = list(channels)
        self._features = features
        self._unblink = unblink
        self._rows = [info.channels.index(name) for name in channels]
        self._smooth = _smoother(features, len(self.columns))
        self._cleaning = lru_cache(64)(self._plan_cleaning)

    def push(self, seconds: Seconds) -> Rows:
        windows, good = self.clean(seconds)
        values = band_features(self._features.name, windows)
        values[~good.repeat(len(BANDS), axis=1)] = np.nan
        smoothed = np.where(np.isnan(values), np.nan, self._smooth(values))
        faults = [self._fault(signal) for signal in seconds.signal[:, self._rows]]
        return Rows(seconds.start + 1 + np.arange(len(seconds)), smoothed, faults)

    def clean(self, seconds: Seconds) -> tuple[Floats, Mask]:
        """The cleaned (seconds, channels, samples), and which of them are good."""
        windows = seconds.windows[:, self._rows]
        good = seconds.signal[:, self._rows] == Signal.GOOD
        for second, window in enumerate(windows):
            matrix, good[second] = self._cleaning(good[second].tobytes())
            if matrix is not None:
                windows[second] = matrix @ window
        return windows, good

    def _plan_cleaning(self, pattern: bytes) -> tuple[Floats | None, Mask]:
        good = np.frombuffer(pattern, bool)
        steps = []
        if self._features.interpolate and not good.all():
            matrix, good = interpolation(self.derivations, good)
            steps.append(matrix)
        mixing = [] if self._unblink is None else [self._unblink]
        if self._features.average_reference:
            mixing.append(average_reference(len(good)))
        if mixing:  # which would spread one bad channel over all
            good = np.full(len(good), good.all())
        steps += mixing
        return (np.linalg.multi_dot([np.eye(len(good)), *steps[::-1]]) if steps else None), good

    def _fault(self, signal: Integers) -> str:
        bad = [f"{self.derivations[row]} ({Signal(signal[row])})" for row in np.flatnonzero(signal)]
        return f"Bad signal at {', '.join(bad[:4])}. Check the contact." if bad else ""


def _describer(features: FeatureSet) -> EpochDescriber:
    if features.name == "zhang":
        from hypnostream.models.features.zhang import DENOISED  # which is slow to import

        return DENOISED
    return wen.MOMENTS if features.name == "wen" else STAGING


def _smoother(features: FeatureSet, width: int) -> Callable[[Floats], Floats]:
    if features.smoothing == "none":
        return lambda values: values
    if features.smoothing == "mean":
        return TrailingMean(width, MEAN_SECONDS).push
    return KalmanSmoother((width,), features.ratio or LDS_RATIO).push
