"""The controls of an interactive replay: its speed, and seeking."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from hypnostream.dashboards.text.words import clock
from hypnostream.devices.timing.pacing import TICK_S, Pacer
from hypnostream.monitoring.replay.prefetch import PrefetchedStager, Prefetcher
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.commands import CANNOT_SEEK, Landmark, Seek
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, Hypnogram, StageName
from hypnostream.streamer.session import Run
from hypnostream.streamer.stream import Source

_LEAD_IN_EPOCHS = 2  # in which the filters settle, and the detectors find their baseline
_POLL_S = 0.025


class Player:
    """Paces a recording, and carries out the session's `SetSpeed` and `Seek` commands."""

    def __init__(self, speed: float, seeker: "Seeker | None" = None) -> None:
        self.notice = ""  # for the screen: why a seek failed, or is taking long
        self._pacer = Pacer(speed, most_lag=TICK_S)  # so a pause is not made up for
        self._seeker = seeker

    @property
    def speed(self) -> float:
        return self._pacer.speed

    @property
    def can_seek(self) -> bool:
        return self._seeker is not None

    def paced(self, source: Source) -> Source:
        return self._pacer.paced(source)

    def set_speed(self, speed: float) -> None:
        self._pacer.speed = speed

    def seek(self, command: Seek, t: float, should_stop: Callable[[], bool]) -> Run | None:
        def may_wait(epochs_read: int) -> bool:
            self.notice = f"Reading ahead, at {clock(epochs_read * EPOCH_SECONDS)}."
            time.sleep(_POLL_S)
            return not should_stop()

        if not self._seeker:
            self.notice = CANNOT_SEEK
            return None
        try:
            epochs = self._seeker.locate(command.target, t, may_wait)
        except InputError as error:
            self.notice = "" if should_stop() else str(error)
            return None
        run = self._seeker.run_after(epochs)
        source = self._pacer.paced(run.source, epochs * EPOCH_SECONDS)
        is_at_the_end = not self._seeker.has_read(epochs + 1, may_wait)
        self.notice = "That is the last epoch. Space or q ends the replay." if is_at_the_end else ""
        return run._replace(source=source, is_at_the_end=is_at_the_end)

    def close(self) -> None:
        if self._seeker:
            self._seeker.prefetcher.close()


@dataclass(frozen=True)
class Seeker:
    """Finds a position in a recording, and prepares the run that goes on from it.

    The stages after a seek are the prefetcher's, and so those of an unbroken replay.
    """

    prefetcher: Prefetcher
    new_pipeline: Callable[[Model, Sequence[StageName | None]], Pipeline]
    reference: Hypnogram | None
    spectra: deque[Floats]  # the screen's, which a seek rewinds

    def locate(self, target: float | Landmark, t: float, may_wait: Callable[[int], bool]) -> int:
        """The number of epochs before the target. `may_wait` is called while reading ahead."""
        self.prefetcher.start()
        now = t / EPOCH_SECONDS
        match target:
            case "previous_epoch":
                epochs = math.ceil(now) - 1
            case "next_epoch":
                epochs = int(now) + 1
            case "next_change":
                epochs = 1 + self._first(self._is_change, max(int(now), 1), may_wait, "change")
            case "next_disagreement":
                if not self.reference:
                    raise InputError("There is no scorer to differ from. Start with --reference.")
                epochs = 1 + self._first(self._is_disputed, int(now), may_wait, "disagreement")
            case _:
                epochs = math.ceil(target / EPOCH_SECONDS)
        epochs = max(epochs, 1)
        if not self.has_read(epochs, may_wait):
            raise InputError("The recording ends before that.")
        return epochs

    def run_after(self, epochs: int) -> Run:
        prefetcher = self.prefetcher
        first = max(epochs - _LEAD_IN_EPOCHS, 0)
        self.spectra.clear()
        self.spectra.extend(list(prefetcher.spectra)[:first])
        stages = [message.stage for message in prefetcher.messages[:first]]
        return Run(
            self.new_pipeline(PrefetchedStager(prefetcher), stages),
            prefetcher.signal(first * EPOCH_SECONDS, epochs * EPOCH_SECONDS),
            prefetcher.signal(epochs * EPOCH_SECONDS),
        )

    def _first(
        self, is_it: Callable[[int], bool], epoch: int, may_wait: Callable[[int], bool], what: str
    ) -> int:
        while self.has_read(epoch + 1, may_wait):
            if is_it(epoch):
                return epoch
            epoch += 1
        raise InputError(f"There is no further {what}.")

    def _is_change(self, epoch: int) -> bool:
        messages = self.prefetcher.messages
        return messages[epoch].stage != messages[epoch - 1].stage

    def _is_disputed(self, epoch: int) -> bool:
        ours = self.prefetcher.messages[epoch].stage
        theirs = self.reference.stage_at(epoch) if self.reference else None
        return None not in (ours, theirs) and ours != theirs

    def has_read(self, epochs: int, may_wait: Callable[[int], bool]) -> bool:
        messages = self.prefetcher.messages
        while len(messages) < epochs and not self.prefetcher.is_done and may_wait(len(messages)):
            pass
        return len(messages) >= epochs
