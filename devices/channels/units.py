"""Voltage units, and amplitudes that suggest a wrong one."""

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

_VOLTS_BELOW = 5e-4
_SPELLINGS = {
    1e-3: "nv nanovolt",
    1.0: "uv µv μv microvolt microv muv âµv ?v \ufffdv",
    1e3: "mv millivolt",
    1e6: "v volt",
}
_MICROVOLTS = {word: factor for factor, words in _SPELLINGS.items() for word in words.split()}


def microvolts_per(unit: str) -> float | None:
    """How many µV one of `unit` is, or None if it is not a voltage."""
    return _MICROVOLTS.get(unit.strip().lower().removesuffix("s"))


def typical_amplitude(samples: Floats) -> float:
    """The median channel's robust standard deviation. It is 0 if all are flat."""
    finite = (row[np.isfinite(row)] for row in samples)
    spreads = [np.subtract(*np.percentile(row, [84, 16])) / 2 for row in finite if len(row) > 1]
    moving = [spread for spread in spreads if spread > 0]
    return float(np.median(moving)) if moving else 0.0


def unit_warning(amplitude: float) -> str | None:
    """A warning if no EEG has this amplitude in µV."""
    if 0 < amplitude < 0.5:
        unit = "V" if amplitude < _VOLTS_BELOW else "mV"
        return (
            f"The signal varies by {amplitude:.2g} µV, too little for EEG. "
            f"If its values are in {unit}, pass --unit {unit}."
        )
    if amplitude > 5000:
        return (
            f"The signal varies by {amplitude:.2g} µV, too much for EEG. "
            "If the contact is good, correct the unit with --unit or --scale."
        )
    return None


def refuse_volts(values: Floats, name: str) -> None:
    """Refuse a file that states no unit, and whose values are too small to be µV."""
    if 0 < (amplitude := typical_amplitude(values)) < _VOLTS_BELOW:
        raise InputError(
            f"{name} states no unit, and its values vary by only {amplitude:.1g}. "
            "Pass --unit V if they are volts."
        )
