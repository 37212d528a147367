"""A night that goes on after a kill, and recordings that are joined into one."""

import json
import random
import shutil
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

import hypnostream
from hypnostream import Chunk, InputError, StreamInfo
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Started
from support.boards import stand_in
from support.command import HYPNOSTREAM, json_lines, refusal
from support.command import hypnostream as command
from support.files import inspect, read, source
from support.signals import MUSE, gather, of_kind

pytestmark = pytest.mark.filterwarnings("ignore:Lost ")
QUIET = ["--publish", "off", "--json"]
HEADSET = StreamInfo(256, MUSE, device="Muse", serial="serial number 1")


@pytest.fixture(scope="module")
def night():
    return gather(limited(source("sim"), 2400))[1]


def worn(samples, began, path, info=HEADSET, **options):
    events = [info, Started(began), Chunk(samples)]
    return list(hypnostream.monitor(events, record=path, resume=True, **options))


def ago(seconds):
    return datetime.now(UTC) - timedelta(seconds=seconds)


def stages_of(messages):
    return {message.epoch: message.stage for message in of_kind("stage", messages)}


@pytest.mark.everyday
@pytest.mark.parametrize("suffix", [".bdf", ".edf"])
def test_a_resumed_night_has_the_stages_of_an_unbroken_one(tmp_path, night, suffix):
    path, report, began = tmp_path / f"a{suffix}", tmp_path / "a.html", ago(3000)
    stop, restart = 1000 * 256, 1100 * 256 + 128
    worn(night[:, :stop], began, path, report=report)
    later = worn(night[:, restart:], began + timedelta(seconds=1100.5), path, report=report)
    chunks = Chunk(night[:, :stop]), Chunk(night[:, restart:], gap=restart - stop)
    unbroken = of_kind("stage", hypnostream.monitor([HEADSET, *chunks]))

    assert (later[0].kind, later[0].t, len(later[0].hypnogram)) == ("info", 1000, 33)
    assert later[0].recorded.timestamp() == pytest.approx(began.timestamp() + 1000, abs=0.002)
    for ours, theirs in zip(of_kind("stage", later), unbroken[33:], strict=True):
        assert (ours.epoch, ours.t, ours.stage) == (theirs.epoch, theirs.t, theirs.stage)
        assert ours.probabilities == pytest.approx(theirs.probabilities, abs=0.02)
    stages = [message.stage for message in unbroken]
    assert read_hypnogram(path).stages == hypnostream.score(path, live=True).stages == stages
    assert [(gap.start, gap.length) for gap in inspect(path).gaps] == [(1000, 100.5)]
    assert "<b>40 min</b>" in report.read_text("utf-8")


@pytest.mark.parametrize(
    "tail", [b"\x01" * 777, bytes(3 * 3330)], ids=["part of a record", "zeros"]
)
def test_what_a_power_cut_leaves_at_the_end_is_dropped(tmp_path, night, tail):
    worn(night[:, : 60 * 256], began := ago(100), path := tmp_path / "a.bdf")
    path.write_bytes(path.read_bytes().replace(b"Sleep stage W\x14\0", bytes(15)) + tail)
    worn(night[:, : 20 * 256], began + timedelta(seconds=70), path)
    found = inspect(path)
    assert (found.samples, found.warnings) == (80 * 256, [])
    assert [(gap.start, gap.length) for gap in found.gaps] == [(60, 10)]


@pytest.mark.parametrize("kept", [0, 700, 2000])
def test_a_file_that_was_only_begun_is_begun_again(tmp_path, night, kept):
    worn(night[:, :512], ago(10), path := tmp_path / "a.bdf")
    path.write_bytes(path.read_bytes()[:kept])
    worn(night[:, :768], ago(5), path)
    assert inspect(path).samples == 768


def test_a_night_in_several_files_is_resumed_and_read_whole(tmp_path, night):
    drifted = night[:, : 90 * 256] + 30_000 * (np.arange(90 * 256) >= 40 * 256)
    worn(drifted, began := ago(500), path := tmp_path / "a.edf")
    later = worn(drifted[:, -50 * 256 :], began + timedelta(seconds=100), path)
    assert (later[0].t, later[-1].t) == (90, 150)
    assert sorted(it.name for it in tmp_path.glob("a*")) == ["a-2.bdf", "a.edf"]
    for given in (path, tmp_path, tmp_path / "a*"):
        [record] = json_lines(command("score", given, "--json").stdout)
        assert len(record["stages"]) == 5

    list(hypnostream.monitor([HEADSET, Chunk(night[:, :512])], record=path, overwrite=True))
    assert inspect(path).samples == 512


@pytest.mark.parametrize(
    ("info", "hours", "words"),
    [
        (StreamInfo(256, MUSE, device="Muse", serial="serial number 2"), 0, "another headset"),
        (StreamInfo(256, MUSE[::-1], device="Muse", serial="serial number 1"), 0, "other channels"),
        (HEADSET, 15, "another day's"),
    ],
)
def test_another_headsets_or_days_file_is_refused_and_left_alone(
    tmp_path, night, info, hours, words
):
    path, report = tmp_path / "a.bdf", tmp_path / "a.html"
    worn(night[:, : 60 * 256], ago(3600 * hours + 70), path, report=report)
    before = [(it.read_bytes(), it.stat().st_mtime_ns) for it in (path, report)]
    with pytest.raises(InputError, match=words):
        worn(night[:, :512], ago(0), path, info, report=report)
    assert [(it.read_bytes(), it.stat().st_mtime_ns) for it in (path, report)] == before


def test_what_cannot_be_resumed_says_why(tmp_path):
    path = tmp_path / "a.edf"
    assert "--record" in refusal("monitor", "--resume", *QUIET)
    assert "only one" in refusal("monitor", "--resume", "--overwrite", "--record", path, *QUIET)
    path.write_text("precious")
    assert "Pass --resume" in refusal("monitor", "--record", path, *QUIET)
    assert "not a recording" in refusal("monitor", "--resume", "--record", path, *QUIET)
    shutil.copy(Path(__file__).parents[1] / "devices/format_2.edf", path)
    assert "earlier release" in refusal("monitor", "--resume", "--record", path, *QUIET)


def test_a_clock_that_has_gone_back_is_warned_of(tmp_path, night):
    worn(night[:, : 60 * 256], ago(60), path := tmp_path / "a.bdf")
    later = worn(night[:, :512], ago(3600), path)
    assert any("clock has gone back" in status.detail for status in of_kind("status", later))
    assert later[-1].t == 63


def test_a_replayed_file_goes_on_where_it_stopped(tmp_path):
    flags = ["--speed", "max", *QUIET, "--record"]
    command("monitor", "--duration", 300, *flags, original := tmp_path / "original.bdf")
    command("monitor", "--duration", 60, "--seed", 1, *flags, other := tmp_path / "other.bdf")
    copy = [*flags, tmp_path / "copy.bdf", "--resume"]
    for more in (["--duration", 100], [], []):
        command("monitor", original, *more, *copy)
    np.testing.assert_allclose(read(tmp_path / "copy.bdf")[1], read(original)[1], atol=0.001)
    assert read_hypnogram(tmp_path / "copy.bdf").stages == read_hypnogram(original).stages
    assert "another signal" in refusal("monitor", other, *copy)


def killed_again_and_again(spawn, tmp_path, *flags):
    """The messages of four runs, one of them killed while it resumes, and of a last whole one."""
    draw, runs = random.Random(22), []
    arguments = [
        *HYPNOSTREAM,
        "monitor",
        *flags,
        "--record",
        tmp_path / "a.bdf",
        "--resume",
        *QUIET,
    ]
    for until in ("bands", "info", "bands", "bands"):
        monitor = spawn(arguments)
        runs.append([])
        while (
            not runs[-1]
            or runs[-1][-1]["kind"] != until
            or runs[-1][-1].get("signal", [0])[0] == "missing"
        ):
            runs[-1].append(
                json.loads(monitor.stdout.readline() or pytest.fail(monitor.stderr.read()))
            )
        time.sleep(draw.uniform(0, 1.2 if until == "bands" else 0.05))
        monitor.kill()
        monitor.wait()
    last = spawn([*arguments, "--duration", 4])
    runs.append(json_lines(last.stdout.read()))
    assert last.wait() == 0, last.stderr.read()
    return runs


def assert_one_night(runs, path):
    shown = [
        it for run in runs for it in run if it["kind"] == "bands" and it["signal"][0] == "good"
    ]
    assert [it["t"] for it in shown] == sorted({it["t"] for it in shown})
    last = [it for it in runs[-1] if it["kind"] == "bands"][-1]
    lag = datetime.fromisoformat(last["time"]) - datetime.fromisoformat(last["recorded"])
    assert timedelta(seconds=-0.1) < lag < timedelta(seconds=3)
    replayed = {it.t: it.power for it in of_kind("bands", hypnostream.monitor(path, speed="max"))}
    for message in shown:
        assert replayed[message["t"]][0][2] == pytest.approx(message["power"][0][2], rel=0.01)
    assert len(inspect(path).gaps) >= 3


def test_an_lsl_night_survives_kills_at_random_moments(outlet, spawn, tmp_path):
    sender = outlet(labels=MUSE, source_id="one")
    assert_one_night(killed_again_and_again(spawn, tmp_path, outlet.source), tmp_path / "a.bdf")
    sender.kill()
    outlet(labels=MUSE, source_id="two")
    flags = ["--record", tmp_path / "a.bdf", "--resume", *QUIET]
    assert "another headset" in refusal("monitor", outlet.source, *flags)


@pytest.mark.realtime
def test_a_boards_night_survives_kills_at_random_moments(spawn, tmp_path):
    np.savetxt(file := tmp_path / "board.txt", stand_in("muse_s", 30).rows.T, "%.6f", "\t")
    flags = ["--board-option", "master_board=muse_s", "--board-option", f"file={file}"]
    runs = killed_again_and_again(spawn, tmp_path, "brainflow:playback", *flags)
    assert_one_night(runs, tmp_path / "a.bdf")


def test_a_headset_is_read_while_the_night_is_caught_up(tmp_path, night):
    worn(night, ago(2500), path := tmp_path / "a.bdf")
    connected = []

    def headset():
        connected.append(time.monotonic())
        yield from (HEADSET, Started(ago(0)), Chunk(night[:, :512]))

    began = time.monotonic()
    next(hypnostream.monitor(headset(), record=path, resume=True))
    assert connected[0] - began < (time.monotonic() - began) / 2


def part(path, samples, began, info=HEADSET):
    worn(samples, began, path, info)
    return path


def test_separate_recordings_are_joined_by_their_start_times(tmp_path, night):
    began = ago(3000)
    first = part(tmp_path / "a.bdf", night[:, : 600 * 256], began)
    second = part(tmp_path / "a-2.bdf", night[:, 720 * 256 :], began + timedelta(seconds=720))
    chunks = Chunk(night[:, : 600 * 256]), Chunk(night[:, 720 * 256 :], gap=120 * 256)
    expected = hypnostream.score([HEADSET, *chunks]).stages
    for files in ([second, first], [first], [tmp_path]):
        [record] = json_lines(command("score", "--join", *files, "--json").stdout)
        assert record["stages"] == expected
    assert hypnostream.score([first, second], join=True).stages == expected


@pytest.mark.parametrize(
    ("info", "seconds", "words"),
    [
        (StreamInfo(256, MUSE, device="Muse", serial="serial number 2"), 100, "two headsets"),
        (HEADSET, 20, "40 s before"),
        (HEADSET, 86_400, "another day's"),
    ],
)
def test_recordings_of_two_nights_are_not_joined(tmp_path, night, info, seconds, words):
    began, minute = ago(100_000), night[:, : 60 * 256]
    first = part(tmp_path / "a.bdf", minute, began)
    second = part(tmp_path / "b.bdf", minute, began + timedelta(seconds=seconds), info)
    assert words in refusal("score", "--join", first, second)


def test_the_simulator_sleeps_on_for_as_long_as_it_is_asked_to():
    found = json.loads(command("inspect", "sim:rested", "--duration", 700, "--json").stdout)
    assert found["samples"] == 700 * 256
