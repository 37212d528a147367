import json
import os
import socket
import subprocess
import sys
import uuid
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import hypnostream
from support import loopback
from support.terminal import needs_a_terminal
from support.watch import Watch

# Set before anything can load liblsl, and inherited by every subprocess.
os.environ["LSLAPICFG"] = str(loopback.CONFIG)
# The tests run side by side, so the libraries' threads would only spin while waiting for a core.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
# Without a desktop nothing can be kept awake, and every live test would get a notice of that.
os.environ["WAKEPY_FAKE_SUCCESS"] = "1"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test with an LSL stream or a terminal runs in real time."""
    for item in items:
        if "lsl" in item.fixturenames or needs_a_terminal.mark in item.iter_markers():
            item.add_marker(pytest.mark.realtime)


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    """People's data goes to a folder of the test's own."""
    monkeypatch.setenv("HYPNOSTREAM_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def _free_endpoint():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@pytest.fixture
def endpoint():
    return _free_endpoint()


@pytest.fixture
def other_endpoint():
    return _free_endpoint()


@pytest.fixture
def spawn():
    """Starts processes, and kills those that are left when the test ends."""
    processes = []

    def start(arguments, **options):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        arguments = list(map(str, arguments))
        processes.append(subprocess.Popen(arguments, **(pipes | options), encoding="utf-8"))
        return processes[-1]

    yield start
    for process in processes:
        with process:
            process.kill()


@pytest.fixture(scope="session")
def lsl():
    """Skips without liblsl, and fails unless its discovery is confined to loopback."""
    try:
        loopback.confine_lsl()
    except RuntimeError as error:
        pytest.skip(f"liblsl does not load here: {error}")


@pytest.fixture
def outlet(lsl, spawn):
    """Starts an outlet in another process. Unless told otherwise, all share one unique name."""

    def start(**settings):
        script = Path(loopback.__file__).with_name("outlet.py")
        process = spawn([sys.executable, script, json.dumps({"name": start.name} | settings)])
        assert process.stdout.readline() == "ready\n", process.stderr.read()
        process.change = lambda **faults: print(json.dumps(faults), file=process.stdin, flush=True)
        return process

    start.name = f"eeg-{uuid.uuid4().hex[:8]}"
    start.source = f"lsl:{start.name}"
    return start


@pytest.fixture
def watch(outlet):
    with closing(hypnostream.monitor(outlet.source)) as messages:
        yield Watch(messages)
