"""`score` on a manifest or a BIDS dataset, and the summary that it writes."""

import json
import shutil
from datetime import date

import numpy as np
import pytest
from scipy.stats import ttest_rel

from hypnostream.devices.datasets.study import read_manifest
from support.command import hypnostream, json_lines, refusal
from support.nights import RATE, background, numbers, rows_of, write_night, write_stages

N3_EPOCHS = {("ann", "sham"): 2, ("ann", "cue"): 5, ("=bo", "sham"): 3, ("=bo", "cue"): 4}
N3_EPOCHS |= {("<i>", "sham"): 1, ("<i>", "cue"): 6}


@pytest.fixture
def study(tmp_path):
    lines = ["Subject;Session;Condition;File;Lights off;Lights on"]
    for number, ((person, condition), count) in enumerate(N3_EPOCHS.items()):
        day = date(2026, 3, 9 - number)
        write_night(tmp_path / f"in/{number}.edf", {"C3-M2": background(12, number)}, day=day)
        write_stages(tmp_path / f"in/{number}.hypnogram.txt", W=2, N2=10 - count, N3=count)
        lines.append(f"{person};{number % 2};{condition};in\\{number}.edf;11:01 PM;")
    (tmp_path / "study.csv").write_text("\r\n".join(lines), "utf-8-sig")
    return tmp_path / "study.csv"


def scored(study, *flags, **options):
    folder = study.parent
    return hypnostream(
        "score", study, "--stages", folder / "in", "-o", folder / "out", *flags, **options
    )


def test_a_manifest_gives_labels_lights_and_paired_differences(study, tmp_path):
    shown = scored(study).stdout
    rows = rows_of(tmp_path / "out/summary.csv")
    assert [(row["person"].lstrip("'"), row["condition"]) for row in rows] == list(N3_EPOCHS)
    assert rows[2]["person"] == "'=bo"
    assert {(row["lights_off"], row["time_in_bed_min"], row["W_min"]) for row in rows} == {
        ("23:01:00", "5.0", "0.0")
    }
    assert (rows[0]["scorer"], rows[0]["derivation"]) == ("0.hypnogram.txt", "C3-M2")
    n3 = numbers(rows, "N3_min")
    low, high = ttest_rel(n3[1::2], n3[::2]).confidence_interval()
    page = (tmp_path / "out/cohort.overview.html").read_text("utf-8")
    for text in (page, shown):
        assert "cue against sham" in text
        assert f"{low:.1f} to {high:.1f}" in text
    assert "&lt;i&gt;" in page
    assert page.index("2026-03-08") < page.index("2026-03-09")


def test_the_columns_are_the_same_whatever_was_asked_for(study, tmp_path):
    scored(study, "--events", "--reference", tmp_path / "in")
    hypnostream("score", tmp_path / "in/0.hypnogram.txt", "-o", tmp_path / "bare")
    full, bare = (rows_of(tmp_path / name / "summary.csv")[0] for name in ("out", "bare"))
    assert list(full) == list(bare)
    assert list(full)[:3] == ["file", "time_in_bed_min", "total_sleep_min"]


@pytest.mark.everyday
def test_a_rerun_scores_only_what_changed_and_keeps_what_was_edited(study, tmp_path):
    flags = "--tables", tmp_path / "tables"
    scored(study, *flags)
    before = rows_of(tmp_path / "tables/epochs.csv")
    study.write_text(study.read_text("utf-8").replace("cue", "tone"), "utf-8")
    write_stages(tmp_path / "in/0.hypnogram.txt", W=12)
    assert "Skipping 5" in scored(study, *flags).stderr
    after = rows_of(tmp_path / "tables/epochs.csv")
    assert {row["stage"] for row in after[:10]} == {"W"}
    assert after[10:20] == [row | {"condition": "tone"} for row in before[10:20]]

    for name in ("out/summary.csv", "tables/events.csv"):
        original = (tmp_path / name).read_bytes()
        (tmp_path / name).write_bytes(edited := original + b"my note")
        assert "was edited" in scored(study, *flags, code=2).stderr
        assert (tmp_path / name).read_bytes() == edited
        (tmp_path / name).write_bytes(original)


def test_a_summary_that_an_earlier_release_wrote_is_kept(study, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/summary.csv").write_text(old := "file,time_in_bed_min,total_sleep_min,mine")
    scored(study)
    assert (tmp_path / "out/summary.old.csv").read_text() == old
    assert len(rows_of(tmp_path / "out/summary.csv")) == 6


def test_a_night_without_its_stages_or_its_file_fails_and_keeps_its_labels(study, tmp_path):
    (tmp_path / "in/1.hypnogram.txt").unlink()
    (tmp_path / "in/2.edf").unlink()
    records = json_lines(scored(study, "--json", code=1).stdout)
    assert [bool(it["error"]) for it in records] == [False, True, True, False, False, False]
    assert (records[1]["person"], records[1]["condition"]) == ("ann", "cue")
    assert "1.hypnogram" in records[1]["error"]


def test_a_loose_electrode_does_not_pass_for_an_effect(tmp_path):
    for name, loose in (("a", 0), ("b", 20), ("c", 8)):
        channels = {"Fpz-Cz": 2 * background(20), "C3-M2": background(20, seed=1)}
        channels["Fpz-Cz"][: loose * 30 * RATE] = 0
        write_night(tmp_path / f"{name}.edf", channels)
        write_stages(tmp_path / f"{name}.hypnogram.txt", N3=20)
    said = hypnostream("score", tmp_path, "--stages", tmp_path, "-o", tmp_path / "out").stderr
    whole, lost, partly = rows_of(tmp_path / "out/summary.csv")
    assert (whole["derivation"], partly["derivation"]) == ("Fpz-Cz", "Fpz-Cz")
    assert float(partly["N3_delta_uv2"]) == pytest.approx(float(whole["N3_delta_uv2"]), rel=0.1)
    assert "from only 60%" in partly["warnings"]
    assert lost["N3_delta_uv2"] == ""
    assert "they are from C3-M2" in lost["warnings"]
    assert "they are from C3-M2" in said


def test_densities_count_one_derivation(tmp_path):
    channels = {"C4-M1": 0.3 * background(20), "C3-M2": 0.3 * background(20, seed=1)}
    channels["C4-M1"][14 * 30 * RATE :] = 0
    channels["C3-M2"] += 60 * np.sin(2 * np.pi * 0.8 * np.arange(600 * RATE) / RATE)
    flags = "--stages", write_stages(tmp_path / "stages.txt", N3=20), "--events", "--json"
    [night] = json_lines(
        hypnostream("score", write_night(tmp_path / "a.edf", channels), *flags).stdout
    )
    assert sum(event["derivation"] == "C3-M2" for event in night["events"]) > 50
    assert (night["event_derivation"], night["densities"]["slow_waves_per_min"]) == ("C4-M1", 0)


def test_a_bids_root(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    for session in ("ses-1", "ses-2"):
        stem = tmp_path / f"sub-01/{session}/eeg/sub-01_{session}_task-sleep"
        night = write_night(stem.with_name(f"{stem.name}_eeg.edf"), {"C3-M2": background(8)})
    events = "onset\tduration\ttrial_type\n60.0\t0\tLights Off\n180.0\t0\tLights On\n"
    stem.with_name(f"{stem.name}_events.tsv").write_text(events)
    sessions = "session_id\tcondition\tlights_off\nses-1\tsham\t30\nses-2\tcue\tn/a\n"
    (tmp_path / "sub-01/sub-01_sessions.tsv").write_text(sessions)
    (tmp_path / "derivatives").mkdir()
    shutil.copy(night, tmp_path / "derivatives")
    records = json_lines(hypnostream("score", tmp_path, "--json").stdout)
    assert [
        (it["person"], it["session"], it["condition"], len(it["stages"])) for it in records
    ] == [
        ("sub-01", "ses-1", "sham", 7),
        ("sub-01", "ses-2", "cue", 4),
    ]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("0:00", "00:00:00"),
        ("23:10:05", "23:10:05"),
        ("2026-03-01 23:10", "2026-03-01T23:10:00"),
        ("03/04/2026 11:10 PM", "23:10:00"),
        ("600.0", "600.0"),
    ],
)
def test_the_lights_as_people_write_them(tmp_path, cell, expected):
    (tmp_path / "m.csv").write_text(f"file,lights_off\na.edf,{cell}\n")
    assert read_manifest(tmp_path / "m.csv")[0].labels.lights_off == expected


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("a.edf,ann,23.10", "23:10"),
        ("a.edf,ann,0.9653", "23:10"),
        ("a.edf,ann,\nb.edf,Ann,", "both 'ann' and 'Ann'"),
        ("a.edf,ann,\na.edf,bo,", "twice"),
        ("a.edf,Lee, Ann,23:10", "one cell under each"),
        (",ann,23:10", "Give each a file"),
        ("", "lists no recording"),
    ],
)
def test_a_doubtful_manifest_is_refused(tmp_path, rows, words):
    (tmp_path / "m.csv").write_text(f"file,person,lights_off\n{rows}\n")
    assert words in refusal("score", tmp_path / "m.csv")


def test_lights_outside_the_recording_are_told_of(tmp_path):
    for name in "abc":
        write_night(tmp_path / f"{name}.edf", {"C3-M2": background(4)})
    rows = "a.edf,22:55,\nb.edf,,07:00\nc.edf,2026-02-28 23:01,"
    (tmp_path / "m.csv").write_text(f"file,lights_off,lights_on\n{rows}\n")
    early, late, other_day = json_lines(
        hypnostream("score", tmp_path / "m.csv", "--json", code=1).stdout
    )
    assert "lights_off" in early["error"]
    assert "lights_off" in other_day["error"]
    assert any("478 min before" in warning for warning in late["warnings"])


def test_compare_gives_every_pair(tmp_path):
    from sklearn.metrics import cohen_kappa_score

    first = write_stages(tmp_path / "a.txt", W=4, N2=10, N3=4, REM=2)
    second = write_stages(tmp_path / "b.txt", W=2, N2=14, N3=2, UNS=2)
    done = hypnostream("compare", first, second, first, "--json")
    pairs = json.loads(done.stdout)["pairs"]
    expected = cohen_kappa_score(*(it.read_text().split()[:18] for it in (first, second)))
    assert [it["kappa"] for it in pairs] == pytest.approx([expected, 1, expected], abs=1e-3)
    assert (pairs[0]["a"], pairs[0]["b"], pairs[0]["accuracy"]) == (str(first), str(second), 0.778)
    assert pairs[0]["confusion"][0] == [2, 0, 2, 0, 0]
    assert "b.txt (columns)" in hypnostream("compare", first, second).stdout.replace("\n", "")
    assert "two hypnograms" in refusal("compare", first)
    short = write_stages(tmp_path / "c.txt", W=4, N2=10)
    assert "start together" in hypnostream("compare", first, short).stderr


def test_compare_aligns_by_the_clock_and_takes_two_scorers_of_one_file(tmp_path):
    stages = ["W", "W", "N1", "N2", "N2", "N3", "N3", "REM"]
    rows = [f"23:{n // 2:02}:{n % 2 * 30:02},{stage},N2" for n, stage in enumerate(stages)]
    (tmp_path / "a.csv").write_text("\n".join(["time,ann,bo", *rows]))
    (tmp_path / "b.csv").write_text("\n".join(["time,stage", *(row[:-3] for row in rows[2:])]))
    names = tmp_path / "b.csv", f"{tmp_path / 'a.csv'}:ann", f"{tmp_path / 'a.csv'}:bo"
    pairs = json.loads(hypnostream("compare", *names, "--json").stdout)["pairs"]
    assert [(it["epochs"], it["accuracy"]) for it in pairs] == [(6, 1), (6, 0.333), (8, 0.25)]


@pytest.mark.parametrize("name", ["out.csv", "out.edf", "out.txt", "sub-01_task-sleep_events.tsv"])
def test_a_hypnogram_converts_without_a_change(tmp_path, name):
    given = write_stages(tmp_path / "a.txt", W=4, N1=1, UNS=2, N2=10, N3=4, REM=2)
    [before] = json_lines(hypnostream("score", given, "--export", tmp_path / name, "--json").stdout)
    [after] = json_lines(hypnostream("score", tmp_path / name, "--json").stdout)
    assert before["stages"] == after["stages"]
    assert after["warnings"] == before["warnings"]


def test_bids_events_come_with_a_sidecar_and_keep_their_offset(tmp_path):
    night = write_night(tmp_path / "a.edf", {"C3-M2": background(8)})
    events = tmp_path / "a_events.tsv"
    hypnostream("score", night, "--start", 60, "--export", events)
    headings, first, *_ = (line.split("\t") for line in events.read_text().splitlines())
    assert (headings, first[:2]) == (["onset", "duration", "trial_type"], ["60", "30"])
    assert first[2] in json.loads(events.with_suffix(".json").read_text())["trial_type"]["Levels"]
    events.unlink()
    assert "a_events.json exists" in refusal("score", night, "--export", events)


def test_a_conversion_that_drops_the_start_time_says_so(tmp_path):
    (tmp_path / "a.csv").write_text("time,stage\n23:10:00,W\n23:10:30,N1\n23:11:00,N2\n")
    assert (
        "count from 23:10:00"
        in hypnostream("score", tmp_path / "a.csv", "--export", tmp_path / "b.tsv").stderr
    )
    assert "no signal to draw" in refusal(
        "score", tmp_path / "a.csv", "--export", tmp_path / "b.png"
    )
