"""NeuroScan, Curry, BrainVision, EEGLAB and FIF files, which MNE reads."""

import logging
import threading
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.devices.channels.auxiliary import OTHER, AuxColumn, aux_type, grouped
from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.formats.mne.cnt import cnt_size
from hypnostream.devices.formats.mne.pauses import pauses_in
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import split_at_holes
from hypnostream.devices.timing.markers import onsets_in
from hypnostream.devices.timing.rates import settled_rate
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.stream import (
    MAX_HIGH_PASS_HZ,
    UNKNOWN_START,
    AuxChunk,
    Chunk,
    Event,
    HighPass,
    Marker,
    Notice,
    StreamInfo,
)

_LOGGERS = ("mne", "curryreader", "")
# Warning filters are process-wide. If two threads' changes overlapped, one would never be undone.
_ONE_AT_A_TIME = threading.RLock()
_VALUES_PER_READ = 2**19
_OF_GAPS = ("bad_acq_skip", "bad_gap", "boundary")


def read_through_mne(path: Path, kind: str, options: SourceOptions) -> Iterator[Event]:
    with foreign_reader(path.name, kind):
        raw = _open(path, kind, options)
    yield from read_raw(raw, path.name, kind, options, skip_bad=False)
    if kind == "NeuroScan CNT" and (spare := cnt_size(path, options.sample_bits).spare):
        yield Notice(
            f"{path.name} has {spare} bytes beyond its header's samples, which are left out."
        )


def read_raw(
    raw: Any, name: str, kind: str, options: SourceOptions, *, skip_bad: bool = True
) -> Iterator[Event]:
    """Stream an MNE Raw. With `skip_bad`, the channels that are marked bad are left out."""
    with foreign_reader(name, kind):
        types = raw.get_channel_types()
    bad = raw.info["bads"] if skip_bad else ()
    # MNE gives volts, whatever the file holds.
    columns = [
        Column(label, "bad" if label in bad else "V" if channel_type == "eeg" else channel_type)
        for label, channel_type in zip(raw.ch_names, types, strict=True)
    ]
    layout = choose_layout(columns, options, name)
    began = raw.info["meas_date"] and raw.info["meas_date"].replace(tzinfo=None) + timedelta(
        seconds=raw.first_time
    )
    began = None if began == UNKNOWN_START else began
    rate = options.rate or settled_rate(raw.info["sfreq"])
    hz = float(raw.info["highpass"] or 0)
    highpass = HighPass(hz, origin=f"{name}'s header") if 0 < hz <= MAX_HIGH_PASS_HZ else None
    aux = grouped(_aux_columns(raw, types, layout.rows), rate)
    yield StreamInfo(
        rate, layout.names, kind, start=began, notes=layout.notes, highpass=highpass, aux=tuple(aux)
    )
    yield from layout.notices

    with foreign_reader(name, kind):
        pauses = pauses_in(raw)
    if unmeasured := [at for at, missing in pauses.items() if missing is None]:
        yield Notice(
            f"{name} was paused or cut in {len(unmeasured)} places, first at "
            f"{unmeasured[0] / raw.info['sfreq']:.0f} s, and does not say for how long. "
            "Those parts are replayed back to back."
        )
    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    is_skip = np.array([label.lower() == "bad_acq_skip" for label in notes.description], bool)
    skips = np.round(np.c_[onsets, onsets + notes.duration][is_skip] * raw.info["sfreq"])
    for onset, duration, label in zip(onsets, notes.duration, notes.description, strict=True):
        if label.lower() not in _OF_GAPS and not label.startswith("New Segment"):
            sample = onset * raw.info["sfreq"]
            paused = sum(missing or 0 for at, missing in pauses.items() if at <= sample)
            yield Marker(float(sample + paused) / rate, str(label), float(np.nan_to_num(duration)))

    n_rows = len(layout.rows) + sum(map(len, aux.values()))
    starts = sorted({*range(0, raw.n_times, _VALUES_PER_READ // n_rows), *pauses})
    position = 0
    last_codes = {row: 0.0 for row, kind in enumerate(types) if kind == "stim"}
    for start, stop in pairwise([*starts, raw.n_times]):
        with foreign_reader(name, kind):
            samples = layout.scale(raw.get_data(layout.rows, start, stop))
        for first, last in np.maximum(skips - start, 0).astype(int):
            samples[:, first:last] = np.nan
        if missing := pauses.get(start):
            yield Chunk.empty(len(samples), missing)
            position += missing
        for stream, rows in aux.items():
            with foreign_reader(name, kind):
                values = raw.get_data(rows, start, stop)
            yield AuxChunk(stream, position / rate, values * (1e6 if stream.unit == "uV" else 1))
        for row, before in last_codes.items():
            with foreign_reader(name, kind):
                [codes] = raw.get_data([row], start, stop)
            last_codes[row] = codes[-1]
            for sample in onsets_in(codes, before) if not np.any(codes % 1) else ():
                yield Marker((position + sample) / rate, f"{codes[sample]:.0f}")
        position += stop - start
        yield from split_at_holes(samples)


def _aux_columns(raw: Any, types: Sequence[str], eeg_rows: Sequence[int]) -> Iterator[AuxColumn]:
    for row, (label, channel_type) in enumerate(zip(raw.ch_names, types, strict=True)):
        kind = aux_type(label, channel_type)
        if row not in eeg_rows and (kind or channel_type not in ("eeg", "stim")):
            is_voltage = channel_type in ("eeg", "eog", "emg", "ecg")
            yield AuxColumn(row, label, kind or OTHER, "uV" if is_voltage else "")


def _open(path: Path, kind: str, options: SourceOptions) -> Any:
    from mne import io

    if kind == "NeuroScan CNT":
        bits, is_counted, _ = cnt_size(path, options.sample_bits)
        return io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=not is_counted)
    if kind == "Curry":
        import curryreader  # noqa: F401 (MNE would report its absence as a RuntimeError)

        return io.read_raw_curry(path)
    if kind == "BrainVision":
        return io.read_raw_brainvision(path)
    raw = io.read_raw_fif(path) if kind == "FIF" else io.read_raw(path)
    if kind == "EEGLAB":
        _restore_boundaries(raw, path)
    return raw


def _restore_boundaries(raw: Any, path: Path) -> None:
    """Restore the durations of EEGLAB's boundaries, which MNE crops."""
    from mne import read_annotations

    if "boundary" in raw.annotations.description:
        raw.annotations.delete(np.flatnonzero(raw.annotations.description == "boundary"))
        for note in read_annotations(path):
            if note["description"] == "boundary":
                raw.annotations.append(note["onset"], np.nan_to_num(note["duration"]), "boundary")


@contextmanager
def foreign_reader(name: str, kind: str) -> Iterator[None]:
    """Silence another library's reader in this thread, and turn its failures into one line."""
    with _ONE_AT_A_TIME, _logs_hidden(), warnings.catch_warnings(action="ignore"):
        try:
            yield
        except HypnostreamError:
            raise
        except ImportError:
            raise InputError(
                f"Reading {kind} files needs the formats extra. "
                'In the Hypnostream folder, run: pip install ".[formats]"'
            ) from None
        except Exception as error:
            traceback.clear_frames(error.__traceback__)  # closes the files that it left open
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise InputError(
                f"{name} cannot be read as {kind} ({cause}). "
                "Check that it is whole, with any companion files beside it, or export it as EDF."
            ) from None


@contextmanager
def _logs_hidden() -> Iterator[None]:
    thread = threading.get_ident()

    def is_of_another_thread(record: logging.LogRecord) -> bool:
        return record.thread != thread

    loggers = [logging.getLogger(name) for name in _LOGGERS]
    for logger in loggers:
        logger.addFilter(is_of_another_thread)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(is_of_another_thread)
