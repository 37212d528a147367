"""Rates the quality of each second of each channel, before filtering can hide its faults."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.signal.smoothing import FadingSum
from hypnostream.streamer.signal.spectrum import psd
from hypnostream.streamer.stream import HARMLESS_HZ, HighPass

BLOCKS = 8  # of 5 Hz, from 1 to 40
_MAX_FLATNESS = 0.9  # white noise gives about 0.97, and waking EEG with tense muscles 0.8
_SHORT_MEMORY_S = 4
_LONG_MEMORY_S = 30
_QUIET_UV = 15.0  # RMS; an electrode that has come off is far louder
_POOLED_BLOCKS = 5  # to 25 Hz, below which a recorder's filters leave white noise even
_BLOCK_VARIANCE = 0.3  # of a block over their mean, in one second of white noise
_BEYOND_CHANCE = 16  # a χ² of 4 degrees of freedom exceeds it once in 330 times
_LEAST_UNEVENNESS = 0.14  # the RMS of the blocks' distance from their mean, over that mean

_MAX_HOLES = 0.1  # the share of a good second that may be interpolated
MAX_BRIDGED = 0.3  # up to this share, a missing second still serves as part of an epoch
FLAT_UV = 1.0  # peak to peak
_RAIL_UV = 700.0  # a constant beyond this sits on an amplifier's limit; a Muse S Athena's is 725
_MAX_CLIPPED = 0.3  # the share of a second spent on its own extremes
MAX_SWING_UV = 2000.0  # peak to peak
_MAX_RMS_UV = 300.0  # 1-40 Hz
_MAX_FAST_RMS_UV = 60.0  # 21-40 Hz; a clenched jaw gives about 35
_MAX_MAINS_RMS_UV = 400.0
_MAX_MAINS_RATIO = 300.0  # to the power at 1-40 Hz; a well-fitted Cyton reaches 200
_MAINS = (50, 60)
_LEAST_GAIN = 0.1  # the taper leaks more than this into the bin at 1 Hz


class WhiteNoiseDetector:
    """Detects white noise by the flatness of the last few seconds' spectrum.

    A well-fitted forehead electrode can be that flat too, since muscle lifts what is fast. So the
    quiet ones among such seconds are pooled, and pass once they are unlike white noise together.
    """

    def __init__(self, n_channels: int) -> None:
        self._recent = FadingSum((n_channels, BLOCKS), _SHORT_MEMORY_S)
        self._excess = FadingSum((n_channels, _POOLED_BLOCKS + 1), _LONG_MEMORY_S)  # and its count
        self._variance = FadingSum((n_channels,), _LONG_MEMORY_S**2 / (2 * _LONG_MEMORY_S - 1))
        self._idle_s = 0

    def push(self, blocks: Floats) -> Mask:
        """From (seconds, channels, blocks) in µV² to whether each second and channel is hiss."""
        power = np.add.reduce(blocks, -1, keepdims=True)
        recent = self._recent.push(blocks / power)
        # The product of the shares is highest when they are equal.
        product = np.multiply.reduce(recent / np.add.reduce(recent, -1, keepdims=True), -1)
        is_flat = product > (_MAX_FLATNESS / BLOCKS) ** BLOCKS
        if not np.count_nonzero(is_flat):
            self._idle_s += len(blocks)
            return is_flat
        doubted = is_flat & (power[..., 0] < _QUIET_UV**2)
        return is_flat & ~(doubted & self._is_uneven(blocks[..., :_POOLED_BLOCKS], doubted))

    def _is_uneven(self, blocks: Floats, doubted: Mask) -> Mask:
        for pooled in (self._excess, self._variance):
            pooled.fade(self._idle_s)
        self._idle_s = 0
        excess = blocks / blocks.mean(axis=-1, keepdims=True) - 1
        terms = np.concatenate([excess, np.ones_like(excess[..., :1])], axis=-1)
        sums = self._excess.push(terms * doubted[..., None])
        squares = np.square(sums[..., :-1]).sum(axis=-1)
        count = sums[..., -1]
        by_chance = self._variance.push(np.where(doubted, _BLOCK_VARIANCE, 0.0))
        is_large = squares > _POOLED_BLOCKS * (_LEAST_UNEVENNESS * count) ** 2
        return is_large & (squares > _BEYOND_CHANCE * by_chance)


class Signal(IntEnum):
    """The quality of one second of one channel."""

    GOOD = 0
    MISSING = 1
    RAILED = 2
    FLAT = 3
    MAINS = 4
    NOISE = 5

    def __str__(self) -> str:
        return self.name.lower()


# A finding is a measure above its limit. `_judge` says what they add up to.
_LIMITS = {
    "power": _MAX_RMS_UV**2,
    "fast_power": _MAX_FAST_RMS_UV**2,
    **{f"hum_{hz}": _MAX_MAINS_RMS_UV**2 for hz in _MAINS},
    **{f"hum_{hz}_over_power": 0 for hz in _MAINS},
    **{f"hum_{hz}_far_over_power": 0 for hz in _MAINS},
    "swing": MAX_SWING_UV,
    "stillness": -FLAT_UV,
    "level": _RAIL_UV,
    "clipped": _MAX_CLIPPED,
    "hiss": 0,
    "holes": _MAX_HOLES,
    "unbridged": 0,
}


def _judge(found: Mapping[str, Mask]) -> tuple[Integers, Mask]:
    """The `Signal` for each combination of findings, and whether it leaves no EEG."""
    hums = [
        found[f"hum_{hz}_far_over_power"] | (found[f"hum_{hz}"] & found[f"hum_{hz}_over_power"])
        for hz in _MAINS
    ]
    in_order_of_precedence = [
        (found["holes"] | found["unbridged"], Signal.MISSING),
        (found["stillness"] & found["level"], Signal.RAILED),
        (found["stillness"], Signal.FLAT),
        (hums[0] | hums[1], Signal.MAINS),
        (found["clipped"], Signal.RAILED),
        (found["swing"] | found["power"] | found["fast_power"] | found["hiss"], Signal.NOISE),
    ]
    cases, verdicts = zip(*in_order_of_precedence, strict=True)
    lost = found["unbridged"] | found["stillness"] | found["swing"]
    return np.select(cases, verdicts).astype(np.intp), lost


# Judging every combination of findings beforehand leaves one look-up for each second.
_BITS = 2 ** np.arange(len(_LIMITS))
_CASES = np.arange(2 ** len(_LIMITS))
_VERDICTS, _LOST = _judge(
    {name: _CASES & bit > 0 for name, bit in zip(_LIMITS, _BITS, strict=True)}
)
_PLACE = {name: place for place, name in enumerate(_LIMITS)}
_LIMIT_ROW = np.array([*_LIMITS.values()])


def _spectral_weights(top_hz: int, mains: Sequence[int], highpass: HighPass | None) -> Floats:
    """The matrix that sums a spectrum into 5 Hz blocks and into the spectral measures."""
    bins = np.arange(top_hz + 1)
    blocks = [(bins - 1) // 5 == block for block in range(BLOCKS)]
    power = np.sum(blocks, axis=0)
    sums = {"power": power, "fast_power": np.sum(blocks[BLOCKS // 2 :], axis=0)}
    for hz in mains:
        sums[f"hum_{hz}"] = hum = np.abs(bins - hz) <= 1
        sums[f"hum_{hz}_over_power"] = hum - power
        sums[f"hum_{hz}_far_over_power"] = hum - _MAX_MAINS_RATIO * power
    if highpass and highpass.hz > HARMLESS_HZ:
        # Behind a high-pass, waking EEG is nearly flat. The shape is judged as it was before.
        blocks[0] = blocks[0] / np.maximum(highpass.power_gain(np.maximum(bins, 1.0)), _LEAST_GAIN)
    return np.column_stack([*blocks, *(sums.get(name, 0.0 * bins) for name in _LIMITS)])


class SignalCheck:
    """Classifies each second as good, missing, railed, flat, mains-ridden or noisy."""

    def __init__(
        self, length: int, n_channels: int, mains: Sequence[int], highpass: HighPass | None = None
    ) -> None:
        """For seconds of `length` samples, and the `highpass` that the source states."""
        self._top_hz = min(max(mains) + 1, length // 2)
        self._weights = _spectral_weights(self._top_hz, mains, highpass)
        self._hiss = WhiteNoiseDetector(n_channels)

    def push(self, windows: Floats, bridged: Floats | None) -> tuple[Integers, Mask]:
        """Take raw (seconds, channels, samples) in µV, and the share of each that was filled in.

        Returns a `Signal` for each second and channel, and where there is no EEG left to filter.
        """
        shape = windows.shape[:2]
        rows = windows.reshape(-1, windows.shape[-1])
        sums = psd(rows, self._top_hz) @ self._weights
        blocks = sums[:, :BLOCKS] + 1e-12
        measures = sums[:, BLOCKS:].T

        top = np.maximum.reduce(rows, 1)
        bottom = np.minimum.reduce(rows, 1)
        at_extremes = (rows == top[:, None]) | (rows == bottom[:, None])
        measures[_PLACE["swing"]] = top - bottom
        measures[_PLACE["stillness"]] = bottom - top
        measures[_PLACE["level"]] = np.abs(top)
        measures[_PLACE["clipped"]] = np.add.reduce(at_extremes, 1, np.uint16) / rows.shape[1]
        measures[_PLACE["hiss"]] = self._hiss.push(blocks.reshape(*shape, -1)).ravel()
        if bridged is not None:
            # A hole in a strong hum spreads it over the bands, where no notch can reach it.
            holes = bridged.ravel()
            hum = np.maximum(*measures[[_PLACE[f"hum_{hz}"] for hz in _MAINS]])
            is_spread = holes * hum > measures[_PLACE["power"]] / 2
            measures[_PLACE["holes"]] = holes
            measures[_PLACE["unbridged"]] = (holes > MAX_BRIDGED) | is_spread
        case = ((measures.T > _LIMIT_ROW) @ _BITS).reshape(shape)
        return _VERDICTS[case], _LOST[case]
