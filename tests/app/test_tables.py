"""`score --stages` and `--tables`, on a signal whose events and spectra are known."""

import edfio
import numpy as np
import pytest
from scipy.signal import welch

import hypnostream as api
from support.command import hypnostream, json_lines, refusal
from support.nights import (
    RATE,
    add_slow_wave,
    add_spindle,
    background,
    numbers,
    rows_of,
    write_night,
    write_stages,
)
from support.reference import reference

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PEAKS = np.arange(75, 1500, 15.0)  # of a slow wave, with a spindle on it or 5 s later
SPINDLES = [(peak + 5 * (n % 2), (14.5, 11.5)[n % 2]) for n, peak in enumerate(PEAKS)]
LOOSE = slice(30 * 30 * RATE, 40 * 30 * RATE)


@pytest.fixture(scope="module")
def samples():
    central = 0.5 * background(50)
    for peak, (at, hz) in zip(PEAKS, SPINDLES, strict=True):
        add_slow_wave(central, peak)
        add_spindle(central, at, hz)
    loose = background(50, seed=1)
    loose[LOOSE] = 0
    return {"C3-M2": central, "O1-M2": loose, "F3-M2": np.zeros(len(loose))}


@pytest.fixture(scope="module")
def folder(samples, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tables")
    night = write_night(folder / "night.edf", samples)
    stages = write_stages(folder / "b&.txt", W=4, N2=30, N3=6, REM=10)
    flags = "--stages", stages, "--tables", folder, "--report", folder / "night.html", "--json"
    (folder / "night.json").write_text(hypnostream("score", night, *flags).stdout, "utf-8")
    return folder


@pytest.fixture
def record(folder):
    return json_lines((folder / "night.json").read_text("utf-8"))[0]


def test_every_figure_follows_the_given_stages(folder, record):
    expected = ["W"] * 4 + ["N2"] * 30 + ["N3"] * 6 + ["REM"] * 10
    assert record["stages"] == expected
    assert record["statistics"]["minutes"] == {"W": 2, "N1": 0, "N2": 15, "N3": 3, "REM": 5}
    assert list(record["band_power"]) == ["W", "N2", "N3", "REM"]
    assert all(it["stage"] == expected[int(it["onset"] // 30)] for it in record["events"])
    assert [it["stage"] for it in rows_of(folder / "epochs.csv", derivation="C3-M2")] == expected
    [cycle] = rows_of(folder / "cycles.csv", derivation="C3-M2")
    assert [cycle[name] for name in ("onset", "nrem_min", "rem_min")] == ["120", "18.0", "5.0"]
    [leaving] = rows_of(folder / "transitions.csv", **{"from": "N2", "to": "N3"})
    assert (leaving["count"], float(leaving["probability"])) == ("1", pytest.approx(1 / 30, 1e-4))


def test_the_report_says_whose_stages_they_are(folder):
    page = (folder / "night.html").read_text("utf-8")
    for words in ("from <b>b&amp;.txt</b>", "Mean spectrum", "Feinberg and Floyd", "Coupling"):
        assert words in page
    assert "automatically" not in page
    assert "Probability of each stage" not in page


def test_spectra_are_scipys_over_the_clean_epochs(folder, samples):
    epochs = rows_of(folder / "epochs.csv", derivation="O1-M2", stage="N2", clean=1)
    clean = numbers(epochs, "epoch").astype(int)
    assert clean.tolist() == list(range(4, 30))
    hz, density = welch(samples["O1-M2"].reshape(50, -1)[clean], RATE, nperseg=4 * RATE)
    rows = rows_of(folder / "spectra.csv", derivation="O1-M2", stage="N2")
    assert set(numbers(rows, "epochs")) == {26}
    expected = density.mean(axis=0)[np.isin(hz, numbers(rows, "frequency"))]
    np.testing.assert_allclose(numbers(rows, "density")[2:], expected[2:], rtol=0.03)
    theta = density[:, (hz >= 4) & (hz < 8)].sum(axis=1) / 4
    np.testing.assert_allclose(numbers(epochs, "theta"), theta, rtol=0.03)


def test_bad_signal_has_no_figures_and_no_other_derivation_stands_in(folder, record):
    assert not rows_of(folder / "spectra.csv", derivation="O1-M2", stage="N3")
    epochs = rows_of(folder / "epochs.csv", derivation="O1-M2", stage="N3")
    assert {(it["delta"], it["searched_s"]) for it in epochs} == {("", "0")}
    assert not rows_of(folder / "epochs.csv", derivation="F3-M2")
    assert any("leave out F3-M2" in warning for warning in record["warnings"])


@pytest.mark.parametrize(("subtype", "hz", "coupled"), [("fast", 14.5, "1"), ("slow", 11.5, "0")])
def test_spindles_have_their_frequency_and_coupling(folder, subtype, hz, coupled):
    planted = np.array([at for at, its_hz in SPINDLES if its_hz == hz])
    rows = rows_of(folder / "events.csv", derivation="C3-M2", type="spindle")
    rows = [row for row in rows if np.abs(planted - float(row["peak"])).min() < 0.3]
    assert len(rows) > 0.75 * len(planted)
    assert np.abs(numbers(rows, "frequency") - hz).max() < 0.3
    assert {(row["subtype"], row["coupled"]) for row in rows} == {(subtype, coupled)}


def test_the_summaries_leave_out_w_and_rem(folder, record):
    figures = record["event_figures"]
    assert figures["slow_spindles_per_min"] == pytest.approx(2, abs=0.3)
    assert figures["fast_spindles_per_min"] == pytest.approx(2, abs=0.3)
    assert figures["coupling_phase_degrees"] == pytest.approx(0, abs=15)
    assert figures["slow_wave_slope_uv_per_s"] == pytest.approx(160 / 0.5, rel=0.15)
    waves = rows_of(folder / "events.csv", derivation="C3-M2", type="slow_wave")
    assert {it["stage"] for it in waves if it["counted"] == "0"} == {"W", "REM"}
    epochs = rows_of(folder / "epochs.csv", derivation="C3-M2")[4:40]
    density = numbers(waves, "counted").sum() * 60 / numbers(epochs, "searched_s").sum()
    assert record["densities"]["slow_waves_per_min"] == pytest.approx(density, abs=0.01)


def test_a_part_keeps_the_recordings_times(folder, tmp_path):
    stages = next(folder.glob("*.txt"))
    night = api.score(folder / "night.edf", stages=stages, tables=tmp_path, start=900, end=1200)
    assert night.stages == ["N2"] * 4 + ["N3"] * 6
    assert rows_of(tmp_path / "epochs.csv")[0]["onset"] == "900"
    peaks = numbers(rows_of(tmp_path / "events.csv", type="slow_wave", derivation="C3-M2"), "peak")
    assert len(peaks) > 10
    assert np.abs(peaks[:, None] + 0.5 - PEAKS).min(axis=1).max() < 0.2
    assert peaks.min() > 900
    with pytest.raises(api.InputError, match="exists"):
        api.score(folder / "night.edf", tables=tmp_path)


def test_given_stages_are_compared_with_the_reference(folder):
    stages = next(folder.glob("*.txt"))
    night = api.score(folder / "night.edf", stages=stages, reference=stages, duration=600)
    assert (night.agreement["kappa"], night.scorer) == (1, stages.name)


def test_a_hypnogram_alone_gives_the_tables_that_need_no_signal(folder, tmp_path):
    hypnostream("score", next(folder.glob("*.txt")), "--tables", tmp_path / "new")
    counts = [len(rows_of(path)) for path in sorted((tmp_path / "new").iterdir())]
    assert counts == [1, 50, 0, 0, 25]


def test_stages_that_miss_the_night_are_refused(folder, tmp_path):
    (late := tmp_path / "late.csv").write_text("onset,duration,stage\n9000,30,N2\n9030,30,W\n")
    assert "scores no epoch" in refusal("score", folder / "night.edf", "--stages", late)
    assert "Name a folder" in refusal("score", folder / "night.edf", "--tables", late)


@pytest.mark.slow
def test_a_real_nights_spectra_are_scipys(tmp_path):
    path = reference("data/nights/prerau_excerpt.edf")
    api.score(path, stages=path.with_suffix(".hypnogram.txt"), tables=tmp_path)
    epochs = numbers(rows_of(tmp_path / "epochs.csv", stage="N3", clean=1), "epoch").astype(int)
    cut = np.array([edfio.read_edf(path).signals[0].data[3000 * n :][:3000] for n in epochs])
    expected = welch(cut, 100, nperseg=400)[1].mean(axis=0)[4:141]
    found = numbers(rows_of(tmp_path / "spectra.csv", stage="N3"), "density")[2:]
    np.testing.assert_allclose(found, expected, rtol=0.03)
