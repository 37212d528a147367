"""The sampling rate that timestamps imply."""

from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.stream import MIN_RATE

_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048]
)
_DRIFT = 0.012  # by which a device's clock and the computer's may differ
_SHORT_SPAN = 64  # samples; most such spans miss even frequent losses


class RateFinding(NamedTuple):
    """Timestamps that run at another rate than the stated one."""

    measured: float
    is_sure: bool  # or else samples may have been lost


def nearest_usual_rate(rate: float, tolerance: float) -> float | None:
    """The rate of real hardware that lies within a relative `tolerance`, if there is one."""
    nearest = _USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()]
    return float(nearest) if abs(rate / nearest - 1) <= tolerance else None


def rate_of(timestamps: Floats) -> float | None:
    """Samples per unit of `timestamps`, or None if they do not advance.

    The median step will not do: timestamps are often rounded, repeated or bunched. Spans of many
    samples average that out, and their median passes over gaps.
    """
    steps = np.diff(timestamps)
    steps = steps[np.isfinite(steps)]
    if not len(steps):
        return None
    # Even timestamps allow short spans, most of which miss even frequent losses.
    is_even = np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 3) > 0.8
    short = _mean_span(timestamps, min(_SHORT_SPAN, len(steps) // 4), 0.0125) if is_even else None
    span = short or _mean_span(timestamps, len(steps) // 4, 0.1, least_share=0)
    step = float(np.median(steps))
    if is_even and span and span > 1000 * step and nearest_usual_rate(1 / step, 0.01):
        return 1 / step  # seconds, in runs so short that every span holds a long pause
    return 1 / span if span else None


def _mean_span(
    timestamps: Floats, lag: int, spread: float, least_share: float = 0.6
) -> float | None:
    """The time for each sample, over those spans of `lag` samples that lie near their median."""
    lag = max(lag, 1)
    spans = timestamps[lag:] - timestamps[:-lag]
    spans = np.sort(spans[np.isfinite(spans)])
    if not len(spans) or (middle := spans[len(spans) // 2]) < 1e-9:
        return None
    usual = spans[np.abs(spans - middle) <= spread * middle]
    return float(usual.mean() / lag) if len(usual) > least_share * len(spans) else None


def other_rate(timestamps: Floats, stated: float) -> RateFinding | None:
    """Test each sample's timestamp, in seconds, for a rate slightly off the stated one.

    A slow clock stretches every span of samples, and losses only those in which they lie.
    """
    measured = rate_of(timestamps)
    if len(timestamps) < 2 * _SHORT_SPAN or not measured or abs(measured / stated - 1) <= _DRIFT:
        return None

    def stretches(lag: int) -> Floats:
        """Of the spans: 0 at the stated rate, and 1 at the measured one."""
        spans = (timestamps[lag:] - timestamps[:-lag]) / lag
        return (spans[np.isfinite(spans)] - 1 / stated) / (1 / measured - 1 / stated)

    long = stretches(len(timestamps) // 4)
    short = stretches(_SHORT_SPAN)
    if not (len(long) and len(short)) or np.quantile(long, 0.1) < 0.5:
        return None  # jitter, or a few long gaps
    usual = nearest_usual_rate(measured, 0.004)
    low, middle, high = np.quantile(short, [0.4, 0.5, 0.6])
    # Jitter and bursts can swamp a short span. Then only a usual rate is a second fact.
    is_swamped = high - low > 1 or abs(middle) > 3
    if measured > stated or (bool(usual) if is_swamped else middle > 0.6):
        return RateFinding(usual or round(measured, 1), is_sure=True)
    return RateFinding(usual or round(measured, 1), is_sure=False) if usual or is_swamped else None


def nominal_rate(measured: float) -> float:
    """Round a measured rate to the device's setting, since no two clocks quite agree."""
    if abs(measured / max(round(measured), 1) - 1) < 1e-4:
        return float(round(measured))
    return nearest_usual_rate(measured, _DRIFT) or round(measured, 3)


def settled_rate(stated: float) -> float:
    """A file's own rate, without the rounding of its header, which makes 100 Hz into 99.9999."""
    is_rounded = abs(stated - round(stated)) < 1e-5 * stated or 0.999 * MIN_RATE < stated < MIN_RATE
    return float(round(stated)) if is_rounded else stated
