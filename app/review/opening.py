"""Stages a recording for review, and opens the file that takes the scorer's changes."""

import getpass
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from hypnostream.devices.datasets.discovery import review_of
from hypnostream.devices.hypnograms.readers.review import (
    AUTOMATIC,
    Review,
    ScoredEpoch,
    is_a_review,
    read_review,
)
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.output import Outputs
from hypnostream.review.content import PageContent
from hypnostream.review.editor import Editor
from hypnostream.review.signals import NightSignals
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.storage.lock import locked
from hypnostream.studies.reporter import Reporter

_LONGEST_NAME = 60


@dataclass(frozen=True)
class ReviewRequest:
    """Each field is the argument of `review` with that name."""

    recording: str
    scorer: str | None = None
    output: Path | None = None
    stages: Path | None = None
    reference: Path | None = None
    blind: bool = False

    @contextmanager
    def opened(self, stager: RecordingScorer, reporter: Reporter) -> Iterator[PageContent]:
        """Whatever can be refused is refused before the night is staged."""
        name = _checked_name(self.scorer)
        spec = SourceSpec.parse(self.recording)
        if not spec.path:
            raise InputError("`review` takes a file. Make one with `monitor --record night.bdf`.")
        stager.scoring.refuse_without(self.stages or self.reference, "--stages or --reference")
        path = self.output or review_of(spec.path if spec.path.name else spec.path.absolute())
        self._claim(path, [*spec.files, self.stages, self.reference, *stager.model.paths])
        with locked(path), tempfile.TemporaryFile() as file:
            signals = NightSignals(file, stager.mains)
            with reporter.working("Staging"):
                night = stager.score(
                    self.recording, self.reference, (), self.stages, signals.kept_from
                )
            editor = Editor(path, name, Review(self._unreviewed(night), night.stream.start))
            # The model's own doubts would give its stages away.
            warnings = [*_shared(editor), *(night.notices if self.blind else night.warnings)]
            for warning in warnings:
                reporter.warn(warning)
            yield PageContent(night, signals, editor, self.blind, warnings)

    def _claim(self, path: Path, inputs: list[Path | None]) -> None:
        if path.suffix.lower() != ".csv":
            raise InputError(f"--output is {path}. End the name in .csv.")
        try:
            Outputs(inputs, overwrite=False).claim(path, is_own=True)
        except InputError as error:
            raise InputError(f"{error} --output names the file for the review.") from None
        if path.exists():
            read_review(path)
            if self.stages:
                raise InputError(
                    f"{path} holds a review. Leave out --stages to go on with it, or begin another "
                    "with --output."
                )

    def _unreviewed(self, night: Night) -> list[ScoredEpoch]:
        """A second reading of a review keeps the record of who scored what."""
        if self.stages and is_a_review(self.stages):
            earlier = read_review(self.stages).epochs[: len(night.stages)]
            return earlier + [ScoredEpoch(None, AUTOMATIC)] * (len(night.stages) - len(earlier))
        scorer = night.scorer or f"{AUTOMATIC} ({night.model})"
        return [ScoredEpoch(stage, scorer) for stage in night.stages]


def _checked_name(given: str | None) -> str:
    name = " ".join((given or "").split())
    if given is None:
        with suppress(OSError, KeyError):
            name = getpass.getuser()
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()) or name.startswith(AUTOMATIC):
        raise InputError(f"{name[:70]!r} cannot be the scorer's name. Pass yours as --scorer.")
    return name


def _shared(editor: Editor) -> list[str]:
    others = {each.scorer for each in editor.epochs()[1] if each.reviewed} - {editor.scorer}
    if not others:
        return []
    return [
        f"{editor.path.name} holds the work of {' and '.join(sorted(others))}, which your changes "
        "will replace. To score apart from it, pass --output."
    ]
