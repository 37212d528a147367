"""Infers a recording's sampling rate from its header, its timestamps and the user's options."""

from dataclasses import dataclass, field

import numpy as np

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.parsing.datetimes import DAY_S, UNIX_SECONDS
from hypnostream.devices.timing.rates import (
    RateFinding,
    nearest_usual_rate,
    nominal_rate,
    other_rate,
    rate_of,
    settled_rate,
)
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_RATE, MIN_RATE, Notice

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9, "days": DAY_S}
_LEAST_TICKS = 4  # of a clock that counts whole seconds, to tell a rate by


@dataclass(frozen=True)
class Timing:
    rate: float
    seconds_per_unit: float  # of the timestamps; NaN if they are of no use
    note: str  # where the rate comes from
    notices: list[Notice] = field(default_factory=list)


def find_timing(
    timestamps: Floats,
    skipped: Integers | None,
    unit: str,
    stated: float | None,
    options: SourceOptions,
    name: str,
) -> Timing:
    """Decide on the rate, from the first timestamps, their `unit` if known, and the header."""
    each = _of_each_sample(timestamps, skipped)
    per_unit = None if each is None else rate_of(each)
    given = options.rate or (stated and settled_rate(stated))
    whose = (
        "The rate is that of --rate" if options.rate else "The rate is the file's or its maker's"
    )
    if each is None or per_unit is None:
        if not given:
            raise InputError(f"{name} gives neither a sampling rate nor times. Pass --rate.")
        return Timing(given, np.nan, f"{whose}, and there are no times to check it by.")

    seconds = _SECONDS.get(unit.lower().removesuffix("onds").removesuffix("ec"))
    seconds = seconds or _likely_unit(per_unit, timestamps)
    measured = per_unit / seconds if seconds else None
    if given and seconds and measured and abs(measured / given - 1) < 0.1:
        found = other_rate(each * seconds, given)
        if found is None:
            return Timing(given, seconds, f"{whose}, and the times agree.")
        if options.rate and not found.is_sure:
            return Timing(given, seconds, f"{whose}, and the times show losses.")
        if not options.rate:
            return _contradicted(given, found, seconds, name)
    if stated and measured and not options.rate:
        rate = nearest_usual_rate(measured, 0.02) or stated
        finding = f"{name} states {stated:g} Hz, but its times run at {measured:.0f} Hz"
        notice = Notice(f"{finding}. Using {rate:g} Hz; --rate sets another.")
        return Timing(rate, per_unit / rate, "The stated rate and the times disagree.", [notice])
    if given:
        warning = f"The times in {name} run at {measured or 0:.0f} Hz, but --rate overrules them."
        notices = [Notice(warning)] if measured and MIN_RATE <= measured <= MAX_RATE else []
        return Timing(given, per_unit / given, f"{whose}.", notices)
    if not (measured and seconds):
        raise InputError(
            f"The times in {name} advance by {1 / per_unit:.4g} a row, in an unknown unit. "
            f"Pass the sampling rate ({MIN_RATE} to {MAX_RATE} Hz) with --rate."
        )
    word = next(word for word, value in _SECONDS.items() if value == seconds)
    return Timing(nominal_rate(measured), seconds, f"The rate follows from the times, in {word}.")


def _contradicted(stated: float, found: RateFinding, seconds: float, name: str) -> Timing:
    finding = f"{name} states {stated:g} Hz, but its times run at {found.measured:g} Hz"
    note = "The stated rate and the times disagree."
    if found.is_sure and MIN_RATE <= found.measured <= MAX_RATE:
        notice = Notice(f"{finding}. Using {found.measured:g} Hz; --rate sets another.")
        return Timing(found.measured, seconds, note, [notice])
    outcome = "That is taken as lost samples; if none were, pass --rate."
    if found.is_sure:
        outcome = f"That is beyond the limits, so {stated:g} Hz is used and frequencies may be out."
    return Timing(stated, seconds, note, [Notice(f"{finding}. {outcome}")])


def _of_each_sample(timestamps: Floats, skipped: Integers | None) -> Floats | None:
    """The timestamps, with those of the lost samples filled in. None if they are of no use."""
    usable = np.abs(timestamps) < 1e20
    if usable.sum() < max(len(timestamps) / 2, 2):
        return None
    if len(np.unique(timestamps[usable])) < min(_LEAST_TICKS, len(timestamps) / 10):
        return None
    timestamps = np.where(usable, timestamps, np.nan)
    if skipped is not None and 0 < skipped.sum() < len(timestamps):
        positions = np.cumsum(skipped + 1)
        timestamps = np.interp(np.arange(positions[0], positions[-1] + 1), positions, timestamps)
    return timestamps


def _likely_unit(per_unit: float, timestamps: Floats) -> float | None:
    """Infer the timestamps' unit.

    Usable rates span under a factor of 1,000, so at most one fits.
    """
    is_unix_time = UNIX_SECONDS[0] < np.nanmedian(timestamps) < UNIX_SECONDS[1]
    if is_unix_time and per_unit > 0.01:  # and not microseconds since a headset was switched on
        return 1.0
    if abs(per_unit - 1) < 0.01 and np.nanmedian(timestamps) < 3e11:
        return None  # sample numbers, seconds at 1 Hz or milliseconds at 1,000 Hz
    fitting = (s for s in _SECONDS.values() if 0.97 * MIN_RATE <= per_unit / s <= 1.03 * MAX_RATE)
    return next(fitting, 1.0 if per_unit > 2 else None)
