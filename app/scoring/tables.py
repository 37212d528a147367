"""The tidy tables of `--tables`, which docs/tables.md defines."""

import io
import tempfile
import zipfile
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import IO, Self, TypeAlias

from hypnostream.scoring.exports import cell, csv_text, onset_of
from hypnostream.scoring.own_files import OwnFiles
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.cycles import sleep_cycles, transitions
from hypnostream.streamer.results.event_figures import COUNTED_IN, FAST_SPINDLE_HZ
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, STAGES
from hypnostream.streamer.results.night_record import StudyLabels, staged_events
from hypnostream.streamer.results.scored_night import FREQUENCIES, NIGHT_BANDS, ScoredNight
from hypnostream.streamer.results.spectra import (
    clean_epochs,
    delta_in_nrem,
    epoch_powers,
    slow_wave_activity,
    stage_spectra,
)

_Rows: TypeAlias = Iterator[Mapping[str, object]]
_EPOCH_MIN = EPOCH_SECONDS / 60
_OF_THE_NIGHT = ("recording", "person", "session", "condition")


def _epochs(night: ScoredNight) -> _Rows:
    cycles = enumerate(sleep_cycles(night.stages), 1)
    cycle_of = {epoch: number for number, cycle in cycles for epoch in cycle.epochs}
    rows = [
        {
            "epoch": epoch,
            "onset": cell(onset_of(night, epoch)),
            "stage": stage or "UNS",
            "cycle": cycle_of.get(epoch),
            **{f"p_{name}": cell(p, ".4f") for name, p in zip(STAGES, shares, strict=True)},
        }
        for epoch, (stage, shares) in enumerate(zip(night.stages, night.probabilities, strict=True))
    ]
    if not night.analyses:
        yield from rows
    for name, analysis in night.analyses.items():
        powers = epoch_powers(night, analysis)
        is_clean = clean_epochs(night, analysis)
        for epoch, row in enumerate(rows):
            marked = ["marked"] if epoch in night.excluded else []
            searched = 0 if marked else analysis.events.watched[epoch] * EPOCH_SECONDS
            yield {
                **row,
                "derivation": name,
                "clean": int(is_clean[epoch]),
                **{band: cell(own[epoch], ".5g") for band, own in powers.items()},
                "searched_s": round(searched),
                "artefacts": " ".join([*marked, *analysis.artefacts.get(epoch, ())]),
            }


def _spectra(night: ScoredNight) -> _Rows:
    for name, analysis in night.analyses.items():
        for stage, spectrum in stage_spectra(night, analysis).items():
            for frequency, density in zip(FREQUENCIES, spectrum.density, strict=True):
                yield {
                    "derivation": name,
                    "stage": stage,
                    "frequency": cell(frequency),
                    "density": cell(density, ".5g"),
                    "epochs": spectrum.epochs,
                }


def _events(night: ScoredNight) -> _Rows:
    for analysis in night.analyses.values():
        for event in staged_events(night, analysis.events):
            epoch = int(event.onset // EPOCH_SECONDS)
            speed = "fast" if event.frequency >= FAST_SPINDLE_HZ else "slow"
            yield {
                **vars(event),
                "onset": round(night.stream.skipped + event.onset, 3),
                "peak": round(night.stream.skipped + event.peak, 3),
                "epoch": epoch,
                "stage": event.stage or "UNS",
                "subtype": speed if event.type == "spindle" else None,
                "coupled": int(event.coupled),
                "counted": int(
                    event.stage in COUNTED_IN[event.type] and epoch not in night.excluded
                ),
            }


def _cycles(night: ScoredNight) -> _Rows:
    deltas = {name: delta_in_nrem(night, each) for name, each in night.analyses.items()}
    for name in deltas or [""]:
        for number, cycle in enumerate(sleep_cycles(night.stages), 1):
            counts = Counter(night.stages[epoch] for epoch in cycle.epochs)
            activity = slow_wave_activity(deltas[name], cycle.nrem) if name else None
            yield {
                "derivation": name,
                "cycle": number,
                "onset": cell(onset_of(night, cycle.nrem.start)),
                "duration_min": len(cycle.epochs) * _EPOCH_MIN,
                "nrem_min": (counts["N1"] + counts["N2"] + counts["N3"]) * _EPOCH_MIN,
                "rem_min": counts["REM"] * _EPOCH_MIN,
                "wake_min": counts["W"] * _EPOCH_MIN,
                "unscored_min": counts[None] * _EPOCH_MIN,
                "complete": int(bool(cycle.rem)),
                "swa": activity and cell(activity.power, ".5g"),
                "swa_percent": activity and round(activity.percent, 1),
                "swa_epochs": activity and activity.epochs,
            }


def _transitions(night: ScoredNight) -> _Rows:
    counts = transitions(night.stages)
    for before in STAGES:
        total = sum(counts[before, after] for after in STAGES)
        for after in STAGES:
            share = round(counts[before, after] / total, 6) if total else None
            yield {
                "from": before,
                "to": after,
                "count": counts[before, after],
                "probability": share,
            }


_EPOCH_COLUMNS = (
    *("derivation", "epoch", "onset", "stage", "cycle"),
    *(f"p_{stage}" for stage in STAGES),
    *("clean", *NIGHT_BANDS, "searched_s", "artefacts"),
)
_TABLES: dict[str, tuple[Callable[[ScoredNight], _Rows], str]] = {
    "epochs.csv": (_epochs, " ".join(_EPOCH_COLUMNS)),
    "spectra.csv": (_spectra, "derivation stage frequency density epochs"),
    "events.csv": (
        _events,
        "derivation type onset duration epoch stage counted amplitude frequency subtype slope peak "
        "coupled phase",
    ),
    "cycles.csv": (
        _cycles,
        "derivation cycle onset duration_min nrem_min rem_min wake_min unscored_min complete swa "
        "swa_percent swa_epochs",
    ),
    "transitions.csv": (_transitions, "from to count probability"),
}


def tables_of(night: ScoredNight) -> bytes:
    """One night's tables as a ZIP file, in which they pass between processes and await a rerun."""
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, (rows_of, columns) in _TABLES.items():
            headings = columns.split()
            rows = ([row.get(heading) for heading in headings] for row in rows_of(night))
            archive.writestr(name, csv_text([headings, *rows]))
    return packed.getvalue()


class TableFolder:
    """Gathers the nights' tables in temporary files, so that a cohort need not fit in memory."""

    def __init__(self, folder: Path, own_files: OwnFiles) -> None:
        """Raises `InputError` at once if a table could not be written."""
        self._folder = folder
        self._own_files = own_files
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make {folder}: {error.strerror}. Name a folder.") from None
        for name in _TABLES:
            own_files.claim(folder / name)

    def __enter__(self) -> Self:
        self._parts: dict[str, IO[bytes]] = {}
        with ExitStack() as stack:
            for name, (_, columns) in _TABLES.items():
                self._parts[name] = stack.enter_context(tempfile.TemporaryFile())
                self._parts[name].write(csv_text([[*_OF_THE_NIGHT, *columns.split()]]).encode())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def add(self, recording: str, study: StudyLabels | None, tables: bytes) -> None:
        """Take a result of `tables_of`."""
        study = study or StudyLabels()
        labels = csv_text([[recording, study.person, study.session, study.condition]]).rstrip()
        with zipfile.ZipFile(io.BytesIO(tables)) as archive:
            for name, part in self._parts.items():
                _, *rows = archive.read(name).splitlines(keepends=True)
                part.writelines(f"{labels},".encode() + row for row in rows)

    def write(self) -> None:
        for name, part in self._parts.items():
            self._own_files.write(self._folder / name, part)
