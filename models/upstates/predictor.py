"""Predicts the phase of the slow oscillation, and sends each large wave's peak ahead of time.

A linear filter maps the last 3 s to the analytic signal of the zero-phase 0.5-2 Hz band,
`HORIZON_S` ahead. Where that crosses the positive real axis, a peak is coming. The waves' shape
differs between people, and so does the error. A second filter therefore measures each peak's phase
in hindsight, and the mean of those errors corrects the prediction.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypnostream.models.features.derivations import Derivation, central_derivations
from hypnostream.models.upstates.tracking import RATE, Filter, Tracked, Tracker, latest
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Message, Stage, Status, Upstate
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import HARMLESS_HZ, StreamInfo, samples_before

WEIGHTS = Path(__file__).with_name("weights.txt")
HORIZON_S = 0.125  # leaves 80 ms after sampling at `RATE`, and 40 ms after a Muse's packet
HISTORY = 3 * RATE
HINDSIGHT = HISTORY // 2  # points, after which a peak's true phase is known
LEAST_INTERVAL_S = 0.5
_LEAST_UV = 10.0
_AMPLITUDE_OVER_S = 60
_ERROR_OVER_S = 600
_PRIOR_PEAKS = 20  # as if so many had been hit exactly
_SURE = 0.7  # the probability of N2 or N3
_HOLD_S = 3  # after bad signal or a burst, until that has left the filter's input


@cache
def shipped_weights() -> Floats:
    """(4, `HISTORY`): real and imaginary taps, ahead and in hindsight; the newest first."""
    return np.loadtxt(WEIGHTS).T


def upstate_derivations(channels: Sequence[str]) -> list[Derivation]:
    """The best ones only, since a fallback's waves may have the other sign."""
    found = central_derivations(channels)
    return [each for each in found if each.rank == found[0].rank]


class Peak(NamedTuple):
    row: int  # of the derivation
    column: int  # among the points, the one that foretold it
    at: float  # in seconds
    amplitude: float  # in µV


class PeakFinder:
    """Foretells the peaks that are larger than the last minute's mean amplitude."""

    def __init__(self, weights: Floats, n_rows: int) -> None:
        self._filters = [Filter(np.ascontiguousarray(it), np.ones(1), n_rows) for it in weights]
        self._delay = Filter(np.eye(HINDSIGHT + 1)[-1], np.ones(1), n_rows)
        self._amplitude = Filter.fading_mean(_AMPLITUDE_OVER_S * RATE, 2 * n_rows)
        self._error = Filter.fading_mean(_ERROR_OVER_S * RATE, 2 * n_rows)
        self._last = np.zeros((2, n_rows, 1))  # the imaginary part, as it was and as corrected
        self._last_disturbed = np.zeros((n_rows, 1), np.intp)

    def push(self, points: Tracked) -> list[Peak]:
        real, imaginary, *in_hindsight = (each.push(points.slow) for each in self._filters)
        last_disturbed = latest(points.is_disturbed, points.numbers, self._last_disturbed)
        self._last_disturbed = last_disturbed[:, -1:]
        is_calm = points.numbers - last_disturbed > _HOLD_S * RATE
        terms = np.vstack([np.sqrt(real**2 + imaginary**2) * is_calm, is_calm])
        total, weight = np.split(self._amplitude.push(terms), 2)
        least = np.where(is_calm, np.maximum(total / np.maximum(weight, 1e-9), _LEAST_UV), np.inf)

        is_peak = (self._before(imaginary, 0) < 0) & (imaginary >= 0) & (real >= least)
        cos, sin = self._mean_error(
            self._delay.push(is_peak.astype(float)) * is_calm, *in_hindsight
        )
        real, imaginary = real * cos - imaginary * sin, real * sin + imaginary * cos
        before = self._before(imaginary, 1)
        peaks = []
        for column, row in np.argwhere(((before < 0) & (imaginary >= 0) & (real >= least)).T):
            since = imaginary[row, column] / (imaginary[row, column] - before[row, column])
            at = (points.numbers[column] - since) / RATE + HORIZON_S
            peaks.append(Peak(int(row), int(column), float(at), float(real[row, column])))
        return peaks

    def _before(self, imaginary: Floats, which: int) -> Floats:
        before = np.hstack([self._last[which], imaginary[:, :-1]])
        self._last[which] = imaginary[:, -1:]
        return before

    def _mean_error(self, was_peak: Floats, real: Floats, imaginary: Floats) -> Floats:
        """The cosine and sine of the phase that past peaks really had, drawn towards 0."""
        share = was_peak / np.sqrt(real**2 + imaginary**2 + 1e-9)
        cos, sin = np.split(self._error.push(np.vstack([real * share, imaginary * share])), 2)
        cos = np.maximum(cos, 0) + _PRIOR_PEAKS / (_ERROR_OVER_S * RATE)
        return np.array([cos, sin]) / np.sqrt(cos**2 + sin**2)


class UpstatePredictor:
    """A model of samples that sends `upstate` in N2 and N3. `invert` flips the derivation."""

    def __init__(self, *, invert: bool = False) -> None:
        self.sign = -1 if invert else 1

    def start(self, info: StreamInfo, mains: Sequence[int]) -> "_Predicting":
        return _Predicting(info, mains, self.sign)


class _Predicting:
    name = "upstates"

    def __init__(self, info: StreamInfo, mains: Sequence[int], sign: int) -> None:
        self._rate = info.rate
        self._derivations = upstate_derivations(info.channels)
        self._tracker = Tracker(info.rate, self._derivations, mains)
        self._finder = PeakFinder(sign * shipped_weights(), len(self._derivations))
        self._is_off = bool(info.highpass and info.highpass.hz > HARMLESS_HZ)
        self._warning = _warning(info, self._derivations[0], is_off=self._is_off)
        self._good_s = np.zeros(len(self._derivations), np.intp)  # in a row
        self._is_deep = False
        self._row: int | None = None  # the derivation that may send, until the next second
        self._last_at = -np.inf

    def push(
        self, samples: Floats, position: int, seconds: Seconds | None, results: Sequence[Message]
    ) -> list[Message]:
        found: list[Message] = []
        if seconds and self._warning:
            found.append(Status(t=seconds.start + 1.0, state="streaming", detail=self._warning))
            self._warning = None
        if self._is_off or not samples.size:
            return found
        earlier_row = self._row
        changes = dict(self._follow(seconds, results)) if seconds else {}
        ends = np.array([*changes])
        rows = [earlier_row, *changes.values()]
        points = self._tracker.push(samples, position)
        for peak in self._finder.push(points) if len(points.numbers) else ():
            known_at = int(points.known_at[peak.column])
            is_chosen = peak.row == rows[np.searchsorted(ends, known_at, "right")]
            if is_chosen and peak.at - self._last_at >= LEAST_INTERVAL_S:
                self._last_at = peak.at
                found.append(
                    Upstate(
                        t=known_at / self._rate,
                        at=round(peak.at, 4),
                        amplitude=round(peak.amplitude, 1),
                        derivation=self._derivations[peak.row].name,
                    )
                )
        return found

    def _follow(
        self, seconds: Seconds, results: Sequence[Message]
    ) -> Iterator[tuple[int, int | None]]:
        """For each second, the samples up to its end, and the derivation that may then send."""
        stages = {round(it.t): _is_deep(it) for it in results if isinstance(it, Stage)}
        is_good = seconds.signal == Signal.GOOD
        by_row = np.array([is_good[:, it.channels].all(axis=1) for it in self._derivations])
        for end, are_good in enumerate(by_row.T, seconds.start + 1):
            if end in stages:
                self._is_deep = stages[end]
            self._good_s = (self._good_s + 1) * are_good
            usable = np.flatnonzero((self._good_s >= _HOLD_S) & self._is_deep)
            self._row = int(usable[0]) if len(usable) else None
            yield samples_before(end, self._rate), self._row


def _is_deep(message: Stage) -> bool:
    shares = message.probabilities or {}
    return message.stage in ("N2", "N3") and shares.get("N2", 0) + shares.get("N3", 0) >= _SURE


def _warning(info: StreamInfo, derivation: Derivation, *, is_off: bool) -> str | None:
    if is_off and info.highpass:
        return (
            f"No up-states are sent, as a high-pass at {info.highpass.hz:g} Hz shifts the slow "
            f"waves' phase. Set the headset's to {HARMLESS_HZ} Hz or less."
        )
    if derivation.is_short:
        return (
            f"Up-states are looked for on {derivation.name}, whose electrodes are too close to "
            "show most slow waves. Add a central one, or one behind the ear."
        )
    if derivation.name.partition("-")[0] in ("TP9", "TP10", "M1", "M2", "A1", "A2"):
        return (
            f"Up-states are looked for on {derivation.name}, an ear, which shows them negative. "
            "They are timed right only with --invert."
        )
    return None
