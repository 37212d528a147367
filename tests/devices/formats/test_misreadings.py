"""Files that could pass for something else, and refusals that must name the real cause."""

import json

import numpy as np
import pytest

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.errors import InputError
from support.command import hypnostream, json_lines, refusal
from support.files import inspect, write_table, write_xdf
from support.hypnograms import at, wonambi
from support.reference import reference
from support.signals import eeg_like

NIGHT = ["W", "W", "N1", "N2", "N2", "N3", "N3", "N2", "REM", "REM"]
OWN_CODES = {"W": 1, "REM": 2, "N1": 3, "N2": 4, "N3": 5}


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def test_u_times_5_is_unknown(tmp_path):
    path = saved(tmp_path / "a.ids", "0,600,2\n600,90,3\n690,60,4\n750,30,5\n780,30,6\n")
    found = read_hypnogram(path)
    assert (found.stages[22:], found.warnings[1:]) == (["N3", "REM", "REM", None, None], [])
    assert read_hypnogram(path, "rk").stages[22:] == ["N3", "N3", "N3", "REM", None]
    [warning] = read_hypnogram(saved(path, "0,60,0\n60,600,2\n660,300,5\n")).warnings
    assert "--scoring rk" in warning


def test_a_4_that_behaves_as_rem_beside_a_5_is_doubted(tmp_path):
    assert "4=REM" in read_hypnogram(saved(tmp_path / "a.txt", "\n".join("0123324245"))).warnings[0]
    assert not read_hypnogram(saved(tmp_path / "a.txt", "\n".join("0123434255"))).warnings


def events_in(root, codes=OWN_CODES):
    rows = "".join(f"{30 * n}\t30\t{codes[stage]}\n" for n, stage in enumerate(NIGHT))
    name = "sub-01/ses-1/eeg/sub-01_ses-1_task-sleep_events.tsv"
    return saved(root / name, f"onset\tduration\tvalue\n{rows}")


def sidecar(path, levels):
    saved(path, json.dumps({"value": {"Levels": levels}}))


@pytest.mark.parametrize(
    "place",
    [
        "events.json",
        "task-sleep_events.json",
        "sub-01/sub-01_task-sleep_events.json",
        "sub-01/ses-1/eeg/sub-01_ses-1_task-sleep_events.json",
    ],
)
def test_a_bids_sidecar_is_inherited_and_the_nearest_wins(tmp_path, place):
    wrong = dict.fromkeys("12345", "Wake")
    for decoy in ("../events.json", "task-nap_events.json", "sub-02_events.json", "events.json"):
        sidecar(tmp_path / "root" / decoy, wrong)
    described = [
        "Wakefulness (W)",
        "Rapid eye movement sleep",
        "Non-REM stage 1",
        "N2: light",
        "N3",
    ]
    levels = {str(code): {"Description": text} for code, text in enumerate(described, 1)}
    sidecar(tmp_path / "root" / place, levels)
    found = read_hypnogram(events_in(tmp_path / "root"))
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_a_value_means_only_what_the_sidecar_says(tmp_path):
    path = events_in(tmp_path, {"W": "a", "N1": 101, "N2": 2, "N3": 3, "REM": 4})
    sidecar(tmp_path / "events.json", {"a": "Wake", "101": "N1", "2": "N2", "3": "Bathroom"})
    found = read_hypnogram(path)
    assert found.stages == ["W", "W", "N1", "N2", "N2", None, None, "N2", None, None]
    assert "'Bathroom', 'undescribed 4'" in found.warnings[0]
    sidecar(tmp_path / "events.json", {"2": "Left button", "3": "Right button"})
    with pytest.raises(InputError, match="no sleep stages"):
        read_hypnogram(path)
    saved(tmp_path / "events.json", '{"value": ')
    with pytest.raises(InputError, match=r"events\.json should describe"):
        read_hypnogram(path)


def test_wonambis_raters_and_poor_epochs(tmp_path):
    path = saved(tmp_path / "a.xml", wonambi(NIGHT, ["NREM2"]))
    with pytest.raises(InputError, match=r"'R0' and 'R1'.*--column"):
        read_hypnogram(path)
    found = read_hypnogram(path, column="r0")
    assert (found.stages, found.scorer, found.artefacts) == (NIGHT, "R0", [60])


def test_lunas_elapsed_times_count_from_the_recordings_start(tmp_path):
    found = read_hypnogram(
        saved(tmp_path / "a.annot", "W 0+00:01:00 +30\nN2 0+00:01:30 0+00:02:30")
    )
    assert (found.stages, found.start) == ([None, None, "W", "N2", "N2"], None)


def test_an_event_just_before_an_epoch_is_no_epoch(tmp_path):
    rows = [f"{at(30 * n)},{stage},30" for n, stage in enumerate(NIGHT)]
    rows += [f"{at(59)},Désat,24.5", f"{at(149)},Ronflement,40"]
    found = read_hypnogram(saved(tmp_path / "a.csv", "\n".join(["Heure,Événement,Durée", *rows])))
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_a_stage_for_every_sample_is_read_by_its_runs(tmp_path):
    path = saved(tmp_path / "a.txt", "stage\n" + "".join(f"{it}\n" * 15_000 for it in NIGHT))
    assert read_hypnogram(path).stages == read_hypnogram(path, epoch_length=0.002).stages == NIGHT


HEADER = (
    "Brain Vision {} Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\nDataFormat=BINARY\n"
    "DataOrientation=MULTIPLEXED\nNumberOfChannels=32\nSamplingInterval={}\n[Binary Infos]\n"
    "BinaryFormat=IEEE_FLOAT_32\n[Channel Infos]\n"
) + "".join(f"Ch{n}=EEG{n},,1,uV\n" for n in range(1, 33))


def test_a_brainvision_header_is_never_a_hypnogram(tmp_path):
    header = saved(tmp_path / "a.vhdr", HEADER.format("Data Exchange", 200))
    eeg_like(1, 100, 32).astype("<f4").tofile(tmp_path / "a.eeg")
    with pytest.raises(InputError, match="looks like a BrainVision header file"):
        read_hypnogram(header)
    said = refusal("inspect", header)
    assert "5000 Hz" in said or "formats extra" in said


def test_a_v_amps_files_have_one_more_column_than_they_say(tmp_path):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    saved(tmp_path / "a.ahdr", HEADER.format("V-Amp Data", 4000))
    (samples := eeg_like(2, 250, 33)).T.astype("<f4").tofile(tmp_path / "a.eeg")
    found = inspect(tmp_path / "a.eeg")
    assert (found.format, found.rate, found.samples) == ("BrainVision", 250, 500)
    np.testing.assert_allclose(found.first_sample, samples[:32, 0], rtol=1e-5)


@pytest.mark.parametrize("first", [100, 700, 21_000])
def test_muselsls_markers_may_begin_late(tmp_path, first):
    length = first + 600
    times = 1710459900 + np.arange(length) / 256
    columns = [times, *eeg_like(90, 256, 4)[:, :length]]
    path = write_table(tmp_path / "a.csv", columns, ["timestamps", "TP9", "AF7", "AF8", "TP10"])
    heading, *rows = path.read_text().splitlines()
    rows[first:] = [f"{row},{7 * (n == 256)}" for n, row in enumerate(rows[first:])]
    found = inspect(saved(path, "\n".join([heading, *rows])))
    assert (found.rate, found.samples, found.gaps, found.warnings) == (256, length, [], [])
    assert [(it.label, it.at) for it in found.markers] == [("7", pytest.approx(first / 256 + 1))]


@pytest.mark.parametrize(("heading", "unit"), [("lsl_unix_ts", 1), ("unix_ms", 1e3), ("rx", 1e6)])
def test_unix_times_under_any_heading(tmp_path, heading, unit):
    times = (1710459900 + np.arange(512) / 256) * unit
    found = inspect(write_table(tmp_path / "a.csv", [times, *eeg_like(2, 256)], [heading, "Cz"]))
    assert (found.rate, found.channels, found.start.timestamp()) == (256, ("Cz",), 1710459900)


def test_an_xdf_stream_without_samples_is_passed_over(tmp_path):
    path = write_xdf(
        tmp_path / "a.xdf", [("eeg", "EEG", eeg_like(2, 250))] * 2, np.arange(500) / 250
    )
    up_to_the_second_header = path.read_bytes().rpartition(b"</info>")[0] + b"</info>"
    found = inspect(saved(path, up_to_the_second_header))
    assert (found.samples, found.warnings[1:]) == (500, [])


UNEVEN = [61 * n + n * n % 29 for n in range(150)]
APNOEAS = "".join(
    f"{at(97 * n)},{11.5 + n % 7},Obstructive Apnea,{88.5 - n % 5}\n" for n in range(40)
)


@pytest.mark.parametrize("command", ["inspect", "score"])
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (f"Start,Duration,Event,Nadir\n{APNOEAS}", "list of events, such as 'Obstructive Apnea'"),
        ("".join(f"{41.5 * n}\t12.5\tOA\n" for n in range(30)), "list of events, such as 'OA'"),
        ("onset,duration\n" + "".join(f"{t},{11.5 + t % 7}\n" for t in UNEVEN), "headed onset"),
        ("".join(f"{t}\t{11.5 + t % 7}\n" for t in UNEVEN), "events, at uneven times"),
        (
            "Time,Activity\n" + "".join(f"{at(60 * n)},{n * 37 % 401}\n" for n in range(150)),
            "a row every 60 s, headed Time, Activity",
        ),
        ("name\tx\ty\nC3\t-.51\t.13\nC4\t.53\t.12\nCz\t.01\t.14\n", "3 rows, headed name, x, y"),
        ("rate: 256\nchannels:\n  - C3\n  - C4\ngain: 24\n", "looks like"),
        ("[Notes on night 2]\nThe cap slipped at about 3.\n", "looks like plain text"),
        ("[10:02] the cap slipped\n[10:40] and again\n", "looks like"),
        ('<?xml version="1.0"?>\n<Montage><Trace>1</Trace></Montage>', "the root <Montage>"),
        ("<!DOCTYPE html><html><body>404</body></html>", "a web page"),
        ('{"SamplingFrequency": 256}', "looks like JSON"),
        ("[Setup]\nRate=1,0,1\nGain=1,2,1\nMode=1,1,1\n", "a file of settings"),
        (
            "".join(f"2024-03-14T23:45:00.{n:02}\t8b4ae5f{n}\n" for n in range(50)),
            "no column of numbers",
        ),
        ("version https://git-lfs.github.com/spec/v1\nsize 12\n", "Git LFS pointer"),
        (b"MATLAB 5.0 MAT-file" + bytes(200), "a MATLAB file"),
        (b"%PDF-1.7\n1 0 obj\n", "a PDF document"),
        (bytes(range(256)) + bytes(9), "binary data"),
    ],
)
def test_a_refusal_says_what_the_file_looks_like_and_what_was_expected(
    tmp_path, command, content, words
):
    said = refusal(command, saved(tmp_path / "a.txt", content))
    assert words in said
    assert "Name a recording" in said
    assert "--rate" not in said


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('[{"onset": NaN, "stage": "W"}, {"onset": 30, "stage": "N2"}]', "NaN for a time"),
        ("onset,duration,stage\n0,30,W\n30,inf,N2\n60,30,N3\n", "inf for a time"),
        ('{"stages": ["W", "N2",]}', "not valid JSON"),
        ("<PSGAnnotation><ScoredEvents>", "cannot be read as XML"),
        ("W\n" * 200_000, "200,000 lines"),
        ("W\nN2\n" * 60_000, "120,000 lines"),
        ("W," * 40_000, "a line of over"),
        ('onset,stage\n0,"W\n' + "30,N2\n" * 100_000, "lines"),
        ("[" + "[]," * 300_000 + "[]]", "parts"),
        ("<a>" + "<b/>" * 500_000 + "</a>", "parts"),
        (("W," * 200 + "W\n") * 3000, "cells"),
    ],
    ids=lambda value: value[:12],
)
def test_a_hypnogram_that_cannot_be_read_is_refused_alike_everywhere(tmp_path, content, words):
    path = saved(tmp_path / "a.txt", content)
    for command in (["inspect"], ["score"], ["score", "sim", "--reference"]):
        assert words in refusal(*command, path)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *(
            (it, [11, 4, 39, 10, 8, 0])
            for it in ("sdo.xml", "wonambi.xml", "rdann.txt", "nox-event.csv")
        ),
        *((it, [8, 3, 14, 7, 8, 0]) for it in ("b2_events.tsv", "lu_d1.annot", "rl_fr.txt")),
    ],
)
def test_the_reported_files(name, expected):
    [found] = json_lines(hypnostream("inspect", reference(f"cases/more/{name}"), "--json").stdout)
    assert (list(found["counts"].values()), found["warnings"]) == (expected, [])
