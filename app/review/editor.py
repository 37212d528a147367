"""Applies a scorer's changes to the review's file. Each is on disk before it is shown."""

import threading
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from hypnostream.devices.hypnograms.readers.review import Review, ScoredEpoch, read_review
from hypnostream.scoring.exports import csv_text
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import StageName
from hypnostream.streamer.storage.atomic import write_atomically

_SAME_START_S = 1


class _Change(NamedTuple):
    epoch: int
    before: ScoredEpoch
    after: ScoredEpoch


class Editor:
    """The one writer of a review's file, which all the browser's tabs share.

    The file is made at the first change. If another program saves it, it is read again.
    """

    def __init__(self, path: Path, scorer: str, unreviewed: Review) -> None:
        """`unreviewed` has the stages to begin with, where the file has none."""
        self.path = path
        self.scorer = scorer
        self._unreviewed = unreviewed
        self._review = unreviewed
        self._stamp: tuple[int, int] | None = None  # of the file, as it was read or written
        self._revision = 0
        self._changes: list[_Change] = []
        self._lock = threading.Lock()
        self._read_if_changed()

    def epochs(self) -> tuple[int, list[ScoredEpoch]]:
        """A number that grows with each change, and the recording's epochs."""
        with self._lock:
            self._read_if_changed()
            return self._revision, self._review.epochs[: len(self._unreviewed.epochs)]

    def set_stage(self, epoch: int, stage: StageName | None) -> int:
        """Give or confirm a stage. Returns a number for `undo`."""

        def scored(before: ScoredEpoch) -> ScoredEpoch:
            is_own = before.scorer == self.scorer and before.reviewed
            return replace(
                before,
                stage=stage,
                scorer=self.scorer,
                replaced=before.replaced if is_own else before.label,
                reviewed=datetime.now().astimezone().isoformat(timespec="seconds"),
            )

        return self._change(epoch, scored)

    def toggle_artefact(self, epoch: int) -> int:
        return self._change(
            epoch, lambda it: replace(it, artefact="" if it.artefact else self.scorer)
        )

    def undo(self, number: int) -> int:
        """Take a change back, unless a later one would be lost. Returns its epoch."""
        if not 0 <= number < len(self._changes):
            raise InputError("There is no such change to undo. Set the stage again instead.")
        change = self._changes[number]

        def restored(now: ScoredEpoch) -> ScoredEpoch:
            if now != change.after:
                raise InputError(
                    f"Epoch {change.epoch} has since been changed elsewhere. Set its stage again."
                )
            return change.before

        self._change(change.epoch, restored)
        return change.epoch

    def _change(self, epoch: int, edit: Callable[[ScoredEpoch], ScoredEpoch]) -> int:
        if not 0 <= epoch < (count := len(self._unreviewed.epochs)):
            raise InputError(f"There is no epoch {epoch}. Use 0 to {count - 1}.")
        with self._lock:
            self._read_if_changed()
            epochs = list(self._review.epochs)
            change = _Change(epoch, epochs[epoch], edit(epochs[epoch]))
            epochs[epoch] = change.after
            review = replace(self._review, epochs=epochs)
            write_atomically(self.path, csv_text(review.as_rows()).encode("utf-8-sig"))
            self._adopt(review, self._stamp_now())
            self._changes.append(change)
            return len(self._changes) - 1

    def _read_if_changed(self) -> None:
        if (stamp := self._stamp_now()) in (None, self._stamp):
            return
        try:
            stored = read_review(self.path)
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror}. Close it.") from None
        ours = self._unreviewed
        apart = abs(stored.start - ours.start).total_seconds() if stored.start and ours.start else 0
        if apart > _SAME_START_S:
            raise InputError(
                f"{self.path} is of a recording that starts at {stored.start}, and this one at "
                f"{ours.start}. Choose another file with --output."
            )
        # A resumed recording has grown, and --duration may have shortened one.
        self._adopt(replace(ours, epochs=stored.epochs + ours.epochs[len(stored.epochs) :]), stamp)

    def _adopt(self, review: Review, stamp: tuple[int, int] | None) -> None:
        self._review = review
        self._stamp = stamp
        self._revision += 1

    def _stamp_now(self) -> tuple[int, int] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_size
