"""Steering a replay from the keyboard."""

import time
from contextlib import closing
from itertools import groupby

import numpy as np
import pytest

import hypnostream
from hypnostream import Stage, Subscriber
from hypnostream.models.loading import ModelSpec, load
from hypnostream.monitoring.replay import prefetch
from hypnostream.streamer.sources import limited
from support.files import source, write_edf
from support.signals import MUSE, gather
from support.terminal import Terminal, needs_a_terminal


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    samples = gather(limited(source("sim"), 1500))[1]
    return write_edf(tmp_path_factory.mktemp("night") / "a.edf", samples, 256, MUSE)


def received(subscriber):
    return list(iter(lambda: subscriber.receive(0.5), None))


@needs_a_terminal
def test_jumps_give_the_stages_of_an_unbroken_replay_and_begin_new_runs(night, endpoint, tmp_path):
    unbroken = hypnostream.score(night, live=True)
    stages = unbroken.stages
    (tmp_path / "h.txt").write_text("\n".join([*stages[:30], "REM", *stages[31:]]))
    flags = ["--publish", endpoint, "--reference", tmp_path / "h.txt", "--events"]
    with Subscriber(endpoint) as subscriber, Terminal("monitor", night, *flags) as terminal:
        screen = terminal.wait_for("AF7-TP10")
        assert all(words in screen for words in ("+75 µV", "space pause", "d differs", "q quit"))
        terminal.type("n")
        change = next(epoch for epoch, stage in enumerate(stages) if stage != "W") + 1
        terminal.wait_for(f"paused 0:{change // 2:02}:{change % 2 * 30:02}")
        for keys, shown in (
            ("d", "paused 0:15:30"),
            ("", "scorer now: REM"),
            ("\x1b[D", "paused 0:15:00"),
            ("g9999\r", "ends before that"),
            ("g1380\r", "paused 0:23:00"),
            ("c\x1b[A", "+50 µV"),
        ):
            terminal.type(keys)
            screen = terminal.wait_for(shown)
        assert all(words in screen for words in ("Ref WWW", "11-16 Hz", "98% same", "TP9"))
        terminal.type("+++++ ")
        assert terminal.finish() == 0
        messages = received(subscriber)
    runs = [list(run) for _, run in groupby(messages, lambda message: message.run)]
    assert len(runs) == len({run[0].run for run in runs}) == 5
    assert all([m.t for m in run] == sorted(m.t for m in run) for run in runs)
    assert runs[-1][1].detail == "Jumped to t = 1380."
    assert len(runs[-1][0].hypnogram) == 46
    heard = [message for message in messages if isinstance(message, Stage)]
    assert [m.epoch for m in heard[-5:]] == [45, 46, 47, 48, 49]
    for message in heard:
        assert list(message.probabilities.values()) == pytest.approx(
            unbroken.probabilities[message.epoch], abs=1e-6
        )


@needs_a_terminal
def test_stepping_onto_the_last_epoch_leaves_the_dashboard_open(night):
    with Terminal("monitor", night, "--publish", "off") as terminal:
        terminal.wait_for("AF7-TP10")
        terminal.type("g1470\r")
        terminal.wait_for("streaming 0:24:3")
        terminal.type("\x1b[C")
        terminal.wait_for("paused 0:25:00")
        terminal.wait_for("last epoch")
        terminal.type("\x1b[D")
        terminal.wait_for("paused 0:24:30")
        terminal.type("q")
        assert terminal.finish() == 0


@needs_a_terminal
def test_a_replay_that_is_recorded_pauses_but_does_not_jump(night, tmp_path):
    with Terminal("monitor", night, "--publish", "off", "--record", tmp_path / "b.bdf") as terminal:
        terminal.wait_for("AF7-TP10")
        terminal.type(" n")
        terminal.wait_for("cannot jump")
        terminal.wait_for("paused")
        terminal.type("q")
        assert terminal.finish() == 0
    assert gather(source(tmp_path / "b.bdf"))[1].shape[1] < 300 * 256


@needs_a_terminal
def test_a_remote_dashboard_draws_the_samples_that_are_sent(night, endpoint):
    with Terminal("dashboard", endpoint) as remote:
        remote.wait_for("Waiting for a monitor")
        for message in hypnostream.monitor(night, samples=True, publish=endpoint, speed=30):
            remote.glance()
            if "AF7-TP10" in remote.text or message.t > 1400:
                break
    assert "Signal · last 10 s" in remote.text


@pytest.mark.parametrize("most_bytes", [0, 2**31])
def test_the_scan_gives_the_signal_from_anywhere_with_or_without_room_on_disk(
    night, monkeypatch, most_bytes
):
    monkeypatch.setattr(prefetch, "_MOST_BYTES", most_bytes)
    ahead = prefetch.Prefetcher(lambda: source(night), load(ModelSpec.named()), None)
    with closing(ahead):
        ahead.start()
        while not ahead.messages:
            time.sleep(0.01)
        found = gather(ahead.signal(1200))[1]
    np.testing.assert_allclose(found, gather(source(night))[1][:, 1200 * 256 :], atol=1e-3)
