"""The questions and the reaction test, from the command line and in a terminal."""

import json
import os
import subprocess
import time

import pytest

from hypnostream import Subscriber
from hypnostream.checking.computer import computer_names
from hypnostream.models.quality.reaction import RestedSpeed
from hypnostream.people.database import People
from support.command import hypnostream, json_lines, refusal
from support.people import enrol_simulated, hours_ago, record
from support.signals import MUSE
from support.terminal import Terminal, needs_a_terminal

QUICK = ["sim", "--person", "Ann", "--speed", "max"]
CHECK = ["check", *QUICK, "--publish", "off"]


def last_result():
    return People().checks()[-1].result


@pytest.mark.everyday
def test_answers_worsen_a_verdict_and_each_line_is_shown():
    enrol_simulated("Ann", 3)
    [result] = json_lines(hypnostream(*CHECK, "--kss", 2, "--slept", "7:30", "--json").stdout)
    assert list(result["evidence"]) == ["eeg", "sleepiness", "prior_sleep"]
    assert (result["evidence"]["prior_sleep"]["slept"], result["simulated"]) == (7.5, True)
    card = hypnostream(*CHECK, "--kss", 7, "--slept", 3, code=4).stdout
    for line in ("Brain waves  Good.", "Sleepiness   Uncertain. Says 7", "Poor. Slept 3 h"):
        assert line in card


def test_a_recorded_night_gives_the_hours_only_when_asked_to(tmp_path):
    enrol_simulated("Ann", 3)
    (night := tmp_path / "night.txt").write_text("W\n" * 600 + "N2\n" * 360)
    hypnostream(*CHECK, "--night", night)
    hypnostream(*CHECK, "--night", night, "--slept", "night", code=4)
    assert last_result().evidence.prior_sleep.reason.startswith("Recorded 3 h")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["check", "--kss", 10], "1 to 9"),
        (["check", "--slept", "nan"], "not a number of hours"),
        (["check", "--slept", "night"], "--night FILE"),
        (["check", "--ask"], "needs a terminal"),
        (["check", "--model", "stager"], "does not rate sleep"),
        (["check", "--slept", 12, "--slept-48", 20, "--awake", 20], "do not fit in 24 hours"),
        (["check", "sim", "--no-eeg", "--kss", 3], "takes no SOURCE"),
        (["check", "--no-eeg", "--kss", 3, "--duration", 60], "takes no SOURCE"),
        (["check", "--no-eeg"], "needs answers"),
        (["enroll", "--no-eeg", "--person", "a"], "Add --reaction"),
    ],
)
def test_wrong_use_is_refused_in_a_line(flags, words):
    assert words in refusal(*flags)
    assert People().history() == []


@needs_a_terminal
def test_the_screen_asks_what_the_flags_left_open_and_json_stays_clean():
    with Terminal(*CHECK, "--ask", "--awake", 2, "--json", stdout=subprocess.PIPE) as terminal:
        assert "Pre-shift check: Ann Nobody is enrolled" in terminal.wait_for("Sleepiness, 1 to")
        terminal.type("12\r")
        terminal.answer("Give a whole number", "\x1b[A9\x7f8")
        terminal.answer("last 24 hours", "6,5")
        terminal.answer("last 48 hours", "5")
        terminal.answer("Give 6.5 to 30.5", "")
        assert terminal.finish() == 4
        evidence = json.load(terminal.process.stdout)["evidence"]
    hours = [evidence["prior_sleep"][name] for name in ("slept", "slept_48", "awake")]
    assert (evidence["sleepiness"]["kss"], hours) == (8, [6.5, None, 2])


@needs_a_terminal
@pytest.mark.parametrize("ending", ["escape", "kill"])
def test_a_check_that_is_broken_off_leaves_its_answers_in_a_trace(ending):
    with Terminal(*CHECK, "--ask") as terminal:
        terminal.answer("Sleepiness", 9)
        terminal.wait_for("last 24 hours")
        if ending == "escape":
            terminal.type("\x1b")
            assert terminal.finish() == 5
    [trace] = People().history()
    assert (trace.kind, trace.person) == ("aborted simulation", "Ann")
    assert "Says 9 of 9" in trace.detail


@needs_a_terminal
def test_reactions_are_enrolled_and_a_slow_test_is_poor():
    with Terminal("enroll", *QUICK, "--reaction", lag=0) as terminal:
        terminal.react(0.15, until="Enrolled")
        assert terminal.finish() == 0
    [enrolment] = People().enrolments("Ann")
    assert 2 < enrolment.reaction.speed < 1 / 0.15
    with Terminal(*CHECK, "--seed", 1, "--reaction", lag=0) as terminal:
        terminal.react(0.7, until="screening aid")
        assert terminal.finish() == 4
    reaction = last_result().evidence.reaction
    assert (reaction.label, reaction.false_starts) == ("poor", 0)
    assert reaction.lapses == reaction.trials > 0


@needs_a_terminal
def test_tapping_does_not_pass():
    enrol_simulated("Ann", reaction=RestedSpeed(computer_names()[0], 3.5))
    with Terminal(*CHECK, "--reaction") as terminal:
        terminal.wait_for("Press the space bar")
        while terminal.process.poll() is None:
            terminal.type(" ")
            time.sleep(0.1)
            terminal.glance()
    assert last_result().label == "poor"
    assert last_result().evidence.reaction.false_starts > 1


@needs_a_terminal
@pytest.mark.parametrize("sign", [{"SSH_CONNECTION": "127.0.0.1 1 127.0.0.1 22"}, {"lag": 0.05}])
def test_a_remote_terminal_is_refused_before_the_sitting(sign):
    with Terminal(*CHECK, "--reaction", **sign) as terminal:
        assert terminal.finish() == 2
        assert "remote" in terminal.text
    assert People().history() == []


@pytest.mark.everyday
def test_a_check_without_eeg_says_so_everywhere(tmp_path, endpoint):
    command = ["check", "--no-eeg", "--person", "Ann", "--publish", "off"]
    [result] = json_lines(hypnostream(*command, "--kss", 3, "--slept", 7, "--json").stdout)
    eeg = result["evidence"]["eeg"]
    assert (result["label"], result["p_poor"], result["simulated"]) == ("good", None, False)
    assert (eeg["label"], eeg["taken"]) == (None, False)
    assert result["reason"].startswith("No EEG was taken.")
    assert "No EEG was taken" in hypnostream(*command, "--kss", 9, code=4).stdout
    assert hypnostream("history").stdout.count("no EEG") == 2
    hypnostream("history", "--report", tmp_path / "a.html", "--csv", tmp_path / "a.csv")
    assert "2 without EEG" in (tmp_path / "a.html").read_text("utf-8")
    assert (tmp_path / "a.csv").read_text("utf-8").count("No EEG was taken") == 2


@needs_a_terminal
def test_without_eeg_and_without_answers_there_is_no_verdict():
    with Terminal("check", "--no-eeg", "--publish", "off") as terminal:
        terminal.answer("Sleepiness", "0007")
        terminal.wait_for("looks like a badge")
        terminal.type("\r" * 4)
        assert terminal.finish() == 5
    assert last_result().skipped == ["kss", "slept", "slept_48", "awake"]


@needs_a_terminal
def test_a_second_queue_can_enrol_and_test_reactions_without_eeg():
    with Terminal("enroll", "--no-eeg", "--person", "Ann", "--reaction", lag=0) as terminal:
        terminal.react(0.15, until="Enrolled")
        assert terminal.finish() == 0
    flags = ["--no-eeg", "--person", "Ann", "--reaction", "--kss", 2, "--publish", "off"]
    with Terminal("check", *flags, lag=0) as terminal:
        terminal.react(0.7, until="screening aid")
        assert terminal.finish() == 4
    assert (
        "has no baseline" in json_lines(hypnostream(*CHECK, "--json", code=3).stdout)[0]["reason"]
    )


@pytest.mark.parametrize(
    ("command", "code"),
    [
        (["check", "sim:deprived", "--publish", "off"], 4),
        (["check", "--kss", 7, "--publish", "off"], 3),
        (["enroll", "--slept", 3], 2),
    ],
)
def test_nobody_enrols_soon_after_a_sign_of_tiredness(command, code):
    enrol_simulated("Ann")
    hypnostream(*command, "--person", "Ann", code=code)
    assert "signs of tiredness" in refusal("enroll", *QUICK, "--seed", 5)
    assert len(People().enrolments("Ann")) == 1


def test_a_check_that_only_lacked_a_baseline_or_is_a_day_old_does_not_bar_enrolment():
    record("Ann", "poor", hours_ago(24), simulated=True)
    hypnostream(*CHECK, "--kss", 2, code=3)
    hypnostream("enroll", *QUICK)


@needs_a_terminal
def test_contact_settles_during_the_questions_and_nothing_is_recorded_meanwhile(outlet, endpoint):
    outlet(labels=MUSE)
    with (
        Subscriber(endpoint, kinds=["bands"]) as subscriber,
        Terminal(
            "check", outlet.source, "--ask", "--duration", 3, "--publish", endpoint
        ) as terminal,
    ):
        assert "Sleepiness" in terminal.wait_for("has good contact")
        while subscriber.receive().t < 15:
            terminal.glance()
        terminal.type("3\r\r\r\r")
        assert "starting in 10" not in terminal.wait_for("starting in")
        assert terminal.finish() == 5
    result = last_result()
    assert result.seconds == 3
    assert 15 + 5 + 3 <= result.t < 15 + 10 + 3


@pytest.mark.skipif(os.name != "posix", reason="needs a shell script as a program")
def test_a_macs_reaction_baseline_does_not_follow_its_host_name(tmp_path, monkeypatch):
    for program, output in {"ioreg": '"IOPlatformUUID" = "12AB-34"', "scutil": "Depot"}.items():
        (tmp_path / program).write_text(f"#!/bin/sh\necho '{output}'")
        (tmp_path / program).chmod(0o700)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("TERM_PROGRAM", raising=False)
    monkeypatch.setattr("platform.system", lambda: "Darwin")
    for host in ("depot.lan", "dhcp-17"):
        monkeypatch.setattr("platform.node", lambda host=host: host)
        assert computer_names() == ["12AB-34", "Depot.local", host]
