"""Judges each second of each channel, before filtering can hide what is wrong with it."""

from collections.abc import Mapping, Sequence
from enum import IntEnum

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers, Mask
from hypnostream.streamer.signal.hiss import BLOCKS, Hiss
from hypnostream.streamer.signal.spectrum import psd
from hypnostream.streamer.stream import HARMLESS_HZ, HighPass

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


class Signal(IntEnum):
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
    """Each case's `Signal`, and whether no EEG is left in it."""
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
    """From a spectrum to its blocks of 5 Hz, then to those measures that are sums over it."""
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
    """Tells good EEG from a missing, railed, flat, mains-ridden or noisy signal."""

    def __init__(
        self, length: int, n_channels: int, mains: Sequence[int], highpass: HighPass | None = None
    ) -> None:
        """For seconds of `length` samples, and the `highpass` that the source states."""
        self._top_hz = min(max(mains) + 1, length // 2)
        self._weights = _spectral_weights(self._top_hz, mains, highpass)
        self._hiss = Hiss(n_channels)

    def push(self, windows: Floats, bridged: Floats | None) -> tuple[Integers, Mask]:
        """Take raw (seconds, channels, samples) in µV, and the share of each that was filled in.

        Returns a `Signal` for each second and channel, and where there is no EEG left to filter.
        """
        shape, rows = windows.shape[:2], windows.reshape(-1, windows.shape[-1])
        sums = psd(rows, self._top_hz) @ self._weights
        blocks, measures = sums[:, :BLOCKS] + 1e-12, sums[:, BLOCKS:].T

        top, bottom = np.maximum.reduce(rows, 1), np.minimum.reduce(rows, 1)
        at_extremes = (rows == top[:, None]) | (rows == bottom[:, None])
        measures[_PLACE["swing"]] = top - bottom
        measures[_PLACE["stillness"]] = bottom - top
        measures[_PLACE["level"]] = np.abs(top)
        measures[_PLACE["clipped"]] = np.add.reduce(at_extremes, 1, np.uint16) / rows.shape[1]
        measures[_PLACE["hiss"]] = self._hiss.push(blocks.reshape(*shape, -1)).ravel()
        if bridged is not None:
            # A hole in a strong hum spreads it over the bands, where no notch can reach it.
            holes, hum = (
                bridged.ravel(),
                np.maximum(*measures[[_PLACE[f"hum_{hz}"] for hz in _MAINS]]),
            )
            is_spread = holes * hum > measures[_PLACE["power"]] / 2
            measures[_PLACE["holes"]] = holes
            measures[_PLACE["unbridged"]] = (holes > MAX_BRIDGED) | is_spread
        case = ((measures.T > _LIMIT_ROW) @ _BITS).reshape(shape)
        return _VERDICTS[case], _LOST[case]
