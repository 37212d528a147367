"""A provisional stage every few seconds, from the last 30."""

from collections.abc import Sequence
from dataclasses import dataclass

from hypnostream.models.staging.ensemble import StagerEnsemble
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Message, Stage, StageNow
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo


@dataclass(frozen=True)
class Provisional:
    """Goes after its `panel` in the pipeline.

    The night is staged once more for each offset of the epochs. So every answer rests on whole
    epochs that do not overlap, as in training, and the real stages are not touched.
    """

    panel: StagerEnsemble
    every: int

    def __post_init__(self) -> None:
        if self.every not in range(1, EPOCH_SECONDS + 1):
            raise InputError(f"--every is {self.every}. Pass whole seconds from 1 to 30.")

    def start(self, info: StreamInfo) -> "_Offsets":
        return _Offsets(self.panel, int(self.every), info)


class _Offsets:
    def __init__(self, panel: StagerEnsemble, every: int, info: StreamInfo) -> None:
        self.name, self._every = f"{panel.name}, every {every} s", every
        offsets = {every * step % EPOCH_SECONDS for step in range(EPOCH_SECONDS)} - {0}
        self._stagings = [panel.start(info, offset) for offset in sorted(offsets)]

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[StageNow]:
        shifted = [it for staging in self._stagings for it in staging.push(seconds, ())]
        return [
            StageNow(t=it.t, stage=it.stage, probabilities=it.probabilities, reason=it.reason)
            for it in (*earlier, *shifted)
            if isinstance(it, Stage) and it.t >= EPOCH_SECONDS and it.t % self._every == 0
        ]
