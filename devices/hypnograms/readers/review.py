"""The hypnogram that `review` saves: a CSV with a row for each epoch, and who scored it."""

from contextlib import suppress
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

from hypnostream.devices.hypnograms.labels import is_blank, is_word, stage_of_word
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile
from hypnostream.devices.options import HypnogramOptions
from hypnostream.devices.parsing.encoding import read_short_list
from hypnostream.devices.parsing.header_row import headed_rows
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName

AUTOMATIC = "automatic"  # begins the scorer's name where the stage is still a model's
_UNSCORED = "UNS"


@dataclass(frozen=True)
class ScoredEpoch:
    stage: StageName | None
    scorer: str
    replaced: str = ""  # the stage before this scorer's, as it is written
    artefact: str = ""  # who marked it as one
    reviewed: str = ""  # when this scorer gave or confirmed the stage

    @property
    def is_automatic(self) -> bool:
        return self.scorer.startswith(AUTOMATIC)

    @property
    def label(self) -> str:
        return self.stage or _UNSCORED


@dataclass(frozen=True)
class Review:
    epochs: list[ScoredEpoch]
    start: datetime | None

    def as_rows(self) -> list[list[object]]:
        rows: list[list[object]] = [[*_HEADINGS]]
        for number, epoch in enumerate(self.epochs):
            onset = number * EPOCH_SECONDS
            time = (self.start + timedelta(seconds=onset)).isoformat() if self.start else ""
            scoring = epoch.label, epoch.scorer, epoch.replaced, epoch.artefact, epoch.reviewed
            rows.append([number, onset, EPOCH_SECONDS, time, *scoring])
        return rows


_HEADINGS = ("epoch", "onset", "duration", "time", *(field.name for field in fields(ScoredEpoch)))
_REQUIRED = {"epoch", "stage", "scorer", "replaced", "reviewed"}


def is_a_review(path: Path) -> bool:
    with suppress(InputError):
        return bool(read_review(path))
    return False


def read_review(path: Path) -> Review:
    if not (
        review := _parsed(TextFile(path, read_short_list(path, "a review"), HypnogramOptions()))
    ):
        raise InputError(
            f"{path} was not saved by `review`. To start from its stages, pass it as --stages."
        )
    return review


def read(file: TextFile) -> Listing | None:
    """With --column, only that scorer's epochs are scored."""
    if not (review := _parsed(file)):
        return None
    epochs = review.epochs
    names = list(dict.fromkeys(each.scorer for each in epochs if not each.is_automatic))
    if wanted := file.options.column:
        if not (chosen := [name for name in names if name.casefold() == wanted.casefold()]):
            choices = ", ".join(map(repr, names[:6])) or "a model"
            raise InputError(f"{file.name} has no scorer {wanted!r}, only {choices}.")
        names = chosen
        epochs = [each if each.scorer in names else ScoredEpoch(None, "") for each in epochs]
    onsets = np.arange(len(epochs), dtype=float) * EPOCH_SECONDS
    listing = Listing(
        "Hypnostream review",
        [each.label for each in epochs],
        onsets,
        np.full(len(epochs), float(EPOCH_SECONDS)),
        start=review.start,
        scorer=" and ".join(names) or None,
        automatic=onsets[[each.is_automatic for each in epochs]].tolist(),
        artefacts=onsets[[bool(each.artefact) for each in review.epochs]].tolist(),
    )
    if n_automatic := len(listing.automatic):
        listing.warnings.append(
            f"In {file.name}, {len(epochs) - n_automatic} of {len(epochs)} epochs were reviewed. "
            "The others are automatic, which flatters any agreement with the model."
        )
    return listing


def _parsed(file: TextFile) -> Review | None:
    """None unless it has our headings. A spreadsheet may have saved it, or sorted it."""
    if not all(heading in file.head.lower() for heading in _REQUIRED):
        return None
    written, rows, _ = headed_rows(filter(str.strip, file.lines), _REQUIRED.issubset)
    if not _REQUIRED.issubset(headings := [heading.lower() for heading in written]):
        return None
    by_number = {}
    for count, cells in enumerate(filter(any, rows), 1):
        row = dict.fromkeys(_HEADINGS, "") | dict(zip(headings, cells, strict=False))
        is_a_stage = is_word(row["stage"]) or is_blank(row["stage"])
        by_number[row["epoch"].removesuffix(".0")] = row
        if not is_a_stage or len(by_number) < count:
            raise InputError(
                f"{file.name} has the row {','.join(cells)[:50]!r}. Give each epoch one row, "
                "with W, N1, N2, N3, REM or UNS."
            )
    if missing := [n for n in range(len(by_number) or 1) if str(n) not in by_number]:
        raise InputError(f"{file.name} has no row for epoch {missing[0]}. Put it back, as UNS.")
    epochs = [
        ScoredEpoch(
            stage_of_word(row["stage"]),
            row["scorer"].removeprefix("'"),
            row["replaced"],
            ""
            if row["artefact"].lower() in ("0", "false", "no")
            else row["artefact"].removeprefix("'"),
            row["reviewed"],
        )
        for row in (by_number[str(number)] for number in range(len(by_number)))
    ]
    with suppress(ValueError):
        return Review(epochs, datetime.fromisoformat(by_number["0"]["time"]).replace(tzinfo=None))
    return Review(epochs, None)
