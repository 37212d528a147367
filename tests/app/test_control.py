import asyncio
import csv
import json
import runpy
import sys
import threading
import time
from contextlib import contextmanager
from queue import SimpleQueue

import jsonschema
import numpy as np
import pytest
import zmq

import hypnostream
from hypnostream.streamer.requests import json_schema
from hypnostream.streamer.transport.keys import make_keys
from support.command import HYPNOSTREAM, json_lines, refusal
from support.command import hypnostream as command
from support.reference import PROJECT
from support.signals import eeg_like
from support.terminal import Terminal, needs_a_terminal

SCHEMA = json.loads((PROJECT / "docs/control.schema.json").read_text("utf-8"))


@contextmanager
def running(source="sim", **options):
    """A monitor in a thread. Gives a function that waits for a message with certain fields."""
    messages = SimpleQueue()
    stop = threading.Event()

    def until(kind, at_least=0, **fields):
        while True:
            message = messages.get(timeout=60)
            if (message.kind, message.t >= at_least) == (kind, True) and all(
                getattr(message, name) == value for name, value in fields.items()
            ):
                return message

    options["should_stop"] = stop.is_set
    thread = threading.Thread(target=hypnostream.run, args=[source, messages.put], kwargs=options)
    thread.start()
    try:
        until("status", state="streaming")
        yield until
    finally:
        stop.set()
        thread.join()


@contextmanager
def plain(endpoint, kind=zmq.REQ):
    with zmq.Context() as context, context.socket(kind) as socket:
        socket.linger = 0
        socket.rcvtimeo = 10_000
        socket.connect(endpoint)
        yield socket


def test_the_published_schema_is_current():
    assert json_schema() == SCHEMA


@pytest.mark.everyday
def test_a_client_marks_steers_and_gets_the_night(endpoint):
    options = {"control": endpoint, "speed": 1, "duration": 1200}
    with running(**options) as until, hypnostream.Client(endpoint) as client:
        at = client.mark("cue")
        marker = until("marker")
        assert (marker.label, marker.at, marker.origin) == ("cue", at, "control")
        client.seek(600, pause=True)
        assert until("status", code="paused").t == 600
        night = client.night()
        assert night.stages == hypnostream.score("sim", duration=600, live=True).stages
        assert (night.t, night.markers, night.statistics["time_in_bed_min"]) == (600, [marker], 10)
        assert max(night.probabilities[-1], key=night.probabilities[-1].get) == night.stages[-1]
        client.seek(1e8)
        assert "ends before" in until("status", code="refused").detail
        client.set_speed(np.float32(300))
        assert until("info", 600).control
        client.pause(False)
        until("stage", 660)


@pytest.mark.slow
def test_the_night_fits_the_schema_and_has_what_was_published(endpoint):
    options = {"control": endpoint, "speed": 900, "events": True, "upstates": True}
    with running(**options) as until, plain(endpoint) as socket:
        upstate, event = until("upstate"), until("event")
        socket.send_json(request := {"request": "night"})
        reply = socket.recv_json()
    jsonschema.validate(request, SCHEMA)
    jsonschema.validate(reply, {"$defs": SCHEMA["$defs"], "$ref": "#/$defs/Reply"})
    assert reply["night"]["upstates"][0]["at"] == upstate.at
    assert event.onset in [each["onset"] for each in reply["night"]["events"]]


def test_bad_requests_are_refused_and_the_monitor_goes_on(endpoint):
    cases = {
        (b"",): "malformed",
        (b"\xff{",): "malformed",
        (b"[" * 4000,): "malformed",
        (b'{"request": "stop"}',): "malformed",
        (b'{"request": "night"}', b"more"): "malformed",
        (b'{"request": "mark", "label": ""}',): "malformed",
        (b'{"request": "mark", "label": "a", "at": 1e8}',): "malformed",
        (b'{"request": "mark", "text": "a"}',): "malformed",
        (b'{"request": "speed", "speed": 0}',): "malformed",
        (b'{"request": "mark", "label": "%s"}' % ("ü" * 91).encode(),): "too_large",
        (bytes(2**22),): "too_large",
        (b'{"request": "night", "source": "other"}',): "unknown_source",
    }
    with running(control=endpoint) as until, plain(endpoint) as socket:
        for frames, code in cases.items():
            socket.send_multipart(frames)
            reply = socket.recv_json()
            assert (reply["ok"], reply["code"]) == (False, code)
        until("stage")


def test_a_flood_is_refused_and_another_client_is_served(endpoint):
    with running(control=endpoint, speed=1), plain(endpoint, zmq.DEALER) as socket:
        codes = set()
        for _ in range(60):
            socket.send(b'{"request": "night"}')
            codes.add(socket.recv_json().get("code"))
        with hypnostream.Client(endpoint) as client:
            assert (codes, client.night().source) == ({None, "busy"}, "sim")


def test_beyond_loopback_it_needs_keys_whatever_insecure_says():
    line = refusal("monitor", "sim", "--publish", "off", "--control", "*:5557", "--insecure")
    assert "--keys" in line


def test_with_keys_only_a_listed_client_gets_in(endpoint, tmp_path):
    make_keys(tmp_path / "ours", ["desk"])
    make_keys(tmp_path / "ours", ["former"])
    (tmp_path / "ours/monitor/clients/former.key").unlink()
    with running(control=endpoint, speed=1, keys=tmp_path / "ours/monitor") as until:
        for keys in (None, tmp_path / "ours/former"):
            with (
                hypnostream.Client(endpoint, keys=keys, timeout=0.3) as client,
                pytest.raises(hypnostream.HypnostreamError, match="No monitor answers"),
            ):
                client.mark("no")
        command("mark", "yes", "--to", endpoint, "--keys", tmp_path / "ours/desk")
        assert until("marker").label == "yes"


def test_a_request_that_timed_out_never_arrives_later(endpoint):
    with hypnostream.Client(endpoint, timeout=1) as client:
        with pytest.raises(hypnostream.HypnostreamError, match="--control"):
            client.mark("stale")
        with running(control=endpoint, speed=1) as until:
            client.mark("fresh")
            assert until("marker").label == "fresh"


def test_the_asyncio_client_and_a_source_that_is_no_replay(endpoint):
    def source():
        yield hypnostream.StreamInfo(100, ["Cz"])
        while True:
            time.sleep(0.01)
            yield hypnostream.Chunk(eeg_like(1, 100))

    async def talk():
        async with hypnostream.AsyncClient(endpoint) as client:
            times = await asyncio.gather(client.mark("a", 0.5), client.mark("b", 0.25))
            with pytest.raises(hypnostream.InputError) as refused:
                await client.pause()
            return times, refused.value.code

    with running(source(), control=endpoint):
        assert asyncio.run(talk()) == ([0.5, 0.25], "not_a_replay")


@pytest.mark.slow
def test_markers_stay_text_set_the_time_in_bed_and_outlast_a_restart(endpoint, tmp_path):
    record, report = tmp_path / "night.bdf", tmp_path / "night.html"
    texts = ["=1+1", "<b>[red]é\x1b\x14", "Sleep stage N3", "BAD_gap", "1", "lights off"]
    options = {"control": endpoint, "speed": 100, "record": record, "report": report}
    with running(**options, resume=True) as until, hypnostream.Client(endpoint) as client:
        until("stage", 90)
        for second, text in enumerate(texts):
            client.mark(text, 12 * second + 0.125)
        until("marker", label="lights off")
    with running(**options, resume=True) as until, hypnostream.Client(endpoint) as client:
        until("stage", 180)
        client.mark("lights on", 150)
        until("marker")
        night = client.night()
        assert (len(night.markers), night.statistics["time_in_bed_min"]) == (7, 1.5)

    [found] = json_lines(command("inspect", record, "--json").stdout)
    stored = ["=1+1", "<b>[red]é", "Marker: Sleep stage N3", "Marker: BAD_gap", "1", "lights off"]
    expected = [{"label": it, "at": 12 * second + 0.125} for second, it in enumerate(stored)]
    assert found["markers"] == [*expected, {"label": "lights on", "at": 150}]
    page = report.read_text("utf-8")
    assert "&lt;b&gt;[red]é" in page
    assert "follows the markers of the lights" in page
    command("score", record, "--export", tmp_path / "a.csv", "--reference", record)
    with (tmp_path / "a.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["markers"].startswith("'=1+1; <b>")


@pytest.mark.slow
def test_a_ward_routes_each_request_to_its_bed(endpoint, other_endpoint, tmp_path, spawn):
    beds = "".join(f'[beds.{name}]\nsource = "sim"\nspeed = 1\n' for name in ("a", "b"))
    path = tmp_path / "ward.toml"
    path.write_text(f'publish = "{endpoint}"\ncontrol = "{other_endpoint}"\n{beds}')
    spawn([*HYPNOSTREAM, "serve", path])
    with hypnostream.Subscriber(endpoint, kinds=["bands", "marker"], sources=["b"]) as subscriber:
        assert subscriber.receive(60)
        assert "a, b" in refusal("mark", "cue", "--to", other_endpoint)
        command("mark", "cue", "--to", other_endpoint, "--source", "b")
        assert next(it for it in subscriber if it.kind == "marker").label == "cue"


@needs_a_terminal
def test_the_m_key_marks_the_waveform(tmp_path):
    flags = ["--speed", 1, "--publish", "off", "--record", tmp_path / "a.bdf"]
    with Terminal("monitor", "sim", *flags) as terminal:
        terminal.wait_for("m mark")
        terminal.type("mquiet [b]\r")
        terminal.wait_for("▼quiet [b]")
        terminal.type("q")
        assert terminal.finish() == 0
    assert "quiet [b] at" in command("inspect", tmp_path / "a.bdf").stdout


@needs_a_terminal
def test_the_remote_dashboards_keys_reach_the_monitor(endpoint, other_endpoint):
    with (
        running(publish=endpoint, control=other_endpoint, speed=1) as until,
        Terminal("dashboard", endpoint) as terminal,
    ):
        terminal.wait_for("space pause")
        terminal.type(" ")
        terminal.wait_for("space play")
        terminal.type("g300\r")
        assert until("status", code="jumped").t == 300
        terminal.wait_for("05:00")
        terminal.type("mq\r")
        marker = until("marker")
        assert (marker.label, marker.at) == ("q", 300)


@pytest.mark.slow
def test_the_cue_example_marks_blocks_of_cues_and_shams(endpoint, other_endpoint, spawn):
    example = PROJECT / "examples/slow_wave_cues.py"
    flags = ["--control", other_endpoint, "--dry-run", "--stable", 0.5]
    spawn([sys.executable, example, endpoint, *flags])
    with (
        running(publish=endpoint, control=other_endpoint, upstates=True) as until,
        hypnostream.Client(other_endpoint) as client,
    ):
        client.seek(1800)
        markers = [until("marker") for _ in range(10)]
        peaks = {each.at for each in client.night().upstates}
    labels = [marker.label.split()[0] for marker in markers]
    assert labels in (["cue"] * 5 + ["sham"] * 5, ["sham"] * 5 + ["cue"] * 5)
    assert {marker.at for marker in markers} <= peaks


def test_the_cue_example_skips_a_peak_that_is_past():
    waited_for = runpy.run_path(PROJECT / "examples/slow_wave_cues.py")["waited_for"]
    assert not waited_for(hypnostream.Upstate(t=1, at=1.1, amplitude=30, derivation="C3"), 0)


@pytest.mark.slow
def test_the_rem_example_wakes_after_five_minutes_of_it(endpoint, other_endpoint, spawn):
    stages = hypnostream.score("sim", duration=9000, live=True).stages
    fifth_minute = next(n for n in range(10, 300) if stages[n - 10 : n] == ["REM"] * 10)
    example = PROJECT / "examples/wake_from_rem.py"
    alarm = spawn([sys.executable, example, endpoint, "--control", other_endpoint])
    with (
        running(publish=endpoint, control=other_endpoint) as until,
        hypnostream.Client(other_endpoint) as client,
    ):
        client.seek(30 * (fifth_minute - 6))
        assert 0 <= until("marker").at - 30 * fifth_minute < 300
    assert "Wake up" in alarm.stdout.read()
