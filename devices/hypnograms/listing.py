"""The output of every hypnogram reader: labels as they were written, with their times."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import StageName


class NoStagesError(InputError):
    """The file is not a hypnogram at all."""


def no_stages(name: str, appearance: str | None = None) -> NoStagesError:
    finding = f"looks like {appearance}, and holds" if appearance else "holds"
    return NoStagesError(f"{name} {finding} no sleep stages. List them as W, N1, N2, N3 and REM.")


@dataclass
class Listing:
    """Stages, and any events among them. Without onsets or durations, each row is an epoch."""

    format: str
    labels: list[str]
    onsets: Floats | None = None  # in seconds from `start`
    durations: Floats | None = None  # NaN for a row that has none
    repeats: Integers | None = None  # how many rows without times each label stands for
    epoch_length: float | None = None  # as the file states it
    is_numbered: bool = False  # so that its onsets rest on the length of an epoch
    start: datetime | None = None
    scorer: str | None = None  # where the file has several
    legend: Mapping[str, StageName | None] = field(default_factory=dict)  # by `plain_label`
    automatic: list[float] = field(default_factory=list)  # the onsets of a model's stages
    artefacts: list[float] = field(default_factory=list)  # the onsets of epochs marked as such
    notes: list[str] = field(default_factory=list)  # what was taken for what, and why
    warnings: list[str] = field(default_factory=list)
