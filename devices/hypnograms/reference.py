"""Aligns a scorer's hypnogram with a recording, or with the part of it that is used."""

from functools import cached_property
from pathlib import Path

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.options import HypnogramOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, Hypnogram
from hypnostream.streamer.sources import extent_of
from hypnostream.streamer.stream import StreamInfo


class AlignedReference:
    """A scorer's hypnogram file, aligned with a recording or with a part of it.

    A part is aligned as its whole recording is, since only the whole's length can reveal two time
    zones or another night's hypnogram.
    """

    def __init__(self, path: Path, options: HypnogramOptions, recording: SourceSpec) -> None:
        self._file = read_hypnogram(path, **vars(options))
        self._recording = recording

    def notes(self) -> list[tuple[float, str]]:
        """The scorer's events, such as lights off, timed as the recording's own annotations."""
        info, seconds = self._whole
        events = self._file.events_beside(info.start, seconds)
        return [(onset + info.onset, label) for onset, label in events]

    def hypnogram(
        self, part: StreamInfo, n_epochs: int, duration: float | None
    ) -> tuple[Hypnogram, list[str]]:
        """The stages of the part that the options and `duration` select, and any warnings."""
        limit = duration if self._recording.options.end is None else 0
        epochs = n_epochs
        if limit is not None and self._recording.kind in ("file", "memory"):  # can be read again
            epochs = max(int((self._whole[1] - part.skipped) // EPOCH_SECONDS), n_epochs)
            limit = None
        stages, warnings = self._file.fitted_to(epochs, part.start, limit, part.skipped)
        return Hypnogram(stages[:n_epochs], part.start, self._file.scorer), warnings

    @cached_property
    def _whole(self) -> tuple[StreamInfo, float]:
        return extent_of(self._recording.with_options(start=None, end=None).at_full_speed().open())
