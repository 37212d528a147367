"""Sleep quality in the monitor: every ten seconds while the wearer is awake."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hypnostream.models.quality.baseline import BaselineComparison
from hypnostream.models.quality.clean_seconds import LEAST_CLEAN_S, CleanSeconds, Second
from hypnostream.models.quality.enrolment import Enrolment
from hypnostream.models.quality.levels import TOP_HZ
from hypnostream.streamer.messages import Eyes, Message, SleepQuality, Stage
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.smoothing import KalmanSmoother
from hypnostream.streamer.stream import StreamInfo

_INTERVAL_S = 10
_RECENT_S = 180  # the clean seconds that a result needs must be among these


@dataclass(frozen=True)
class LiveQuality:
    eyes: Eyes
    enrolments: Sequence[Enrolment] | None = None

    def start(self, info: StreamInfo) -> "_Running":
        return _Running(BaselineComparison(info, self.eyes, self.enrolments), info)


class _Running:
    def __init__(self, comparison: BaselineComparison, info: StreamInfo) -> None:
        self.name = comparison.model.name
        self._comparison = comparison
        self._seconds = CleanSeconds(comparison.model, info.channels)
        self._shape = len(comparison.model.channels), TOP_HZ + 1
        self._stage: Stage | None = None
        self._clean: deque[bool] = deque(maxlen=_RECENT_S)
        self._begin()

    def _begin(self) -> None:
        # The LDS runs on power, not on DE, because the models learned from mean power.
        self._smoother = KalmanSmoother(self._shape)
        self._clean.clear()

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[SleepQuality]:
        stages = {message.t: message for message in earlier if isinstance(message, Stage)}
        results = []
        for second in self._seconds.push(seconds):
            self._stage = stages.get(second.end, self._stage)
            if self._stage and self._stage.stage not in ("W", None):
                if self._clean:
                    self._begin()
                continue
            self._clean.append(second.spectra is not None)
            spectra = np.full(self._shape, np.nan) if second.spectra is None else second.spectra
            smoothed = self._smoother.step(spectra)
            if second.end % _INTERVAL_S == 0:
                reason = self._obstacle(second)
                t = float(second.end)
                comparison = self._comparison
                results.append(
                    comparison.no_verdict(t, reason)
                    if reason
                    else comparison.message(t, comparison.verdict(smoothed))
                )
        return results

    def _obstacle(self, second: Second) -> str | None:
        if not second.has_contact:
            name, fault = next(iter(second.faults.items()))
            return f"Bad signal at {name} ({fault}). Check that electrode."
        if self._stage and self._stage.stage is None:
            return f"Not known to be awake. {self._stage.reason}"
        if (clean := sum(self._clean)) < LEAST_CLEAN_S:
            return f"Collecting: {clean} of {LEAST_CLEAN_S} clean seconds."
        return None
