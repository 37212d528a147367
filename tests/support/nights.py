"""Recordings with known content, for the tests of tables, studies and reviews."""

import csv
from datetime import date, time

import edfio
import numpy as np

from support.signals import eeg_like

RATE = 100


def write_night(path, channels, *, start=time(23, 0), day=date(2026, 3, 1), notes=()):
    """`channels` maps each label to its samples in µV."""
    signals = [
        edfio.EdfSignal(row, RATE, label=label, physical_dimension="uV")
        for label, row in channels.items()
    ]
    annotations = [edfio.EdfAnnotation(at, None, text) for at, text in notes]
    recording = edfio.Recording(startdate=day)
    path.parent.mkdir(parents=True, exist_ok=True)
    edfio.Edf(signals, recording=recording, starttime=start, annotations=annotations).write(path)
    return path


def background(n_epochs, seed=0):
    return eeg_like(30 * n_epochs, RATE, seed=seed)[0]


def add_spindle(samples, peak, hz):
    t = np.arange(len(samples)) / RATE - peak
    samples += 30 * np.exp(-((t / 0.35) ** 2)) * np.cos(2 * np.pi * hz * t)


def add_slow_wave(samples, peak):
    """One period of 1 Hz, from trough to peak 160 µV."""
    t = np.arange(len(samples)) / RATE - peak
    samples += np.where((t > -0.75) & (t < 0.25), 80 * np.cos(2 * np.pi * t), 0)


def write_stages(path, **counts):
    path.write_text("".join(f"{stage}\n" * count for stage, count in counts.items()))
    return path


def rows_of(path, **wanted):
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    return [row for row in rows if all(row[name] == str(it) for name, it in wanted.items())]


def numbers(rows, column):
    return np.array([float(row[column] or "nan") for row in rows])
