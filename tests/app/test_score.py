import csv
import ctypes
import json
import os
import shutil
import subprocess
from dataclasses import replace
from datetime import date, time

import edfio
import numpy as np
import pytest

import hypnostream as api
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.models.model_file import ModelFile
from hypnostream.streamer.sources import limited
from support.command import HYPNOSTREAM, hypnostream, json_lines, refusal
from support.files import source, write_edf
from support.reference import reference
from support.signals import changing_signal, eeg_like, gather, of_kind

pytestmark = pytest.mark.filterwarnings("ignore:.*unscored")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """Forty simulated minutes, of which two are flat."""
    info, samples, _ = gather(limited(source("sim"), 2400))
    samples[:, 256 * 600 : 256 * 720] = 0
    signals = [
        edfio.EdfSignal(row, 256, label=name, physical_dimension="uV")
        for name, row in zip(info.channels, samples, strict=True)
    ]
    path = tmp_path_factory.mktemp("nights") / "night.edf"
    recording = edfio.Recording(startdate=date(2026, 3, 1))
    edfio.Edf(signals, recording=recording, starttime=time(23, 45)).write(path)
    return path


def scored(*arguments, **options):
    return json_lines(hypnostream("score", *arguments, "--json", **options).stdout)


def test_live_gives_exactly_the_monitors_stages(night):
    monitored = of_kind("stage", api.monitor(night, speed=np.inf))
    result = api.score(night, live=True)
    assert (
        [each.stage for each in monitored] == result.stages == scored(night, "--live")[0]["stages"]
    )
    assert [each.reason for each in monitored] == result.reasons
    expected = [
        list((each.probabilities or dict.fromkeys("12345", np.nan)).values()) for each in monitored
    ]
    np.testing.assert_array_equal(result.probabilities, expected)


def test_only_looking_ahead_depends_on_later_epochs(night):
    for live in (True, False):
        whole, part = (
            api.score(night, live=live, duration=d).probabilities[:10] for d in (None, 300)
        )
        assert np.array_equal(whole, part) == live


def test_a_stager_without_networks_that_look_ahead_scores_as_live(night, tmp_path):
    file = ModelFile.load("stager")
    arrays = {
        name: array for name, array in file.arrays.items() if not name.startswith("hindsight")
    }
    replace(file, arrays=arrays).save(tmp_path / "old.npz")
    found = api.score(night, model=tmp_path / "old.npz")
    assert not found.looked_ahead
    np.testing.assert_array_equal(found.probabilities, api.score(night, live=True).probabilities)


def test_bad_signal_stays_unscored_when_looking_ahead(night):
    [found] = scored(night)
    assert found["stages"][20:24] == [None] * 4
    assert found["statistics"]["unscored_min"] == found["stages"].count(None) / 2
    assert found["statistics"]["time_in_bed_min"] == 40


def test_a_path_an_array_and_a_raw_give_the_same_stages(night):
    info, samples, _ = gather(source(night))
    expected = api.score(night).stages
    assert api.score(samples, rate=256, labels=info.channels).stages == expected
    with pytest.warns(UserWarning, match="unit"):
        assert not any(api.score(samples / 1e6, rate=256, labels=info.channels).stages)
    for wrong, options, words in (
        (samples, {}, "rate="),
        (samples.T, {"rate": 256}, "channels by samples"),
    ):
        with pytest.raises(api.InputError, match=words):
            api.score(wrong, **options)
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    raw = mne.io.read_raw_edf(night, verbose=False)
    assert api.score(raw).stages == expected
    raw.info["bads"] = ["TP9"]
    assert "TP9" not in " ".join(api.score(raw).derivations)


def test_a_callback_gets_the_kinds_that_it_asked_for():
    heard = []
    api.run("sim", heard.append, kinds=["stage"], speed=np.inf, duration=60)
    assert [(message.kind, message.epoch) for message in heard] == [("stage", 0), ("stage", 1)]


@pytest.fixture(scope="module")
def exported(night):
    paths = night.with_name("out.csv"), night.with_name("out.edf")
    [found] = scored(night, "--export", paths[0], "--export", paths[1])
    return found["stages"], *paths


def test_exports_come_back_as_references(night, exported):
    stages, *paths = exported
    for path in paths:
        assert read_hypnogram(path).stages == stages
    shown = hypnostream("score", night, "--reference", paths[0]).stdout
    assert all(words in shown for words in ("Total sleep", "kappa     1.000", "█"))
    assert edfio.read_edf(paths[1]).starttime == time(23, 45)


def test_mne_and_yasa_read_the_exports(night, exported):
    stages, table, annotations = exported
    yasa = pytest.importorskip("yasa", reason="YASA comes with the peers extra")
    import mne
    import pandas as pd

    raw = mne.io.read_raw_edf(night, verbose=False).set_annotations(
        mne.read_annotations(annotations)
    )
    assert raw.annotations.onset.tolist() == list(range(0, 2400, 30))
    from_edf = [text.split()[-1].replace("?", "UNS") for text in raw.annotations.description]
    for labels in (from_edf, pd.read_csv(table)["stage"]):
        assert yasa.Hypnogram(labels).hypno.tolist() == [
            {"W": "WAKE", None: "UNS"}.get(s, s) for s in stages
        ]


@pytest.fixture
def cohort(night, tmp_path):
    for name in ("a/night.edf", "b/night.edf", "=c.edf"):
        (tmp_path / "in" / name).parent.mkdir(exist_ok=True, parents=True)
        shutil.copy(night, tmp_path / "in" / name)
    (tmp_path / "in/bad.edf").write_bytes(night.read_bytes()[:300])
    return tmp_path / "in"


@pytest.mark.everyday
@pytest.mark.slow
def test_a_bad_file_stops_nothing_and_a_rerun_skips_what_is_done(cohort, tmp_path):
    def rerun(*flags):
        before = {path: path.stat().st_ino for path in out.glob("*.stages.csv")}
        found = scored(".", "-o", out, "--duration", 300, *flags, code=1, cwd=cohort)
        fresh = {
            p.name.split(".")[0]
            for p in out.glob("*.stages.csv")
            if before.get(p) != p.stat().st_ino
        }
        return found, fresh

    out = tmp_path / "out"
    first, fresh = rerun("--jobs", 2)
    assert fresh == {"=c", "a_night", "b_night"}
    assert [bool(record["error"]) for record in first] == [False, False, False, True]
    assert rerun() == (first, set())
    rows = list(csv.DictReader((out / "summary.csv").read_text("utf-8-sig").splitlines()))
    assert [(row["file"], row["time_in_bed_min"]) for row in rows[::3]] == [
        ("'=c.edf", "5.0"),
        ("bad.edf", ""),
    ]

    os.utime(cohort / "=c.edf", (0, 0))
    (out / "a_night.edf.stages.edf").unlink()
    assert rerun() == (first, {"=c", "a_night"})
    assert len(rerun("--live")[1]) == 3
    (out / "=c.score.json").write_text(json.dumps([1]))
    assert "exists" in refusal("score", cohort, "-o", out)


needs_dasks_clock = pytest.mark.skipif(
    os.name == "nt" and hasattr(ctypes.windll.ntdll, "wine_get_version"),
    reason="Dask waits for Windows' coarse clock to repeat a value, which Wine's never does",
)
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "worker_dashboard_address": "127.0.0.1:0",
}


@needs_dasks_clock
@pytest.mark.slow
def test_a_cluster_gives_the_same_results(cohort, tmp_path):
    distributed = pytest.importorskip("distributed", reason="Dask comes with the cluster extra")
    rows = (f"{path},{path.parent.name},60" for path in sorted(cohort.rglob("*.edf")))
    (tmp_path / "study.csv").write_text("\n".join(["file,person,lights_off", *rows]))
    study = tmp_path / "study.csv", "--duration", 300
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as cluster:
        flags = ["--scheduler", cluster.scheduler_address, "-o", tmp_path / "out"]
        found = scored(*study, *flags, "--tables", tmp_path / "there", code=1)
        done = [
            task for task, _, state, *_ in cluster.scheduler.transition_log if state == "memory"
        ]
    assert sum(task.startswith("attempt") for task in done) == 4
    assert found == scored(*study, "--tables", tmp_path / "here", code=1)
    for table in (tmp_path / "here").iterdir():
        assert table.read_bytes() == (tmp_path / "there" / table.name).read_bytes()
    assert len(list((tmp_path / "out").glob("*.stages.edf"))) == 3
    assert "No Dask scheduler" in refusal("score", cohort, "--scheduler", flags[1])


@needs_dasks_clock
@pytest.mark.realtime
def test_a_cluster_that_loses_its_last_worker_gives_up_with_what_it_has(night, tmp_path, spawn):
    distributed = pytest.importorskip("distributed", reason="Dask comes with the cluster extra")
    files = [shutil.copy(night, tmp_path / f"{number}.edf") for number in range(60)]
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **ON_LOOPBACK) as cluster:
        flags = ["--scheduler", cluster.scheduler_address, "-o", tmp_path / "out", "--json"]
        command = spawn([*HYPNOSTREAM, "score", *files, *flags])
        first = command.stdout.readline()
        cluster.scale(0)
        records, said = json_lines(first + command.stdout.read()), command.stderr.read()
    assert (command.wait(), len(records)) == (1, 60)
    assert said.count("no worker left. Waiting 30 s") == 1
    done = [record for record in records if not record["error"]]
    assert 0 < len(done) == len(list((tmp_path / "out").glob("*.stages.csv"))) < 60
    assert done == records[: len(done)]


def test_patterns_are_filled_in_where_the_shell_does_not(cohort):
    assert [record["file"][0] for record in scored("?/*.edf", cwd=cohort)] == ["a", "b"]
    assert "No file matches" in refusal("score", cohort / "*.bdf")


@pytest.mark.parametrize("encoding", ["cp1252", "ascii", "cp437"])
@pytest.mark.slow
def test_a_narrow_encoding_still_shows_the_hypnogram(night, encoding):
    environment = os.environ | {"PYTHONIOENCODING": encoding}
    shown = subprocess.check_output([*HYPNOSTREAM, "score", night], env=environment)
    assert shown.count(b"?") == hypnostream("score", night).stdout.count("?")  # for unscored
    assert set(shown.decode(encoding)) & set("#█")


def test_wrong_use_is_refused_in_a_line_and_nothing_is_lost(night, tmp_path):
    (kept := tmp_path / "kept.html").write_text("mine")
    assert "exists" in refusal("score", night, "--report", kept)
    assert kept.read_text() == "mine"
    assert "inputs" in refusal("score", night, "--export", night, "--overwrite")
    assert ".csv" in refusal("score", night, "--export", tmp_path / "x.xlsx")
    assert "shorter" in refusal("score", night, "--duration", 20)
    assert "monitor" in refusal("score", "brainflow:synthetic")
    assert "folder" in refusal("score", night, night, "--reference", kept)
    assert "no recording" in refusal("score", tmp_path)


@pytest.mark.parametrize(("name", "least"), [("ucddb018", 0.68), ("prerau_excerpt", 0.8)])
def test_real_nights_agree_with_their_scorers(name, least):
    path = reference(f"data/nights/{name}.edf")
    assert api.score(path, reference=path.with_suffix(".hypnogram.txt")).agreement["kappa"] > least


def test_a_rerun_keeps_stages_that_were_edited(tmp_path):
    night = write_edf(tmp_path / "a.edf", eeg_like(90, 100), 100, ["Fpz-Cz"])
    flags = ["score", night, "-o", tmp_path / "out"]
    hypnostream(*flags)
    hypnostream(*flags, "--live")
    stages = tmp_path / "out/a.stages.csv"
    stages.write_text("corrected")
    hypnostream(*flags, "--live")
    assert "edited" in refusal(*flags)
    assert stages.read_text() == "corrected"
    hypnostream(*flags, "--overwrite")
    assert stages.read_text().startswith("epoch")


@pytest.mark.parametrize("suffix", [".csv", ".edf"])
@pytest.mark.parametrize("start", [240, 255.5])
def test_an_export_of_a_part_agrees_with_itself(tmp_path, suffix, start):
    night = write_edf(tmp_path / "a.edf", changing_signal(), 100, ["Fpz-Cz"])
    export = tmp_path / f"stages{suffix}"
    hypnostream("score", night, "--start", start, "--export", export)
    done = hypnostream("score", night, "--start", start, "--reference", export, "--json")
    [record] = json_lines(done.stdout)
    assert len(set(record["stages"])) > 1
    assert "counts as time in bed" in hypnostream("score", export).stderr
    assert (record["agreement"]["accuracy"], record["reference_statistics"]) == (
        1,
        record["statistics"],
    )
