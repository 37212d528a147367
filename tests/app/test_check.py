import os
import signal
import sqlite3
from contextlib import closing
from datetime import datetime, timedelta

import numpy as np
import pytest

from hypnostream import InputError, Subscriber
from hypnostream.checking.last_night import LastNight
from hypnostream.people.database import People
from hypnostream.streamer.results.hypnogram import Hypnogram
from hypnostream.streamer.sources import limited
from support.command import HYPNOSTREAM, hypnostream, json_lines, refusal
from support.files import source, write_edf
from support.people import enrol_simulated
from support.signals import MUSE, gather

UNPUBLISHED = ["--publish", "off"]


def recording(path, scene, start, stop, flat=None):
    samples = gather(limited(source(scene), stop))[1][:, start * 256 :]
    if flat is not None:
        samples[flat] = np.linspace(0, 1, samples.shape[1])
    return write_edf(path, samples, 256, MUSE)


def checked(*arguments, code):
    [result] = json_lines(
        hypnostream("check", *arguments, *UNPUBLISHED, "--json", code=code).stdout
    )
    return result


@pytest.mark.everyday
def test_enrol_check_and_look_back(endpoint):
    person = 'O\'Neil "李" [bold]; DROP TABLE people'
    assert checked("sim", "--person", person, code=3)["basis"] == "population"
    assert "1 recording" in hypnostream("enroll", "sim", "--person", person).stdout
    good = checked("sim:rested", "--seed", 1, "--person", person, code=0)
    assert (good["label"], good["basis"], good["clean_seconds"]) == ("good", "personal", 180)

    with Subscriber(endpoint, kinds=["sleep_quality"]) as subscriber:
        card = hypnostream(
            "check", "sim:deprived", "--person", person, "--publish", endpoint, code=4
        )
        assert (subscriber.receive(1).label, subscriber.receive(0)) == ("poor", None)
    for words in (
        "POOR",
        "Slow waves (theta) up",
        "usable",
        "Next",
        "screening aid",
        "SIMULATED",
        person,
    ):
        assert words in card.stdout

    past = json_lines(hypnostream("history", "--person", person, "--json").stdout)
    assert [check["label"] for check in past] == ["uncertain", "good", "poor"]
    assert "3 checks: 1 uncertain" in hypnostream("history", "--person", person).stdout
    flags = ["--person", person, "--speed", "max", "--duration", 120, *UNPUBLISHED]
    assert "sleep quality poor" in hypnostream("monitor", "sim:deprived", *flags).stdout


def test_a_bad_electrode_gives_no_verdict_and_no_baseline(tmp_path):
    path = recording(tmp_path / "a.edf", "sim:rested", 0, 120, flat=3)
    result = checked(path, code=5)
    assert result["label"] is None
    assert "TP10 (flat)" in result["reason"]
    assert "TP10 (flat)" in refusal("enroll", path, "--person", "a")
    assert "Nobody" in hypnostream("people").stdout


def test_a_recording_of_the_simulator_is_still_shown_as_simulated(tmp_path):
    flags = ["--speed", "max", "--duration", 90, *UNPUBLISHED]
    hypnostream("monitor", "sim:rested", "--record", tmp_path / "a.bdf", *flags)
    assert "SIMULATED" in hypnostream("check", tmp_path / "a.bdf", *UNPUBLISHED, code=3).stdout


def test_enrolment_refuses_a_wearer_who_dozes(tmp_path):
    path = recording(tmp_path / "a.edf", "sim", 240, 600)
    assert "dozed" in refusal("enroll", path, "--person", "a")


def test_last_night_is_added_to_the_result(tmp_path):
    path = recording(tmp_path / "night.edf", "sim", 0, 1800)
    night = checked("sim", "--night", path, code=3)["night"]
    assert 23 <= night["total_sleep_min"] <= 26
    assert night["efficiency_percent"] == pytest.approx(night["total_sleep_min"] / 0.3, abs=0.1)
    assert night["rating"] == "poor"
    assert "no file" in refusal("check", "--night", tmp_path / "absent.edf")


@pytest.mark.parametrize(
    ("asleep", "unscored", "rating"),
    [(8, 0, "good"), (6, 0.5, "normal"), (4, 0, "poor"), (6.5, 1, None)],
)
def test_a_night_is_rated_unless_its_unscored_part_could_change_that(
    tmp_path, asleep, unscored, rating
):
    (tmp_path / "a.txt").write_text(
        "W\n" * 60 + "N2\n" * int(asleep * 120) + "?\n" * int(unscored * 120)
    )
    night = LastNight.read(tmp_path / "a.txt").summary
    assert (night.total_sleep_min, night.rating) == (asleep * 60, rating)


@pytest.mark.skipif(os.name != "posix", reason="needs a POSIX terminal")
def test_the_guided_screen_leads_to_a_bell_and_a_card(spawn):
    reader, terminal = os.openpty()
    command = [*HYPNOSTREAM, "check", "sim", "--speed", 10, "--duration", 70, *UNPUBLISHED]
    check, drawn = spawn(command, stdout=terminal, env=os.environ | {"TERM": "xterm"}), b""
    while b"screening aid" not in drawn:
        drawn += os.read(reader, 4096)
    steps = [
        b"fit the headset",
        b"close your eyes",
        b"30 of 70 clean seconds",
        b"\a",
        b"UNCERTAIN",
    ]
    assert [drawn.index(step) for step in steps] == sorted(drawn.index(step) for step in steps)
    assert check.wait() == 3
    os.close(reader)
    os.close(terminal)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_ctrl_c_gives_no_verdict_and_leaves_only_a_trace(spawn, endpoint):
    with Subscriber(endpoint) as subscriber:
        check = spawn([*HYPNOSTREAM, "check", "--speed", 1, "--publish", endpoint])
        subscriber.receive()
    check.send_signal(signal.SIGINT)
    assert check.wait() == 5
    assert hypnostream("history", "--json").stdout == ""
    assert "aborted simulation" in hypnostream("history").stdout


def test_an_unknown_name_is_announced_before_the_sitting_with_the_near_ones(spawn):
    enrol_simulated("Ann Lee")
    check = spawn([*HYPNOSTREAM, "check", "--speed", 1, "--person", "Anne Lee", *UNPUBLISHED])
    assert "Nobody is enrolled as 'Anne Lee'. Did you mean 'Ann Lee'?" in check.stderr.readline()
    assert checked("sim:deprived", "--person", "ann lee", code=4)["person"] == "Ann Lee"


def test_an_enrolment_that_is_repeated_or_far_off_does_not_count(tmp_path):
    def enrolled(*source):
        done = hypnostream("enroll", *source, "--person", "a", "--json")
        return json_lines(done.stdout)[0]["recordings"], done.stderr

    path = recording(tmp_path / "a.edf", "sim:rested", 0, 180)
    assert enrolled(path) == (1, "")
    assert enrolled(path)[1].startswith("This is the same recording")
    count, query = enrolled(recording(tmp_path / "b.edf", "sim:deprived", 180, 360))
    assert (count, query.endswith('people accept "a" 2\n')) == (1, True)
    for command in (
        ["people"],
        ["people", "enrolments", "a"],
        ["check", path, "--person", "a", *UNPUBLISHED],
    ):
        shown = " ".join(hypnostream(*command).stdout.replace("│", " ").lower().split())
        assert "held back: " in shown
        assert "like a night without sleep" in shown
    hypnostream("people", "accept", "a", 2)
    assert checked(path, "--person", "a", code=None)["evidence"]["eeg"]["enrolments"] == 2


def test_a_result_that_cannot_be_stored_says_so_and_is_not_exit_code_0():
    enrol_simulated("a", 3)
    with closing(sqlite3.connect(People().path)) as database:
        database.execute("CREATE TRIGGER t BEFORE INSERT ON checks BEGIN SELECT * FROM full; END")
    result = checked("sim", "--person", "a", code=1)
    assert (result["label"], result["stored"]) == ("good", False)
    assert "NOT STORED" in hypnostream("check", "--person", "a", *UNPUBLISHED, code=1).stdout


def test_a_headset_that_dies_is_named_as_the_cause(outlet, spawn, endpoint):
    sender = outlet(labels=MUSE)
    with Subscriber(endpoint, kinds=["bands"]) as subscriber:
        check = spawn([*HYPNOSTREAM, "check", outlet.source, "--json", "--publish", endpoint])
        subscriber.receive()
    sender.kill()
    [result] = json_lines(check.stdout.read())
    assert (check.wait(), result["reason"].split(".")[0]) == (5, "The headset stopped sending")


def test_a_night_gives_only_the_sleep_of_the_last_24_hours():
    def hours(began_ago):
        return LastNight(
            Hypnogram(["N2"] * 960, datetime.now() - began_ago)
        ).hours_in_the_last_day()

    assert [hours(timedelta(hours=ago)) for ago in (9, 27)] == pytest.approx([8, 5], abs=0.02)
    with pytest.raises(InputError, match="not the last"):
        hours(timedelta(days=2))
