"""NeuroScan, Curry, BrainVision, EEGLAB and FIF files, which MNE reads."""

from collections.abc import Iterator
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.formats.edf_header import UNKNOWN_START
from hypnostream.devices.formats.foreign import foreign_reader
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import split_at_holes
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Event, Notice, StreamInfo

_KINDS = {
    ".cnt": "NeuroScan CNT", ".cdt": "Curry", ".vhdr": "BrainVision", ".set": "EEGLAB",
    ".fif": "FIF",
}  # fmt: skip
_VALUES_PER_READ = 2**19


def mne_file(path: Path) -> tuple[Path, str] | None:
    """The file to give MNE and its kind, also for a companion file. None if it is not for MNE."""
    suffix = path.suffix.lower()
    if path.name.lower().endswith(".fif.gz"):
        return path, "FIF"
    if suffix == ".dat" and path.with_suffix(".dap").exists():
        return path, "Curry"
    for companions, main in (((".eeg", ".vmrk", ".dat"), ".vhdr"), ((".fdt",), ".set")):
        if suffix in companions and path.with_suffix(main).exists():
            return path.with_suffix(main), _KINDS[main]
    return (path, _KINDS[suffix]) if suffix in _KINDS else None


def read_through_mne(path: Path, kind: str, options: SourceOptions) -> Iterator[Event]:
    with foreign_reader(path.name, kind):
        raw = _open(path, kind, options)
    yield from read_raw(raw, path.name, kind, options, skip_bad=False)


def read_raw(
    raw: Any, name: str, kind: str, options: SourceOptions, *, skip_bad: bool = True
) -> Iterator[Event]:
    """With `skip_bad`, the channels that are marked bad count as not EEG."""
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
    yield StreamInfo(options.rate or raw.info["sfreq"], layout.names, kind, start=began)
    yield from layout.notices

    notes = raw.annotations
    onsets = notes.onset - raw.first_time
    labels = np.array([label.lower() for label in notes.description], dtype=str)
    is_seam = (onsets > 0) & np.isin(labels, ["boundary", "new segment/", "edge boundary"])
    if is_seam.any():
        yield Notice(
            f"{name} was paused or cut in {is_seam.sum()} places, first at "
            f"{onsets[is_seam][0]:.0f} s. Its parts are replayed back to back."
        )
    is_skip = labels == "bad_acq_skip"
    skips = np.round(np.c_[onsets, onsets + notes.duration][is_skip] * raw.info["sfreq"])
    step = _VALUES_PER_READ // len(layout.rows)
    for start in range(0, raw.n_times, step):
        with foreign_reader(name, kind):
            samples = layout.scale(raw.get_data(layout.rows, start, start + step))
        for first, stop in np.maximum(skips - start, 0).astype(int):
            samples[:, first:stop] = np.nan
        yield from split_at_holes(samples)


def _open(path: Path, kind: str, options: SourceOptions) -> Any:
    from mne import io

    if kind == "NeuroScan CNT":
        bits = options.sample_bits or _cnt_sample_bits(path)
        # The header's count is often wrong, but past 2 GB it is all that there is.
        recount = path.stat().st_size < 2e9
        return io.read_raw_cnt(path, data_format=f"int{bits}", recompute_n_samples=recount)
    if kind == "Curry":
        import curryreader  # noqa: F401 (MNE would report its absence as a RuntimeError)

        return io.read_raw_curry(path)
    return io.read_raw_fif(path) if kind == "FIF" else io.read_raw(path)


def _cnt_sample_bits(path: Path) -> int:
    """The header does not say. But the upper half of a 32-bit sample hardly ever changes."""
    with path.open("rb") as file:
        header = file.read(900)
        if header.startswith((b"RIFF", b"RF64")):
            raise InputError(f"{path.name} is from ANT Neuro, not NeuroScan. Export it as EDF.")
        n_channels = int.from_bytes(header[370:372], "little")
        file.seek(900 + 75 * n_channels)
        data = file.read(min(4 * n_channels * 2000, 2**24))
    words = np.frombuffer(data, "<i2", len(data) // (4 * n_channels) * 2 * n_channels)
    steps = np.diff(words.reshape(-1, n_channels, 2).astype(int), axis=0)
    lower_moves, upper_moves = np.mean(np.abs(steps) > 1, axis=(0, 1))
    if not lower_moves > 0.1 or 0.05 < upper_moves / lower_moves < 0.4:
        raise InputError(
            f"{path.name} does not show whether its samples have 16 or 32 bits. Pass --sample-bits."
        )
    return 32 if upper_moves / lower_moves <= 0.05 else 16
