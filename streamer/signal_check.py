"""Judges each second of each channel, before filtering can hide what is wrong with it."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.smoothing import RunningMean
from hypnostream.streamer.spectrum import psd

MAX_BRIDGED = 0.1  # the share of a second that may be interpolated
FLAT_UV = 1.0  # peak to peak
_RAIL_UV = 900.0  # a constant beyond this sits on an amplifier's limit; a Muse's is 1,000
_MAX_CLIPPED = 0.3  # the share of a second spent on its own extremes
MAX_SWING_UV = 2000.0  # peak to peak
_MAX_RMS_UV = 300.0  # 1-40 Hz
_MAX_FAST_RMS_UV = 60.0  # 21-40 Hz; a clenched jaw gives about 35
_MAX_MAINS_RMS_UV = 400.0
_MAX_MAINS_RATIO = 300.0  # to the power at 1-40 Hz; a well-fitted Cyton reaches 200
_MAX_FLATNESS = 0.9  # white noise gives about 0.97, and waking EEG with tense muscles 0.8
_FLATNESS_MEMORY_S = 4


class Signal(IntEnum):
    GOOD = 0
    MISSING = 1
    RAILED = 2
    FLAT = 3
    MAINS = 4
    NOISE = 5

    def __str__(self) -> str:
        return self.name.lower()


class SignalCheck:
    """Tells good EEG from a missing, railed, flat, mains-ridden or noisy signal."""

    def __init__(self, n_channels: int, mains: Sequence[int]) -> None:
        self._mains = mains
        # One second is too short to tell white noise from weak EEG.
        self._recent_shape = RunningMean((n_channels, 8), _FLATNESS_MEMORY_S)

    def push(self, windows: Floats, bridged: Floats) -> tuple[Integers, Mask]:
        """Take raw (seconds, channels, samples) in µV, and the share of each that was filled in.

        Returns a `Signal` for each second and channel, and where there is no EEG left to filter.
        """
        top, bottom = windows.max(axis=-1), windows.min(axis=-1)
        swing = top - bottom
        at_extremes = (windows == top[..., None]) | (windows == bottom[..., None])
        clipped = np.count_nonzero(at_extremes, axis=-1) > _MAX_CLIPPED * windows.shape[-1]

        density = psd(windows)
        blocks = density[..., 1:41].reshape(*swing.shape, 8, 5).sum(axis=-1) + 1e-12
        power = blocks.sum(axis=-1)
        mains = np.max([density[..., hz - 1 : hz + 2].sum(axis=-1) for hz in self._mains], axis=0)
        shape, _ = self._recent_shape.push(blocks / power[..., None])
        flatness = np.exp(np.log(shape).mean(axis=-1)) / shape.mean(axis=-1)

        # A hole in a strong hum spreads it over the bands, where no notch can reach it.
        missing = (bridged > MAX_BRIDGED) | (bridged * mains > power / 2)
        still = swing < FLAT_UV
        wild = swing > MAX_SWING_UV
        # In rising order of precedence.
        findings = {
            Signal.NOISE: wild
            | (power > _MAX_RMS_UV**2)
            | (blocks[..., 4:].sum(axis=-1) > _MAX_FAST_RMS_UV**2)
            | (flatness > _MAX_FLATNESS),
            Signal.RAILED: clipped,
            Signal.MAINS: (mains > _MAX_MAINS_RATIO * power)
            | ((mains > _MAX_MAINS_RMS_UV**2) & (mains > power)),
            Signal.FLAT: still,
        }
        verdicts = np.zeros(swing.shape, dtype=np.intp)
        for verdict, found in findings.items():
            verdicts[found] = verdict
        verdicts[still & (np.abs(top) > _RAIL_UV)] = Signal.RAILED
        verdicts[missing] = Signal.MISSING
        return verdicts, missing | still | wild
