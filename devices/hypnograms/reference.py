"""A scorer's hypnogram, laid on a recording of which only a part may be wanted."""

import math
import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.memory import is_in_memory
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.sources import is_file, open_source
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName
from hypnostream.streamer.session import extent_of
from hypnostream.streamer.stream import StreamInfo


class AlignedReference:
    """A part is aligned as its whole recording is, since only the whole's length can show two
    time zones or another night's hypnogram.
    """

    def __init__(
        self, path: Path, reading: HypnogramOptions, recording: Any, options: SourceOptions
    ) -> None:
        self._scoring = read_hypnogram(path, **vars(reading))
        self._recording, self._options = recording, options

    def notes(self) -> list[tuple[float, str]]:
        """The scorer's events, such as lights off, timed as the recording's own annotations."""
        info, seconds = self._whole
        events = self._scoring.events_beside(info.start, seconds)
        return [(onset + info.onset, label) for onset, label in events]

    def stages(
        self, part: StreamInfo, n_epochs: int, duration: float | None
    ) -> tuple[list[StageName | None], list[str]]:
        """Of the part that the options and the `duration` cut out, and any warnings."""
        limit = duration if self._options.end is None else 0
        if limit is None or not self._can_be_read_again:
            return self._scoring.fitted_to(n_epochs, part.start, limit, part.skipped)
        to_the_end = max(int((self._whole[1] - part.skipped) // EPOCH_SECONDS), n_epochs)
        stages, doubts = self._scoring.fitted_to(to_the_end, part.start, None, part.skipped)
        return stages[:n_epochs], doubts

    @property
    def _can_be_read_again(self) -> bool:
        if isinstance(self._recording, str | os.PathLike):
            return is_file(os.fspath(self._recording))
        return is_in_memory(self._recording)

    @cached_property
    def _whole(self) -> tuple[StreamInfo, float]:
        uncut = replace(self._options, start=None, end=None, speed=math.inf)
        return extent_of(open_source(self._recording, uncut))
