"""The rate of a recording, from what it states, its timestamps and what the user says."""

from dataclasses import dataclass, field

import numpy as np

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.rates import nearest_usual_rate, nominal_rate, rate_of
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_RATE, MIN_RATE, Notice

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}


@dataclass(frozen=True)
class Timing:
    rate: float
    seconds_per_unit: float  # of the stamps; NaN if they are of no use
    notices: list[Notice] = field(default_factory=list)


def find_timing(
    stamps: Floats,
    skipped: Integers | None,
    unit: str,
    stated: float | None,
    options: SourceOptions,
    name: str,
) -> Timing:
    """From the first `stamps`, in `unit` if that is known, and the rate that the file states."""
    per_unit = _samples_per_unit(stamps, skipped)
    given = options.rate or stated
    if per_unit is None:
        if not given:
            raise InputError(f"{name} gives neither a sampling rate nor times. Pass --rate.")
        return Timing(given, np.nan)

    seconds = _SECONDS.get(unit.lower().removesuffix("onds").removesuffix("ec"))
    seconds = seconds or _likely_unit(per_unit, stamps)
    measured = per_unit / seconds if seconds else None
    if given and measured and abs(measured / given - 1) < 0.1:
        return Timing(given, seconds or np.nan)
    if stated and measured and not options.rate:
        rate = nearest_usual_rate(measured, 0.02) or stated
        finding = f"{name} states {stated:g} Hz, but its times run at {measured:.0f} Hz"
        notice = Notice(f"{finding}. Using {rate:g} Hz; --rate sets another.")
        return Timing(rate, per_unit / rate, [notice])
    if given:
        return Timing(given, per_unit / given)
    if not (measured and seconds):
        raise InputError(
            f"The times in {name} advance by {1 / per_unit:.4g} a row, in an unknown unit. "
            f"Pass the sampling rate ({MIN_RATE} to {MAX_RATE} Hz) with --rate."
        )
    return Timing(nominal_rate(measured), seconds)


def _samples_per_unit(stamps: Floats, skipped: Integers | None) -> float | None:
    usable = np.abs(stamps) < 1e20
    if usable.sum() < max(len(stamps) / 2, 2):
        return None
    stamps = np.where(usable, stamps, np.nan)
    if skipped is not None and 0 < skipped.sum() < len(stamps):
        positions = np.cumsum(skipped + 1)
        stamps = np.interp(np.arange(positions[0], positions[-1] + 1), positions, stamps)
    return rate_of(stamps)


def _likely_unit(per_unit: float, stamps: Floats) -> float | None:
    """Usable rates span less than a factor of 1,000, so at most one unit fits."""
    is_unix_time = 3e8 < np.nanmedian(stamps) < 5e9
    if is_unix_time:
        return 1.0
    if abs(per_unit - 1) < 0.01 and np.nanmedian(stamps) < 3e11:
        return None  # sample numbers, seconds at 1 Hz or milliseconds at 1,000 Hz
    fitting = (s for s in _SECONDS.values() if 0.97 * MIN_RATE <= per_unit / s <= 1.03 * MAX_RATE)
    return next(fitting, 1.0 if per_unit > 2 else None)
