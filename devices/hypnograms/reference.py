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

    def __init__(
        self, path: Path, options: HypnogramOptions, recording: SourceSpec, *, manual: bool = False
    ) -> None:
        """With `manual`, a review's automatic stages are left out, as they are no labels."""
        self._name = path.name
        self._file = read_hypnogram(path, **vars(options))
        if manual and self._file.automatic:
            self._file = self._file.without_automatic()
        self._recording = recording

    @property
    def credit(self) -> str:
        """Whose stages these are."""
        scorer = self._file.scorer
        if n_automatic := len(self._file.automatic):
            n_epochs = len(self._file.stages)
            scorer = f"{n_automatic} of {n_epochs} epochs automatic, the rest by {scorer or '?'}"
        return f"{self._name} ({scorer})" if scorer else self._name

    def notes(self) -> list[tuple[float, str]]:
        """The scorer's events, such as lights off, timed as the recording's own annotations."""
        info, seconds = self._whole
        offset = self._file.offset_in(info.start, seconds) + info.onset
        return [(onset + offset, label) for onset, label in self._file.events]

    def artefacts(self, part: StreamInfo, n_epochs: int) -> frozenset[int]:
        """The part's epochs that overlap one which the scorer marked as an artefact."""
        if not self._file.artefacts:
            return frozenset()
        info, seconds = self._whole
        offset = self._file.offset_in(info.start, seconds) - part.skipped
        ends = (
            onset + offset + s for onset in self._file.artefacts for s in (1, EPOCH_SECONDS - 1)
        )
        return frozenset(int(t // EPOCH_SECONDS) for t in ends if 0 <= t < n_epochs * EPOCH_SECONDS)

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
