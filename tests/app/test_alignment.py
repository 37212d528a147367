"""A hypnogram is laid on its recording by their start times, in every command that takes both."""

import csv
import warnings
from datetime import timedelta

import edfio
import numpy as np
import pytest

import hypnostream
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.sources import limited
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.files import source, write_table
from support.hypnograms import ISO, START, WITH_A_START, at, edf_plus, written
from support.signals import MUSE, eeg_like, gather

NIGHT = ["W"] * 9 + ["N1"] * 4 + ["N2"] * 80 + ["N3"] * 45 + ["N2"] * 7 + ["REM"] * 95
MINUTE = timedelta(minutes=1)


@pytest.mark.parametrize("name", WITH_A_START)
def test_a_scoring_that_starts_late_or_early_is_shifted(tmp_path, name):
    found = read_hypnogram(written(tmp_path, name, NIGHT))
    assert found.fitted_to(250, START - 5 * MINUTE) == ([None] * 10 + NIGHT, [])
    assert found.fitted_to(120, START + 55 * MINUTE)[0] == NIGHT[110:230]  # after midnight


@pytest.mark.parametrize(
    ("name", "start", "epochs", "cause", "first"),
    [
        ("annotations.edf", START - 120 * MINUTE, 240, "two time zones", "W"),
        ("annotations.edf", START - timedelta(days=400), 240, "time of day alone", "W"),
        ("annotations.edf", START - 400 * MINUTE, 100, "do not overlap", None),
        ("german.csv", START - 400 * MINUTE, 100, "cannot be aligned", "W"),
        ("german.csv", START - 60 * MINUTE, 400, "begins 60 min (120 epochs) after", None),
        ("list.txt", START, 160, "--epoch-length 20", "W"),
        ("list.txt", START, 200, "past the signal's end", "W"),
        ("list.txt", START, 300, "lights off", "W"),
    ],
)
def test_a_misfit_is_told_with_both_lengths_and_its_cause(
    tmp_path, name, start, epochs, cause, first
):
    stages, [warning] = read_hypnogram(written(tmp_path, name, NIGHT)).fitted_to(epochs, start)
    assert all(words in warning for words in (cause, "(240 epochs)", f"({epochs} epochs)"))
    assert stages[0] == first


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A night, and our own stages of it as a scoring that begins three minutes late."""
    folder, samples = tmp_path_factory.mktemp("study"), gather(limited(source("sim"), 3600))[1]
    signals = [
        edfio.EdfSignal(row, 256, label=label, physical_dimension="uV")
        for row, label in zip(samples, MUSE, strict=True)
    ]
    dated = {"recording": edfio.Recording(startdate=START.date()), "starttime": START.time()}
    edfio.Edf(signals, **dated).write(folder / "a.edf")
    stages = hypnostream.score(folder / "a.edf", live=True).stages
    (folder / "a_sleepscoring.edf").write_bytes(edf_plus(stages[6:], START + 3 * MINUTE))
    return folder, stages


def test_score_adapt_and_features_all_align(study, tmp_path):
    folder, stages = study
    [record] = json_lines(
        command("score", folder, "--reference", folder, "--live", "--json").stdout
    )
    assert (record["agreement"]["kappa"], record["warnings"]) == (1, [])
    flags = ["--hypnogram", folder / "a_sleepscoring.edf", "-o", tmp_path / "a.npz", "--json"]
    [result] = json_lines(command("adapt", folder / "a.edf", *flags).stdout)
    assert result["before"]["accuracy"] > 0.95
    command("features", folder, "-o", tmp_path / "a.csv")
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [row["label"] for row in rows[6:]] == [stage or "?" for stage in stages[6:]]


def test_a_table_of_samples_has_a_start_too(tmp_path):
    rows = [f"{at(n / 100 - 60, f'{ISO}.%f')},{x:.2f}" for n, x in enumerate(eeg_like(150, 100)[0])]
    (tmp_path / "a.csv").write_text("\n".join(["time,Fpz-Cz", *rows]))
    with warnings.catch_warnings(action="ignore"):
        night = hypnostream.score(
            tmp_path / "a.csv", reference=written(tmp_path, "domino.txt", NIGHT)
        )
    assert night.reference.stages == [None, None, "W", "W", "W"]


def test_inspect_tells_what_it_took_for_what(tmp_path):
    shown = command("inspect", written(tmp_path, "remlogic.txt", NIGHT)).stdout
    assert all(words in shown for words in ("240 epochs", "RemLogic", "23:10:00", "'MCAP-A1'"))
    columns = [np.arange(500) * 4, *eeg_like(2, 250, 2)]
    shown = command("inspect", write_table(tmp_path / "a.csv", columns, ["t", "T3", "EOG"])).stdout
    assert all(words in shown for words in ("times, in ms", "T3 is T7", "units: EOG", "as µV"))


def test_a_file_that_could_be_either_is_refused_with_both_flags(tmp_path):
    columns = [*eeg_like(4, 100, 2), np.repeat([0, 2], 200)]
    path = write_table(tmp_path / "a.csv", columns, ["Fz", "Cz", "stage"])
    assert all(flag in refusal("inspect", path) for flag in ("--rate", "--epoch-length"))
    assert "400 (4.0 s)" in command("inspect", path, "--rate", 100).stdout
    assert "400 epochs" in command("inspect", path, "--epoch-length", 30).stdout
    assert "--epoch-length" in refusal("check", "--night", path, "--publish", "off")


def test_a_hypnogram_is_never_staged_as_a_signal(tmp_path):
    (tmp_path / "a.txt").write_text("".join(f"{3000 * n} {n // 9 % 4}\n" for n in range(99)))
    assert "holds stages and no signal" in refusal("score", tmp_path / "a.txt", "--events")
    assert "99 epochs" in command("inspect", tmp_path / "a.txt", "--rate", 100).stdout
