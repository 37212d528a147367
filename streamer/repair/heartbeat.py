"""Learns a template of the ECG artefact in the EEG, and subtracts it at each beat."""

from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.repair.spectral import RATE

_BEFORE, _AFTER = 8, 42  # the samples around the R peak, to the end of the T wave
_SPAN = np.arange(-_BEFORE, _AFTER)
_TAPER = np.minimum(np.minimum(_SPAN + _BEFORE, (_AFTER - 1 - _SPAN) / 4) / 2, 1)
_QRS = 2 * _BEFORE + 1
_LAGS = np.abs(np.arange(_QRS)[:, None] - np.arange(_QRS))
_APART = RATE // 3  # the least time between two beats
_SHARPENER = np.array([-1, -2, 1, 4, 1, -2, -1]) / 8  # passes 12 to 30 Hz, where EEG is faint
_FRAME = 3 * RATE // 2  # holds a beat even at 40 a minute
_LEAST_CREST = 4.1  # a frame's peak over its mean size; noise has about 3.3
_LEAST_UV = 15.0  # from trough to peak
_ALONE_SHARE, _ALONE_UV = 0.5, 1.9  # the most that is left of a heartbeat without EEG
_BEATS_AN_EPOCH = 17, 65
_MEMORY_EPOCHS = 12
_PATIENCE_EPOCHS = 4

HEARTBEAT_LOOK_AHEAD = _APART + 2 * _BEFORE + 1
"""A repaired sample can change until so many more have come."""


class Heartbeat(NamedTuple):
    shape: Floats  # the mean beat, in µV
    matched_filter: Floats  # gives 1 at a beat, and as little as can be for the EEG around it
    is_alone: bool  # in its epoch, as when an electrode has come off the skin

    def subtracted_from(self, samples: Floats) -> Floats:
        sizes = np.correlate(samples, self.matched_filter, "same")
        peaks = _highest(sizes, 0.5)
        peaks = peaks[(peaks >= _BEFORE) & (peaks < len(samples) - _BEFORE - 1)]
        before = sizes[peaks - 1]
        top = sizes[peaks]
        after = sizes[peaks + 1]
        late = (after - before) / (2 * (2 * top - before - after) + 1e-9)  # in parts of a sample
        beats = np.zeros(len(samples) + _AFTER)
        shifted = self.shape - late[:, None] * np.gradient(self.shape)
        np.add.at(beats, peaks[:, None] + _SPAN, shifted)
        return samples - beats[: len(samples)]


class HeartbeatFinder:
    """Detects a train of sharp waves of one shape at a steady rate."""

    def __init__(self) -> None:
        self._shape: Floats | None = None
        self._heard = self._missed = 0

    def push(self, epochs: Floats) -> list[Heartbeat | None]:
        """From (epochs, samples) in µV to the heartbeat so far, while there is one."""
        return [
            self._learn(epoch) if is_spiky or self._shape is not None else None
            for epoch, is_spiky in zip(epochs, _are_spiky(epochs), strict=True)
        ]

    def _learn(self, epoch: Floats) -> Heartbeat | None:
        if self._shape is None:
            sizes = np.convolve(epoch, _SHARPENER, "same")
            frames = sizes.reshape(-1, _FRAME)
            sizes *= np.sign(np.median(frames.max(axis=1) + frames.min(axis=1)))
        else:
            sizes = np.correlate(epoch, _matched_filter(self._shape, epoch), "same")
        usual = np.sort(sizes.reshape(-1, _FRAME).max(axis=1))[len(sizes) // _FRAME // 2]
        peaks = _highest(sizes, 0.55 * usual)
        peaks = peaks[(peaks >= _BEFORE) & (peaks < len(epoch) - _AFTER)]
        if _is_a_pulse(peaks):
            beat = epoch[peaks[:, None] + _SPAN].mean(axis=0)
            beat = (beat - np.linspace(beat[0], beat[-4:].mean(), len(beat))) * _TAPER
            self._heard = min(self._heard + 1, _MEMORY_EPOCHS)
            self._missed = 0
            known = beat if self._shape is None else self._shape
            self._shape = known + (beat - known) / self._heard
        else:
            self._missed += 1
            if self._missed >= min(_PATIENCE_EPOCHS, 2 * self._heard):
                self._shape = None
                self._heard = 0
        if self._shape is None or np.ptp(self._shape[:_QRS]) < _LEAST_UV:
            return None
        found = Heartbeat(self._shape, _matched_filter(self._shape, epoch), is_alone=False)
        # The means of 40 ms leave out most of the amplifier's noise, and their steps any drift.
        before, after = (
            np.diff(it.reshape(-1, 4).mean(axis=1)).std()
            for it in (epoch, found.subtracted_from(epoch))
        )
        return found._replace(is_alone=bool(after < min(_ALONE_SHARE * before, _ALONE_UV)))


def _are_spiky(epochs: Floats) -> Mask:
    sharp = np.convolve(epochs.ravel(), _SHARPENER, "same").reshape(len(epochs), -1, _FRAME)
    sizes = np.abs(sharp[..., 3:-3])
    crests = np.sort(sizes.max(axis=-1) / (sizes.mean(axis=-1) + 1e-9))
    return crests[:, crests.shape[1] // 2] > _LEAST_CREST


def _matched_filter(shape: Floats, epoch: Floats) -> Floats:
    """A matched filter for the QRS complex, whitened against this epoch's alpha and spindles."""
    covariance = np.correlate(np.pad(epoch, (0, _QRS - 1)), epoch)[_LAGS] / len(epoch)
    qrs = shape[:_QRS]
    # Without a floor, it would heed the bands that the recorder's filters have emptied.
    weights = np.linalg.solve(covariance + 0.01 * (qrs @ qrs) / 4 * np.eye(_QRS), qrs)
    return weights / (weights @ qrs)


def _highest(values: Floats, least: float) -> Integers:
    """The peaks over `least` that no other within `_APART` exceeds."""
    peaks = np.flatnonzero(values > least)
    around = np.clip(peaks[:, None] + np.arange(-_APART, _APART), 0, len(values) - 1)
    return peaks[values[peaks] >= values[around].max(axis=1)]


def _is_a_pulse(peaks: Integers) -> bool:
    if not _BEATS_AN_EPOCH[0] <= len(peaks) <= _BEATS_AN_EPOCH[1]:
        return False
    intervals = np.sort(np.diff(peaks))
    usual = intervals[len(intervals) // 2]
    return bool(np.mean(np.abs(intervals - usual) <= 0.15 * usual) >= 0.6)
