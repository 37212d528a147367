"""Compares foretold peaks with the phase that a zero-phase filter gives in hindsight."""

from collections.abc import Sequence

import numpy as np

from hypnostream.models.features.derivations import derive
from hypnostream.models.features.slow_phase import analytic_signal, value_at, without_phase_shift
from hypnostream.models.upstates.predictor import upstate_derivations
from hypnostream.streamer.messages import Message, Upstate
from hypnostream.streamer.results.scored_night import WAVE_TIMES, NightUpstates
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo, samples_before

_AROUND_S = 8  # in which the filters settle


class UpstateLog:
    """An observer that measures each up-state once the signal around it has come."""

    def __init__(self, *, invert: bool = False) -> None:
        self._sign = -1 if invert else 1
        self._waiting: list[Upstate] = []
        self._found: list[Upstate] = []
        self._phases: list[float] = []
        self._sum_of_waves = np.zeros(len(WAVE_TIMES))

    def start(self, info: StreamInfo) -> None:
        self._measure(np.inf)
        self._rate = info.rate
        self._derivations = {each.name: each for each in upstate_derivations(info.channels)}
        self._samples = np.empty((len(self._derivations), 0))
        self._origin = 0.0  # of those samples

    def observe(self, seconds: Seconds, results: Sequence[Message]) -> None:
        self._waiting += [each for each in results if isinstance(each, Upstate)]
        derived = derive(seconds.filtered, self._derivations.values())
        kept = self._samples[:, -round((2 * _AROUND_S + 2) * self._rate) :]
        self._samples = np.hstack([kept, self._sign * derived])
        self._origin = (samples_before(seconds.start, self._rate) - kept.shape[1]) / self._rate
        self._measure(seconds.start + len(seconds) - _AROUND_S)

    def upstates(self) -> NightUpstates:
        self._measure(np.inf)
        mean = self._sum_of_waves / max(len(self._found), 1)
        return NightUpstates(self._found, np.degrees(self._phases), mean, self._sign < 0)

    def _measure(self, until: float) -> None:
        while self._waiting and self._waiting[0].at <= until:
            upstate = self._waiting.pop(0)
            row = list(self._derivations).index(upstate.derivation)
            place = (upstate.at - self._origin) * self._rate
            first = max(round(place - _AROUND_S * self._rate), 0)
            around = self._samples[row, first : round(place + _AROUND_S * self._rate)]
            around = without_phase_shift(around, self._rate)
            times = (place - first) / self._rate + WAVE_TIMES
            slow = value_at(analytic_signal(around, self._rate), self._rate, times)
            self._found.append(upstate)
            self._phases.append(float(np.angle(slow[len(slow) // 2])))
            self._sum_of_waves += value_at(around, self._rate, times)
