import json
import os
import signal
import sys

import pytest

from hypnostream import Subscriber
from hypnostream.streamer.transport.publisher import Publisher
from support.command import HYPNOSTREAM, hypnostream, json_lines, refusal
from support.files import write_edf
from support.reference import PROJECT
from support.signals import eeg_like

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and terminals")
QUICK = ["--speed", "max", "--duration", 90]


def read_until(process, text):
    return next(line for line in process.stdout if text in line)


def test_json_is_all_there_is_on_standard_output_and_subscribers_get_the_same(endpoint):
    with Subscriber(endpoint, kinds=["bands", "stage"]) as subscriber:
        done = hypnostream("monitor", *QUICK, "--json", "--publish", endpoint, "--name", "bed-3")
        heard = list(iter(lambda: subscriber.receive(0.5), None))
    printed = [m for m in json_lines(done.stdout) if m["kind"] in ("bands", "stage")]
    assert len(printed) == 93
    assert [(m["kind"], m["seq"], "bed-3") for m in printed] == [
        (m.kind, m.seq, m.source) for m in heard
    ]


@pytest.mark.everyday
def test_the_readmes_first_command():
    assert "signal, asleep" in hypnostream("monitor", "--duration", 90).stdout


def test_piped_it_prints_plain_lines_and_a_summary(tmp_path):
    path = write_edf(tmp_path / "my night.edf", eeg_like(60, 100), 100, ["Fpz-Cz"])
    lines = hypnostream("monitor", path, *QUICK, "--publish", "off").stdout.splitlines()
    assert lines[0] == "0:00:00  my-night  1 channel at 100 Hz: Fpz-Cz"
    assert [line[:7] for line in lines[2:5]] == ["0:00:30", "0:01:00", "0:01:00"]
    assert lines[-1].startswith("my-night: 60 s of signal, asleep")


@posix
@pytest.mark.realtime
def test_a_late_dashboard_catches_up_and_ctrl_c_ends_both_with_the_same_summary(spawn, endpoint):
    monitor = spawn([*HYPNOSTREAM, "monitor", "--speed", 150, "--publish", endpoint])
    read_until(monitor, "0:02:00")
    dashboard = spawn([*HYPNOSTREAM, "dashboard", endpoint])
    subscriber = spawn([*HYPNOSTREAM, "subscribe", endpoint, "--kind", "stage"])
    assert json.loads(subscriber.stdout.readline())["kind"] == "stage"
    read_until(dashboard, "SIMULATED")
    monitor.send_signal(signal.SIGINT)
    read_until(dashboard, "Stopped by the user")
    for process in (dashboard, subscriber):
        process.send_signal(signal.SIGINT)
    assert read_until(dashboard, "asleep") == read_until(monitor, "asleep")
    for process in (monitor, dashboard, subscriber):
        assert (process.wait(), process.stderr.read()) == (0, "")


@posix
def test_on_a_terminal_it_draws_the_dashboard_and_gives_the_screen_back(spawn):
    reader, terminal = os.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
    command = [*HYPNOSTREAM, "monitor", "--publish", "off"]
    monitor, drawn = spawn(command, stdout=terminal, env=environment), b""
    while b"Hypnogram" not in drawn:
        drawn += os.read(reader, 4096)
    monitor.send_signal(signal.SIGINT)
    while b"of simulated signal" not in drawn:
        drawn += os.read(reader, 4096)
    assert monitor.wait() == 0
    assert drawn.count(b"\x1b[?1049h") == drawn.count(b"\x1b[?1049l") == 1
    os.close(reader)
    os.close(terminal)


def test_a_reader_that_leaves_early_ends_it_quietly(spawn):
    monitor = spawn([*HYPNOSTREAM, "monitor", "--speed", "max", "--publish", "off", "--json"])
    monitor.stdout.readline()
    monitor.stdout.close()
    assert monitor.stderr.read() == ""


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        (["absent.edf"], "no file absent.edf"),
        ([PROJECT], "Cannot read"),
        ([PROJECT / "LICENSE"], "looks like plain text"),
        (["brainflow:toaster"], "hypnostream devices"),
        (["--speed", "fast"], "--speed"),
        (["--duration", "0"], "--duration"),
        (["--mains", "55"], "50 or 60"),
        (["--channels", "O1"], "TP9, AF7"),
        (["--model", PROJECT / "LICENSE"], "not a Hypnostream model"),
        (["--sped", "2"], "--speed"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(arguments, advice):
    assert advice in refusal("monitor", "--publish", "off", *arguments)


def test_a_port_in_use_gets_one_line(endpoint):
    with Publisher(endpoint):
        assert "in use" in refusal("monitor", "--publish", endpoint)


@pytest.mark.realtime
def test_the_smart_alarm_waits_for_light_sleep(spawn, endpoint):
    alarm = spawn([sys.executable, PROJECT / "examples/smart_alarm.py", endpoint, "--earliest", 30])
    flags = ["--speed", 1000, "--duration", 70 * 60, "--publish", endpoint, "--json"]
    stages = [m for m in json_lines(hypnostream("monitor", *flags).stdout) if m["kind"] == "stage"]
    first = next(m for m in stages if m["t"] >= 1800 and m["stage"] in ("W", "N1", "N2"))
    assert first["t"] > 1800  # the window opened in deep sleep
    assert alarm.stdout.read() == f"\aWake up: {first['stage']} at minute {first['t'] / 60:g}.\n"


def test_the_example_of_a_source_of_ones_own(spawn):
    lines = spawn([sys.executable, PROJECT / "examples/own_source.py"]).stdout.readlines()
    assert [line[:25] for line in lines] == [f"{n} None Bad signal (noise)" for n in (0, 1)]
