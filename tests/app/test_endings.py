"""However a command is ended, it keeps what it has and leaves nothing behind."""

import os
import select
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import hypnostream
from support.command import HYPNOSTREAM
from support.files import inspect
from support.signals import of_kind

pytestmark = pytest.mark.realtime

linux = pytest.mark.skipif(sys.platform != "linux", reason="needs POSIX signals and /proc")
windows = pytest.mark.skipif(sys.platform != "win32", reason="only Windows has this")
ENTER, LEAVE = b"\x1b[?1049h", b"\x1b[?1049l"


def night_flags(folder):
    return ["--publish", "off", "--record", folder / "a.bdf", "--report", folder / "a.html"]


def assert_the_night_was_kept(folder):
    assert "Total sleep" in (folder / "a.html").read_text("utf-8")
    assert inspect(folder / "a.bdf").samples >= 60 * 256


class Terminal:
    """An interactive shell in a pseudo-terminal of its own."""

    def __init__(self, spawn):
        self.master, end = os.openpty()
        environment = os.environ | {"TERM": "xterm", "COLUMNS": "80", "LINES": "24"}
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), end)
        spawn(["setsid", "-c", "bash", "--norc", "-i"], env=environment, **streams)
        os.close(end)

    def type(self, *words):
        os.write(self.master, " ".join(map(str, words)).encode())

    def read_until(self, *texts):
        drawn = b""
        while not drawn.endswith(texts):
            assert select.select([self.master], [], [], 60)[0], drawn[-500:]
            drawn += os.read(self.master, 1)
        return drawn


@linux
@pytest.mark.parametrize("view", ["", "--json"])
def test_a_terminal_that_is_closed_leaves_the_report_and_the_recording(spawn, tmp_path, view):
    terminal = Terminal(spawn)
    terminal.type(*HYPNOSTREAM, "monitor", *night_flags(tmp_path), view, "\n")
    # A busy machine may skip the frames of any one minute. The space keeps out a time of day.
    terminal.read_until(b'"t":90', *(b" 0:%02d:" % minute for minute in range(2, 60)))
    os.close(terminal.master)
    while processes_naming(tmp_path):
        time.sleep(0.1)
    assert_the_night_was_kept(tmp_path)


@linux
@pytest.mark.parametrize("line", ["monitor --publish off", "check --publish off"])
def test_ctrl_z_gives_the_screen_back_and_fg_takes_it_again(spawn, line):
    terminal = Terminal(spawn)
    terminal.type(*HYPNOSTREAM, line, "\n")
    terminal.read_until(ENTER)
    terminal.type("\x1a")
    drawn = terminal.read_until(b"Stopped")
    assert LEAVE in drawn
    assert b"\x1b[?25h" in drawn  # the cursor
    terminal.type("fg\n")
    terminal.read_until(ENTER)
    terminal.type("\x03")
    terminal.read_until(LEAVE)
    os.close(terminal.master)


@windows
def test_a_console_that_is_closed_leaves_the_report_and_the_recording(spawn, tmp_path):
    # Windows closes a console by running this routine in a new thread of each of its processes.
    program = (
        "import ctypes, sys, threading, time; from hypnostream.__main__ import main\n"
        "def close():\n"
        "    while not __import__('os').path.exists(sys.argv[-1] + '.close'): time.sleep(0.1)\n"
        "    ctypes.windll.kernelbase.CtrlRoutine(2)\n"
        "threading.Thread(target=close, daemon=True).start(); main()"
    )
    monitor = spawn([sys.executable, "-c", program, "monitor", *night_flags(tmp_path)])
    next(line for line in monitor.stdout if "0:01:30" in line)
    (tmp_path / "a.html.close").touch()
    assert "Stopped by the user" in monitor.stdout.read()
    monitor.wait()
    assert_the_night_was_kept(tmp_path)


def processes_naming(folder):
    """Those whose environment has the test's own folder in it, as every child's does."""
    found = []
    for path in Path("/proc").glob("[0-9]*/environ"):
        try:
            is_ours = os.fsencode(folder) in path.read_bytes()
        except OSError:
            continue
        if is_ours and int(path.parent.name) != os.getpid():
            found.append(path.parent.name)
    return found


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    list(hypnostream.monitor(speed=1e9, duration=3600, record=folder / "0.edf"))
    for number in range(60):
        (folder / f"{number}.hypnogram.txt").write_text("N2\n" * 120)
        if number:
            shutil.copy(folder / "0.edf", folder / f"{number}.edf")
    return folder


@linux
@pytest.mark.parametrize(
    ("line", "ending"),
    [("features", "SIGTERM"), ("score", "SIGTERM"), ("features", "SIGHUP"), ("score", "SIGKILL"),
     ("features", "SIGINT")],
)  # fmt: skip
def test_a_signal_leaves_no_worker_and_no_partial_file(spawn, study, tmp_path, line, ending):
    arguments = [*HYPNOSTREAM, line, study, "--jobs", 2, "-o", tmp_path / "out"]
    command, number = spawn(arguments, start_new_session=True), getattr(signal, ending)
    while len(processes_naming(tmp_path)) < 4:
        time.sleep(0.02)
    time.sleep(0.1 if ending == "SIGINT" else 1)
    (os.killpg if ending == "SIGINT" else os.kill)(command.pid, number)  # Ctrl-C reaches them all
    if ending != "SIGKILL":
        assert (command.wait(), command.stderr.read()) == (128 + number, "")
        assert not list(tmp_path.rglob("*.part"))
    deadline = time.monotonic() + 20
    while processes_naming(tmp_path):
        assert time.monotonic() < deadline
        time.sleep(0.1)


@linux
@pytest.mark.parametrize("line", ["monitor --publish off", "check --publish off", "score sim"])
@pytest.mark.parametrize("module", ["typer", "numpy", "scipy"])
def test_ctrl_c_during_start_up_is_no_traceback(spawn, line, module):
    arguments = [sys.executable, "-X", "importtime", *HYPNOSTREAM[1:], *line.split()]
    environment = os.environ | {"HYPNOSTREAM_DEBUG": "1"}  # or the monitor hides that log
    command = spawn(arguments, stdout=subprocess.DEVNULL, env=environment)
    next(text for text in command.stderr if f" {module}." in text)
    command.send_signal(signal.SIGINT)
    assert "Traceback" not in command.stderr.read()
    # If the interrupt struck within an `exec`, Python ends by the signal. A shell shows 130 too.
    interrupted = {130, -signal.SIGINT}
    assert command.wait() in (interrupted | {0} if line.startswith("monitor") else interrupted)


def notices_of_a_live_run():
    return [m.detail for m in of_kind("status", hypnostream.monitor("brainflow:-1", duration=1))]


def test_a_computer_that_cannot_be_kept_awake_is_told_of_for_a_headset_only(monkeypatch):
    assert "awake" not in " ".join(notices_of_a_live_run())
    monkeypatch.setenv("WAKEPY_FORCE_FAILURE", "1")
    assert sum("keep this computer awake" in text for text in notices_of_a_live_run()) == 1
    replay = hypnostream.monitor(duration=1)
    assert not any("awake" in message.detail for message in of_kind("status", replay))


@windows
def test_windows_is_kept_awake(monkeypatch):
    monkeypatch.delenv("WAKEPY_FAKE_SUCCESS")
    assert "awake" not in " ".join(notices_of_a_live_run())
