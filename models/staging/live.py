"""The stager in the monitor: a stage for each epoch, and provisional stages in between."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from hypnostream.models.features.epoch_features import only_eeg
from hypnostream.models.features.extractor import UsableEpochs
from hypnostream.models.staging.ensemble import EnsembleState, StagerEnsemble
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage, StageNow, Status
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, EarlyRem
from hypnostream.streamer.signal.epochs import EpochCutter, Epochs
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo

# Of a fallback derivation. A larger batch is cheaper, but delays the first stage that needs it.
_BACKLOG_EPOCHS = 30


@dataclass(frozen=True)
class LiveStager:
    """An ensemble as a model for the pipeline."""

    ensemble: StagerEnsemble
    warns: bool = True  # or else it sends no `status`
    kind: ClassVar = "stage"

    def start(self, info: StreamInfo) -> "_Staging":
        return _Staging(self.ensemble, info, warns=self.warns)


class _Staging:
    """Fallback derivations are processed in batches between epochs, so no stage waits for them."""

    def __init__(
        self, ensemble: StagerEnsemble, info: StreamInfo, offset: int = 0, *, warns: bool = False
    ) -> None:
        self.name = ensemble.name
        self._warns = warns
        self._state = EnsembleState(ensemble, info, offset=offset)
        self._early_rem = EarlyRem()
        self._skipped: Epochs | None = None  # whose fallbacks are not in the backlog yet
        self._backlog: dict[int, list[UsableEpochs]] = {}  # by derivation
        self._due: list[int] = []  # the derivations with a full batch

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[Stage | Status]:
        return self.stage(seconds.epochs)

    def stage(self, epochs: Epochs | None) -> list[Stage | Status]:
        """Stage these epochs. Without any, use the time for one fallback derivation."""
        if self._skipped:
            for part in self._state.extractor.usable(self._skipped, ~self._state.preferred):
                self._backlog.setdefault(part.row, []).append(part)
            self._skipped = None
            self._due = self._rows_behind(_BACKLOG_EPOCHS)
        elif self._due and not epochs:
            self._catch_up([self._due.pop()])
        if not epochs:
            return []

        self._due = []
        extractor = self._state.extractor
        preferred = self._state.preferred
        found = extractor.push(epochs, preferred)
        if np.isnan(only_eeg(found.features[:, preferred])).any():
            self._catch_up(list(self._backlog))
            found = extractor.complete(found, epochs, ~preferred)
        else:
            self._catch_up(self._rows_behind(2 * _BACKLOG_EPOCHS))  # as in a fast replay
            self._skipped = epochs
        stages = list(self._state.stages(found))
        return [*stages, *self._warnings(stages)] if self._warns else [*stages]

    def _rows_behind(self, epochs: int) -> list[int]:
        return [
            row
            for row, parts in self._backlog.items()
            if parts[-1].numbers[-1] - parts[0].numbers[0] + 1 >= epochs
        ]

    def _catch_up(self, rows: Sequence[int]) -> None:
        for row in rows:
            _, numbers, samples = zip(*self._backlog.pop(row), strict=True)
            batch = UsableEpochs(row, np.concatenate(numbers), np.concatenate(samples))
            [(features, _)] = self._state.extractor.describe([batch])
            self._state.update(row, batch.numbers, features)

    def _warnings(self, stages: Sequence[Stage]) -> Iterator[Status]:
        if found := self._state.extractor.highpass_warning(self._state.preferred):
            epoch, detail = found
            yield Status(t=self._state.end_of(epoch), state="streaming", detail=detail)
        for each in stages:
            p_rem = (each.probabilities or {}).get("REM", 0)
            if warning := self._early_rem.push(each.stage, p_rem):
                yield Status(t=each.t, state="streaming", detail=warning)


@dataclass(frozen=True)
class ProvisionalStager:
    """Sends the stage of the last 30 s every few seconds. It runs after the stager.

    The night is staged once more for each offset of the epochs. So every prediction rests on whole
    epochs that do not overlap, as in training, and the regular stages are not affected.
    """

    ensemble: StagerEnsemble
    every: int

    def __post_init__(self) -> None:
        if self.every not in range(1, EPOCH_SECONDS + 1):
            raise InputError(f"--every is {self.every}. Pass whole seconds from 1 to 30.")

    def start(self, info: StreamInfo) -> "_ShiftedStaging":
        return _ShiftedStaging(self.ensemble, int(self.every), info)


class _ShiftedStaging:
    def __init__(self, ensemble: StagerEnsemble, every: int, info: StreamInfo) -> None:
        self.name = f"{ensemble.name}, every {every} s"
        self._every = every
        self._rate = info.rate
        offsets = {every * step % EPOCH_SECONDS for step in range(EPOCH_SECONDS)} - {0}
        self._stagings = {offset: _Staging(ensemble, info, offset) for offset in sorted(offsets)}
        self._cutters: dict[int, EpochCutter] = {}

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[StageNow]:
        found = list(earlier)
        for offset, staging in self._stagings.items():
            if offset not in self._cutters:
                self._cutters[offset] = EpochCutter(self._rate, seconds.start, offset)
            epochs = self._cutters[offset].push(seconds.filtered, seconds.signal, seconds.lost)
            found += staging.stage(epochs)
        return [
            StageNow(t=it.t, stage=it.stage, probabilities=it.probabilities, reason=it.reason)
            for it in found
            if isinstance(it, Stage) and it.t >= EPOCH_SECONDS and it.t % self._every == 0
        ]
