"""`serve`, and listening to several beds."""

import os
import signal
import sys
import uuid
from datetime import date, datetime, time, timedelta
from pathlib import Path

import pytest

from hypnostream import Subscriber
from hypnostream.ward.bed import night_of
from hypnostream.ward.config import read_ward
from support import loopback
from support.command import HYPNOSTREAM, hypnostream, json_lines, refusal
from support.files import inspect
from support.reference import PROJECT
from support.terminal import Terminal, needs_a_terminal

SIM = 'source = "sim"\nspeed = "max"\nduration = 90\n'


@pytest.fixture
def ward(tmp_path, endpoint):
    """Its new night begins twelve hours from now, unless it says otherwise."""

    def write(beds, new_night_at=None):
        hour = new_night_at or datetime.now() + timedelta(hours=12)
        top = f'publish = "{endpoint}"\nfolder = "nights"\nnew_night_at = "{hour:%H:%M:%S}"\n'
        text = "".join(f"[beds.{name}]\n{flags}\n" for name, flags in beds.items())
        (tmp_path / "ward.toml").write_text(top + text)
        return tmp_path / "ward.toml"

    return write


def until(subscriber, is_it):
    while not is_it(message := subscriber.receive(60) or pytest.fail("Nothing came.")):
        pass
    return message


@pytest.mark.everyday
def test_each_bed_has_its_own_night_and_one_that_fails_disturbs_no_other(ward, tmp_path, endpoint):
    file = ward(
        {"bed-1": SIM, "bed-10": f"{SIM}channels = ['AF7', 'TP10']", "bad": 'source = "absent.edf"'}
    )
    with Subscriber(endpoint, kinds=["stage"], sources="bed-1") as subscriber:
        log = hypnostream("serve", file, code=1).stdout
        stages = list(iter(lambda: subscriber.receive(0.5), None))
    assert [(it.source, it.epoch) for it in stages] == [("bed-1", epoch) for epoch in range(3)]
    assert f"bad  ended  There is no file {tmp_path / 'absent.edf'}" in log

    hypnostream("serve", file, code=1)
    for name, n_channels in (("bed-1", 4), ("bed-10", 2)):
        recording, report = sorted((tmp_path / "nights" / name).iterdir())
        found = inspect(recording)
        assert (found.samples, len(found.channels), len(found.gaps)) == (180 * 256, n_channels, 1)
        assert report == recording.with_suffix(".html")


def test_another_headset_in_the_same_night_gets_a_file_of_its_own(ward, tmp_path):
    for flags in (SIM, f"{SIM}seed = 1", f"{SIM}seed = 1"):
        hypnostream("serve", ward({"a": flags}))
    recordings = sorted((tmp_path / "nights/a").glob("*.bdf"))
    assert [inspect(path).samples / 256 for path in recordings] == [90, 180]


def test_a_night_too_short_for_a_report_is_no_failure(ward):
    hypnostream("serve", ward({"a": SIM.replace("90", "5")}))


def test_a_night_is_named_after_the_day_on_which_it_began():
    moments = datetime(2026, 3, 2, 11, 59), datetime(2026, 3, 2, 12), datetime(2026, 3, 3, 3)
    assert [night_of(it, time(12)) for it in moments] == [date(2026, 3, day) for day in (1, 2, 2)]


@pytest.mark.realtime
@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_new_night_begins_at_the_set_hour(ward, tmp_path, endpoint, spawn):
    file = ward({"a": 'source = "sim"\nspeed = 30'}, datetime.now() + timedelta(seconds=20))
    with Subscriber(endpoint) as subscriber:
        server = spawn([*HYPNOSTREAM, "serve", file])
        over = until(subscriber, lambda it: getattr(it, "code", None) == "night_over")
        first = until(subscriber, lambda it: it.kind == "stage")
    assert (first.epoch, first.run != over.run) == (0, True)
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 0
    assert [path.suffix for path in sorted((tmp_path / "nights/a").iterdir())] == [
        ".bdf",
        ".html",
    ] * 2


def test_a_night_that_ended_during_a_power_cut_still_gets_its_report(ward, tmp_path):
    hypnostream("serve", file := ward({"a": SIM}))
    recording, report = sorted((tmp_path / "nights/a").iterdir())
    report.unlink()
    earlier = recording.rename(recording.with_name("a_2020-01-01.bdf"))
    hypnostream("serve", file)
    assert earlier.with_suffix(".html").exists()


def test_live_beds_resume_after_a_kill_while_another_is_absent(
    lsl, ward, tmp_path, endpoint, spawn
):
    addresses = [uuid.uuid4().hex[:8] for _ in range(3)]
    script = Path(loopback.__file__).with_name("muse_outlets.py")
    assert spawn([sys.executable, script, "muselsl", *addresses[:2]]).stdout.readline() == "ready\n"
    file = ward(
        {name: f'source = "lsl:Muse{it}"' for name, it in zip("abc", addresses, strict=True)}
    )
    reached = {}
    for _ in range(2):
        server = spawn([*HYPNOSTREAM, "serve", file])
        for name in "ab":
            with Subscriber(endpoint, kinds=["bands"], sources=[name]) as subscriber:
                bands = until(subscriber, lambda it: it.signal[0] == "good")
            assert bands.t > reached.get(name, 0)
            reached[name] = bands.t
        with Subscriber(endpoint, sources="c") as late:
            assert until(late, bool).state == "reconnecting"
        server.kill()
        server.wait()
    assert [len(inspect(path).gaps) for path in tmp_path.glob("nights/*/*.bdf")] == [1, 1]


@pytest.mark.parametrize(
    ("beds", "words"),
    [
        ({}, "has no bed"),
        ({"a": "mains = 50"}, "bed 'a': It needs a source"),
        ({"a": f"{SIM}chanels = 'Cz'"}, "Did you mean 'channels'?"),
        ({"a": f"{SIM}publish = 5557"}, "top of the file"),
        ({"a": f"{SIM}events = 'no'"}, "true or false"),
        ({"a": f"{SIM}mains = 55"}, "50 or 60"),
        ({"a": f"{SIM}model = 'absent.npz'"}, "absent.npz"),
        ({"a": 'source = "C:\\Users\\a.edf"'}, "line 5, at or after source"),
        ({'"../a"': SIM}, "cannot be a folder's"),
        ({"a": SIM, "A": SIM}, "two beds named"),
        ({"a": 'source = "lsl"', "b": SIM}, "any headset in reach"),
        ({"a": 'source = "lsl:X"', "b": 'source = "lsl:x"'}, "one headset"),
    ],
)
def test_a_wrong_file_is_refused_before_any_bed_starts(ward, beds, words):
    assert words in refusal("serve", ward(beds))


def test_the_example_ward_is_valid(tmp_path):
    (file := tmp_path / "ward.toml").write_bytes((PROJECT / "examples/ward.toml").read_bytes())
    assert len(read_ward(file).beds) > 1


@pytest.mark.realtime
def test_a_subscriber_takes_several_endpoints_and_until_end_outlives_no_monitor(
    spawn, endpoint, other_endpoint
):
    listener = spawn(
        [*HYPNOSTREAM, "subscribe", endpoint, other_endpoint, "--kind", "stage", "--until-end"]
    )
    with Subscriber([endpoint, other_endpoint], kinds=["stage"]) as subscriber:
        monitors = [
            spawn([*HYPNOSTREAM, "monitor", "--speed", 30, "--name", name, "--publish", address])
            for name, address in (("a", endpoint), ("b", other_endpoint))
        ]
        for name in "ab":
            until(subscriber, lambda it, name=name: it.source == name and it.epoch >= 2)
    for monitor in monitors:
        monitor.kill()
    assert {it["source"] for it in json_lines(listener.stdout.read())} == {"a", "b"}
    assert (listener.wait(), "has gone" in listener.stderr.read()) == (1, True)


@needs_a_terminal
def test_the_dashboard_lists_the_beds_and_opens_one(ward, endpoint, spawn):
    beds = {"bed-10": 'source = "sim"\nspeed = 1', "bed-2": 'source = "brainflow:synthetic"'}
    spawn([*HYPNOSTREAM, "serve", ward(beds)])
    with Terminal("dashboard", endpoint) as screen:
        screen.wait_for("2 sources, 2 streaming")
        shown = screen.wait_for("battery")
        assert shown.index("bed-2") < shown.index("bed-10")
        screen.type("\x1b[B\r")
        shown = screen.wait_for("Esc all sources")
        assert "● rec bed-2_" in shown
        assert "16 channels" in shown
        assert "no verdict" not in shown
        screen.type("\x1b")
        screen.wait_for("Enter open")
        screen.type("q")
        assert screen.finish() == 0
