"""Reads a feature table, as `features` wrote it or as a spreadsheet saved it again."""

import gzip
import math
import re
import unicodedata
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from hypnostream.devices.parsing.cells import Dialect, numbers_in
from hypnostream.devices.parsing.encoding import read_lines
from hypnostream.devices.parsing.header_row import headed_rows
from hypnostream.models.evaluation.table import Table, number_labels
from hypnostream.models.features.epoch_features import NAMES
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.welch_bands import LOG_POWER_NAMES, WELCH_BANDS
from hypnostream.models.quality.data import spectra_table
from hypnostream.models.staging.training.recordings import CYTON_NIGHT
from hypnostream.models.staging.training.sites import lost_scale
from hypnostream.output import inert
from hypnostream.streamer.errors import InputError

SLEEP_EDF_TABLE = "sleep_edf_features.csv.gz"
_DATA_FOLDERS = ("awake", "deprivation", "muse", "nights", "stretches", "vigilance")
_ABOUT = ("subject", "person", "recording", "cohort", "age", "epoch", "label", "features", "")
_LONGEST_LINE = 2**20
_MOST_MISSING_CELLS = 10**6  # from the ends of rows, beyond as many as are there
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile)

SLEEP_EDF_BANDS = "sleep_edf_bands.npz"
_SITES = ["Fpz-Cz", "Pz-Oz", "EOG"]


def read_feature_table(path: Path) -> Table:
    """Read a feature table, a file of mean spectra, or a data folder's table."""
    sites = path / SLEEP_EDF_BANDS if (path / SLEEP_EDF_BANDS).is_file() else None
    path = path / SLEEP_EDF_TABLE if path.is_dir() else path
    try:
        if path.suffix == ".npz":
            return spectra_table(path)
        return _from_lines(_lines(path), path.name, sites)
    except _DAMAGE as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', None) or error}. Name a table from "
            "`hypnostream features`, or a data folder as in docs/training.md."
        ) from None


def data_files(path: Path) -> list[Path]:
    """A table, or all that training and measuring read of a data folder."""
    if not path.is_dir():
        return [path]
    within = [file for name in _DATA_FOLDERS for file in (path / name).rglob("*")]
    return [path / SLEEP_EDF_TABLE, path / SLEEP_EDF_BANDS, path / CYTON_NIGHT, *within]


def _lines(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    if not is_packed:
        yield from read_lines(path, _LONGEST_LINE)
        return
    with gzip.open(path, "rt", encoding="utf-8-sig", errors="replace") as text:
        yield from filter(str.strip, iter(lambda: text.readline(_LONGEST_LINE), ""))


def _from_lines(lines: Iterator[str], name: str, sites: Path | None) -> Table:
    names, rows, dialect = headed_rows(lines, lambda cells: "label" in cells)
    headings = [each.lower() if each.lower() in _ABOUT else each for each in names]
    if "file" in map(str.lower, headings):
        raise InputError(
            f"{name} lists recordings. Turn it into a table with `hypnostream features`."
        )
    if "label" not in headings or not {"subject", "person"} & set(headings):
        raise InputError(
            f"{name} lacks the column subject or label, so it is no feature table. Make one from "
            "recordings with `hypnostream features`."
        )
    about: dict[str, list[str]] = {heading: [] for heading in headings if heading in _ABOUT}
    is_staging = set(NAMES) <= set(headings)
    columns = NAMES if is_staging else _feature_columns(headings)
    bands = LOG_POWER_NAMES if is_staging and set(LOG_POWER_NAMES) <= set(headings) else ()
    if twice := [heading for heading, count in Counter(columns).items() if count > 1]:
        raise InputError(f"{name} has two columns headed {twice[0][:30]!r}. Rename or drop one.")
    place_of = {heading: place for place, heading in reversed([*enumerate(headings)])}
    places = [place_of[column] for column in (*columns, *bands)]
    values = []
    spare_cells = _MOST_MISSING_CELLS
    noted = [(headings.index(heading), cells) for heading, cells in about.items()]
    for number, cells in enumerate(rows, 2):
        n_missing = len(headings) - len(cells)
        if (spare_cells := spare_cells + len(cells) - n_missing) < 0:
            raise InputError(f"The rows of {name} have far fewer cells than headings. Mend it.")
        cells += [""] * n_missing
        if any(cells[len(headings) :]):
            raise InputError(f"Row {number} of {name} has more cells than headings. Mend it.")
        row = np.array(
            _numbers([cells[place] for place in places], dialect, f"Row {number} of {name}")
        )
        values.append(np.where(np.isfinite(row), row, np.nan))
        for place, kept in noted:
            kept.append(cells[place])
    if not (places and any(not np.isnan(row[: len(columns)]).any() for row in values)):
        raise InputError(
            f"{name} has no row with all its features. If an electrode was bad throughout, make "
            "it again with --interpolate, or without that one in --channels."
        )
    described = set(about.get("features") or (["staging"] if is_staging else []))
    if len(described) > 1:
        raise InputError(f"{name} mixes features made in different ways. Use one set of flags.")
    features = FeatureSet.parse(described.pop()) if described else None
    own, log_power = np.split(np.array(values), [len(columns)], axis=1)
    table = _table(features, columns, own, about, name)
    if bands:
        table = replace(table, log_power=log_power[:, None])
    if sites and is_staging and {"recording", "epoch"} <= set(about):
        table = with_sites(table, sites, about["recording"])
    return table[np.lexsort((table.epochs, table.recordings))]


def _feature_columns(headings: Sequence[str]) -> tuple[str, ...]:
    """The feature columns. In a table of bands from `features`, any others are notes."""
    others = tuple(each for each in headings if each not in _ABOUT)
    known = tuple(each for each in others if each.startswith(("de_", "psd_")))
    return known if known and "features" in headings else others


def _numbers(cells: Sequence[str], dialect: Dialect, where: str) -> list[float]:
    if not dialect.decimal_comma:
        with suppress(ValueError):
            return [float(cell) if cell else math.nan for cell in cells]
    numbers = [dialect.number(cell) for cell in cells]
    if None in numbers:
        raise InputError(f"{where} has {cells[numbers.index(None)][:30]!r} for a number. Mend it.")
    return [math.nan if number is None else number for number in numbers]


def _whole_numbers(cells: Sequence[str]) -> np.ndarray:
    """Parse integers, among which 1.001 and 1,001 can only mean a thousand and one."""
    values = numbers_in(cells)
    if np.any(values % 1):
        return numbers_in([re.sub(r"[.,](?=\d{3}(?!\d))", "", cell) for cell in cells])
    return values


def _table(
    features: FeatureSet | None,
    columns: tuple[str, ...],
    values: np.ndarray,
    about: dict[str, list[str]],
    name: str,
) -> Table:
    def column(heading: str) -> list[str]:
        cells = about.get(heading) or [""] * len(values)
        # One person, spelled in two ways, must not land on both sides of a split.
        first: dict[str, str] = {}
        plain = {cell: _plain(cell) for cell in dict.fromkeys(cells)}
        same = {
            cell: first.setdefault(text.casefold().rstrip("."), text)
            for cell, text in plain.items()
        }
        return [same[cell] for cell in cells]

    people = column("subject" if "subject" in about else "person")
    cohorts = column("cohort")
    if not all(people):
        raise InputError(f"{name} has rows without a subject. Name the person in each.")
    numbers: dict[tuple[str, ...], int] = {}
    keys = zip(people, cohorts, column("recording"), strict=True)
    recordings = np.array([numbers.setdefault(key, len(numbers)) for key in keys])
    epochs = np.arange(len(values))
    if "epoch" in about:
        given = _whole_numbers(about["epoch"])
        if not np.all((given >= 0) & (given < 1e9)):
            raise InputError(f"{name} has rows without an epoch. Number them, or drop that column.")
        epochs = given.astype(np.intp)
    classes, labels = number_labels(column("label"))
    return Table(
        features,
        columns,
        classes,
        values,
        labels,
        np.array(people),
        np.array(cohorts),
        recordings,
        epochs,
    )


def _plain(cell: str) -> str:
    """In one Unicode form, and without the mark that keeps a spreadsheet from running it."""
    return unicodedata.normalize("NFKC", cell[1:] if inert(cell[1:]) == cell else cell)


def with_sites(table: Table, path: Path, recordings: Sequence[str]) -> Table:
    """Join a data folder's bands at several electrode sites to its feature table.

    `recordings` names each row's recording. One that the file lacks keeps the bands that it has.
    """
    joined = np.full((len(table), len(_SITES), len(WELCH_BANDS)), np.nan)
    try:
        with path.open("rb") as file, np.load(file) as stored:
            if [*stored["channels"], *stored["bands"]] != [*_SITES, *WELCH_BANDS]:
                raise ValueError("its channels or bands are others")
            keys = zip(stored["recording"].tolist(), stored["epoch"].tolist(), strict=True)
            places = {key: place for place, key in enumerate(keys)}
            wanted = zip(recordings, table.epochs.tolist(), strict=True)
            rows = np.array([places.get(key, -1) for key in wanted])
            joined[rows >= 0] = stored["log_power"][rows[rows >= 0]]
    except (OSError, EOFError, KeyError, IndexError, ValueError, zipfile.BadZipFile) as error:
        raise InputError(
            f"Cannot read {path} ({error}). Lay it out as in docs/training.md, or remove it."
        ) from None
    joined[~np.isfinite(joined)] = np.nan
    for recording in np.unique(table.recordings):
        own = table.recordings == recording
        if (rows[own] >= 0).any():
            joined[own] += lost_scale(joined[own, 0], table.values[own])
        elif table.log_power is not None:
            joined[own, :1] = table.log_power[own]
    return replace(table, log_power=joined)
