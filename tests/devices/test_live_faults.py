"""Faults of real LSL outlets and of BrainFlow's playback board, seen through the monitor."""

import os
import time
from itertools import islice

import numpy as np
import pytest

import hypnostream
from support.command import hypnostream as command
from support.files import cyton_rows
from support.signals import MUSE, of_kind, sine


@pytest.mark.parametrize(
    "fault",
    [
        {"packet": 62, "rate": 125, "repeat_stamps": True},  # bursts
        {"jitter": 0.02, "unix_time": True},
        {"repeat_stamps": True},
        {"nan_every": 50},
        {"drop_every": 25},
    ],
    ids=str,
)
def test_an_untidy_stream_is_neither_a_stall_nor_a_wrong_result(outlet, watch, fault):
    outlet(labels=MUSE, source_id="a", **fault)
    assert watch.good_seconds(5).t == 5
    assert (watch.states, watch.details) == ({"streaming"}, "")


def test_heavy_loss_is_missing_signal_and_not_a_slower_rate(outlet, watch):
    sender = outlet(labels=MUSE, drop_every=5)
    lossy = list(islice((m for m in watch if m.kind == "bands"), 3))
    assert {m.signal[0] for m in lossy} == {"missing"}
    sender.change(drop_every=0)
    watch.good_seconds()
    assert {info.rate for info in of_kind("info", watch.said)} == {256}


def test_silence_is_shown_and_stays_in_the_time_line(outlet, watch):
    sender = outlet(labels=MUSE)
    watch.good_seconds()
    sender.change(silent=True)
    watch.until("stalled")
    time.sleep(1)
    sender.change(silent=False)
    watch.good_seconds(3)
    watch.assert_in_step_with_the_wall_clock()
    assert "Lost" in watch.details


@pytest.mark.parametrize("labels", [MUSE, ["Fp1", "M2"]])
def test_a_source_that_dies_and_comes_back(outlet, watch, labels):
    sender = outlet(labels=MUSE, source_id="a")
    watch.good_seconds()
    sender.kill()
    watch.until("reconnecting")
    time.sleep(2)
    outlet(labels=labels, count=len(labels), source_id="a", unix_time=True)
    watch.until("streaming")
    assert len(watch.good_seconds(3).signal) == len(labels)
    assert of_kind("info", watch.said)[-1].channels == list(labels)
    watch.assert_in_step_with_the_wall_clock()


def test_a_headset_that_is_switched_on_late(outlet, watch):
    assert "Switch the headset on" in watch.until("reconnecting").detail
    outlet(labels=MUSE)
    assert watch.good_seconds().t == 2


@pytest.mark.parametrize("shift", [-3600, 30, 3 * 86_400])
def test_a_clock_that_jumps_leaves_no_gap(outlet, watch, shift):
    sender = outlet(labels=MUSE)
    watch.good_seconds()
    sender.change(clock_shift=shift)
    assert watch.good_seconds(3).t == 5


@pytest.mark.parametrize(("declared", "true"), [(250, 125), (256, 200), (125, 250)])
def test_a_wrong_declared_rate_is_caught_before_any_result(outlet, watch, declared, true):
    outlet(labels=MUSE, rate=declared, true_rate=true)
    assert watch.good_seconds(3).t == 3
    assert of_kind("info", watch.said)[-1].rate == true
    assert f"declares {declared} Hz" in watch.details


@pytest.mark.realtime
def test_playback_with_lost_packets_a_pause_and_an_end(tmp_path):
    rows = cyton_rows(sine(10, 20, 9, 250) + 60_000)
    rows[1400:1412, 1:9] = np.nan
    np.savetxt(tmp_path / "a.txt", np.delete(rows, [100, *range(500, 1250)], 0), "%.6f", "\t")
    options = {"file": str(tmp_path / "a.txt"), "master_board": "cyton"}
    messages = list(hypnostream.monitor("brainflow:playback", board_options=options))
    signal = [message.signal[0] for message in of_kind("bands", messages)]
    assert signal == ["good"] * 2 + ["missing"] * 3 + ["good"] * 4
    assert [m.state for m in of_kind("status", messages)].count("stalled") == 1


def test_without_liblsl_the_fix_is_named_and_the_rest_works(tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    broken = os.environ | {"PYLSL_LIB": str(tmp_path / "liblsl.so")}
    [line] = command("inspect", "lsl", code=1, env=broken).stderr.splitlines()
    assert "PYLSL_LIB" in line
    assert "brainflow:cyton" in command("devices", env=broken).stdout


def test_without_brainflows_library_the_fix_is_named(tmp_path):
    (tmp_path / "brainflow.py").write_text("raise OSError('wrong ELF class')")
    broken = os.environ | {"PYTHONPATH": str(tmp_path)}
    [line] = command("inspect", "brainflow:synthetic", code=1, env=broken).stderr.splitlines()
    assert "BrainFlow's library did not load" in line
