"""Judges each second of each channel, before filtering can hide what is wrong with it."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.signal.smoothing import FadingSum
from hypnostream.streamer.signal.spectrum import psd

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


def _judge(found: Mask) -> tuple[Integers, Mask]:
    """From (findings, cases) to each case's `Signal`, and whether no EEG is left in it."""
    loud, harsh, *hum, wild, still, far, clipped, white, missing = found
    outweighs, is_strong, prevails = np.reshape(hum, (2, 3, -1)).swapaxes(0, 1)
    in_order_of_precedence = [
        (missing, Signal.MISSING),
        (still & far, Signal.RAILED),
        (still, Signal.FLAT),
        ((outweighs | (is_strong & prevails)).any(axis=0), Signal.MAINS),
        (clipped, Signal.RAILED),
        (wild | loud | harsh | white, Signal.NOISE),
    ]
    cases, verdicts = zip(*in_order_of_precedence, strict=True)
    return np.select(cases, verdicts).astype(np.intp), missing | still | wild


# Judging every combination of findings beforehand leaves one look-up for each second.
_BITS = 2 ** np.arange(14)
_VERDICTS, _LOST = _judge(np.arange(2 * _BITS[-1]) & _BITS[:, None] > 0)


class SignalCheck:
    """Tells good EEG from a missing, railed, flat, mains-ridden or noisy signal."""

    def __init__(self, length: int, n_channels: int, mains: Sequence[int]) -> None:
        """For seconds of `length` samples, and one or two mains frequencies."""
        self._top_hz = min(max(mains) + 1, length // 2)
        bins = np.arange(self._top_hz + 1)
        blocks = [(low <= bins) & (bins < low + 5) for low in range(1, 41, 5)]
        power, fast = 1.0 * np.any(blocks, axis=0), (bins > 20) & (bins <= 40)
        hums = [np.abs(bins - hz) <= 1 for hz in (mains[0], mains[-1])]
        # A finding is a measure above its limit. These measures are sums over the spectrum.
        spectral = [(power, _MAX_RMS_UV**2), (fast, _MAX_FAST_RMS_UV**2)]
        for hum in hums:
            spectral += [
                (hum - _MAX_MAINS_RATIO * power, 0),
                (hum, _MAX_MAINS_RMS_UV**2),
                (hum - power, 0),
            ]
        weights, limits = zip(*spectral, strict=True)
        self._weights = np.array([*blocks, *weights, *np.zeros((6, len(bins)))]).T.copy()
        # Flatness is the geometric over the arithmetic mean of the eight blocks' shares.
        others = (
            MAX_SWING_UV,
            -FLAT_UV,
            _RAIL_UV,
            _MAX_CLIPPED * length,
            (_MAX_FLATNESS / 8) ** 8,
            0,
        )
        self._limits = np.array([*limits, *others])
        # One second is too short to tell white noise from weak EEG.
        self._recent_shape = FadingSum((n_channels, len(blocks)), _FLATNESS_MEMORY_S)

    def push(self, windows: Floats, bridged: Floats | None) -> tuple[Integers, Mask]:
        """Take raw (seconds, channels, samples) in µV, and the share of each that was filled in.

        Returns a `Signal` for each second and channel, and where there is no EEG left to filter.
        """
        shape, rows = windows.shape[:2], windows.reshape(-1, windows.shape[-1])
        sums = psd(rows, self._top_hz) @ self._weights
        blocks, measures = sums[:, :8] + 1e-12, sums[:, 8:]
        power, _, _, hum, _, _, other_hum, _, swing, stillness, level, clipped, white, missing = (
            measures.T
        )

        top, bottom = np.maximum.reduce(rows, 1), np.minimum.reduce(rows, 1)
        np.subtract(top, bottom, out=swing)
        np.negative(swing, out=stillness)
        np.abs(top, out=level)
        at_extremes = (rows == top[:, None]) | (rows == bottom[:, None])
        clipped[:] = np.add.reduce(at_extremes, 1, np.uint16)

        shares = blocks / np.add.reduce(blocks, 1, keepdims=True)
        recent = self._recent_shape.push(shares.reshape(*shape, -1)).reshape(shares.shape)
        np.multiply.reduce(recent / np.add.reduce(recent, 1, keepdims=True), 1, out=white)
        if bridged is not None:
            # A hole in a strong hum spreads it over the bands, where no notch can reach it.
            holes = bridged.ravel()
            missing[:] = (holes > MAX_BRIDGED) | (holes * np.maximum(hum, other_hum) > power / 2)
        case = ((measures > self._limits) @ _BITS).reshape(shape)
        return _VERDICTS[case], _LOST[case]
