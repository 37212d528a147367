"""What a program can ask the monitor for, and the examples that build on it."""

import asyncio
import math
import shutil
import sys
import time
import uuid
from contextlib import ExitStack, closing
from datetime import UTC, datetime, timedelta
from itertools import groupby

import numpy as np
import pytest

import hypnostream
from hypnostream import Chunk, InputError, Stage, StreamInfo, Subscriber
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import UNKNOWN_START
from hypnostream.streamer.transport.publisher import Publisher
from support.command import HYPNOSTREAM, json_lines
from support.command import hypnostream as command
from support.files import source
from support.reference import PROJECT
from support.signals import MUSE, eeg_like, gather, of_kind, sine, timeless


def monitored(signal, rate=256, span=10**9, start=None, **flags):
    channels = MUSE if len(signal) == 4 else ["Fpz-Cz"]
    events = [StreamInfo(rate, channels, start=start), *Chunk(signal).split(span)]
    return [m for m in hypnostream.monitor(events, **flags) if m.kind != "info"]


@pytest.fixture(scope="module")
def falling_asleep():
    return gather(limited(source("sim"), 600))[1]


def test_every_message_names_its_run_and_the_recordings_time():
    start = datetime(2026, 3, 1, 23, 59, 40, tzinfo=UTC)
    first, second = (monitored(eeg_like(31, 256)[:, :7920], 255.5, start=start) for _ in range(2))
    assert [m.t for m in first] == sorted(m.t for m in first)
    assert len({m.run for m in first}) == 1
    assert first[0].run != second[0].run
    assert all(m.recorded == start + timedelta(seconds=m.t) for m in first)
    for unknown in (None, UNKNOWN_START):
        assert {m.recorded for m in monitored(eeg_like(2, 256), start=unknown)} == {None}


def test_a_headsets_recorded_time_is_the_wall_clocks(outlet):
    outlet(labels=MUSE)
    with closing(hypnostream.monitor(outlet.source, duration=4)) as messages:
        last = of_kind("bands", list(messages))[-1]
    assert timedelta(0) <= last.time - last.recorded < timedelta(seconds=last.t)


@pytest.mark.parametrize(("rate", "every"), [(256, 5), (255.5, 20)])
def test_a_provisional_stage_changes_nothing_else_and_ignores_chunks(falling_asleep, rate, every):
    messages = monitored(falling_asleep, rate, every=every)
    now = {m.t: m for m in of_kind("stage_now", messages)}
    assert list(now) == [t for t in range(30, 601) if t % every == 0]
    assert (now[60].stage, now[580].stage) == ("W", "N2")
    assert all(now.get(m.t, m).probabilities == m.probabilities for m in of_kind("stage", messages))
    others = [m for m in messages if m.kind != "stage_now"]
    assert timeless(others) == timeless(monitored(falling_asleep, rate))
    assert timeless(monitored(falling_asleep, rate, span=777, every=every)) == timeless(messages)


def test_a_provisional_stage_is_of_the_last_30_seconds_alone():
    samples = eeg_like(120, 100)
    samples[:, 4000:6000] = 0
    silent = [m.t for m in of_kind("stage_now", monitored(samples, 100, every=5)) if not m.stage]
    assert silent == [45, 50, 55, 60, 65, 70, 75, 80, 85]
    with pytest.raises(InputError, match="1 to 30"):
        monitored(samples, 100, every=45)
    with pytest.raises(InputError, match="whole"):
        monitored(samples, 100, every=2.5)


def test_samples_are_filtered_indexed_and_sent_at_once():
    raw = np.tile(sine(10, 20, 6, 256) + sine(50, 100, 6, 256) + 800, (4, 1))
    raw[:, 240:360] = raw[2, 400] = np.nan

    def received(span):
        messages, found = monitored(raw, span=span, samples=True), np.full(raw.shape, np.nan)
        assert [m.t for m in messages] == sorted(m.t for m in messages)
        for m in of_kind("samples", messages):
            found[:, m.index : m.index + len(m.data[0])] = m.data
        return found, messages

    found, messages = received(12)
    assert of_kind("samples", messages)[0].t == 12 / 256
    np.testing.assert_allclose(found, received(10**9)[0], atol=0.002)
    assert (np.isnan(found) == np.isnan(raw)).all()
    assert found[:, -256:].std() == pytest.approx(20 / math.sqrt(2), rel=0.03)
    assert not of_kind("samples", monitored(raw))


def test_stages_and_band_powers_go_out_over_lsl_with_a_warning(lsl):
    import pylsl

    name, inlets, messages = uuid.uuid4().hex, {}, []
    for message in hypnostream.monitor("sim", speed=math.inf, duration=60, name=name, lsl_out=True):
        messages.append(message)
        for what in {"stages", "bands"} - set(inlets):
            [found] = pylsl.resolve_byprop("name", f"hypnostream-{what}-{name}", timeout=20)
            inlets[what] = pylsl.StreamInlet(found, recover=False)
            inlets[what].open_stream(20)
            inlets[what].described = inlets[what].info(20)
        if message.kind == "stage":
            assert inlets["stages"].pull_sample(20)[0] == [message.stage]
        if message.kind == "bands":
            powers = inlets["bands"].pull_sample(20)[0]
            np.testing.assert_allclose(powers, np.ravel(message.power), rtol=1e-5)
    assert inlets["stages"].described.type() == "Markers"
    assert inlets["bands"].described.get_channel_labels()[4:6] == ["TP9_gamma", "AF7_delta"]
    assert any("no access control" in m.detail for m in of_kind("status", messages))


def test_two_beds_of_one_name_never_share_a_source_id(lsl):
    import pylsl

    name = uuid.uuid4().hex
    with ExitStack() as stack:
        for _ in range(2):
            next(stack.enter_context(closing(hypnostream.monitor("sim", name=name, lsl_out=True))))
        found = pylsl.resolve_byprop("name", f"hypnostream-stages-{name}", minimum=2, timeout=20)
    assert len({stream.source_id() for stream in found}) == 2


def test_a_bad_second_goes_out_over_lsl_as_nan(lsl):
    import pylsl

    name, inlet, received = uuid.uuid4().hex, None, []
    samples = eeg_like(3, 256, 2)
    samples[1, 256:512] = 0
    options = {"rate": 256, "speed": math.inf, "name": name, "lsl_out": True}
    for message in hypnostream.monitor(samples, **options):
        if inlet is None:
            [found] = pylsl.resolve_byprop("name", f"hypnostream-bands-{name}", timeout=20)
            inlet = pylsl.StreamInlet(found, recover=False)
            inlet.open_stream(20)
        if message.kind == "bands":
            received.append(inlet.pull_sample(20)[0])
    assert np.argwhere(np.isnan(received)).tolist() == [[1, column] for column in range(5, 10)]


def test_an_output_that_fails_ends_neither_the_night_nor_its_recording(lsl, tmp_path, monkeypatch):
    import pylsl

    def refuse(*_):
        raise RuntimeError("could not create stream outlet")  # as liblsl does, out of ports

    monkeypatch.setattr(pylsl, "StreamOutlet", refuse)
    options = {"speed": math.inf, "duration": 60, "record": tmp_path / "night.bdf"}
    messages = list(hypnostream.monitor("sim", lsl_out=True, **options))
    assert sum("LSL has stopped" in m.detail for m in of_kind("status", messages)) == 1
    assert len(of_kind("stage", messages)) == 2
    assert len(hypnostream.score(tmp_path / "night.bdf").stages) == 2


@pytest.mark.everyday
def test_a_subscriber_works_with_asyncio_and_can_be_cancelled(endpoint):
    async def listen():
        async with Subscriber(endpoint) as subscriber:
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(anext(subscriber), 0.05)
            flags = {"speed": 100, "duration": 60, "publish": endpoint}
            monitor = asyncio.create_task(asyncio.to_thread(hypnostream.run, "sim", id, **flags))
            async for message in subscriber:
                if isinstance(message, Stage):
                    break
            await monitor
            return message

    assert asyncio.run(listen()).stage == "W"


def stage(t, name):
    return Stage(t=t, epoch=0, stage=name, probabilities=None, reason=None)


def test_subscribe_stops_after_a_count_or_at_the_end(spawn, endpoint):
    counted, whole = (
        spawn([*HYPNOSTREAM, "subscribe", endpoint, "--kind", "stage", *flags])
        for flags in (["--count", 2], ["--until-end"])
    )
    with Publisher(endpoint) as publisher:
        while counted.poll() is None or whole.poll() is None:
            publisher.send(stage(30, "W"))
            publisher.send(hypnostream.Status(t=30, state="ended", detail=""))
            time.sleep(0.05)
    assert (counted.returncode, whole.returncode) == (0, 0)
    assert [m["kind"] for m in json_lines(counted.stdout.read())] == ["stage"] * 2
    assert '"status"' not in whole.stdout.read()


@pytest.mark.parametrize("by_the_clock", [True, False])
@pytest.mark.realtime
def test_the_smart_alarm_rings_though_the_monitor_keeps_starting_again(
    spawn, endpoint, by_the_clock
):
    now = datetime.now()
    window = (
        [f"{now + timedelta(seconds=s):%H:%M:%S}" for s in (-60, 8)] if by_the_clock else [0, 0.05]
    )
    flags = ["--earliest", window[0], "--latest", window[1]]
    alarm = spawn([sys.executable, PROJECT / "examples/smart_alarm.py", endpoint, *flags])
    with Publisher(endpoint) as publisher:
        while alarm.poll() is None:
            publisher.send(stage(0, "N3"))
            time.sleep(0.05)
    assert alarm.stdout.read() == "\aWake up: the window is over.\n"


def test_the_javascript_example_prints_each_change_of_stage(spawn, endpoint):
    folder = PROJECT / "examples/javascript"
    if not (shutil.which("node") and (folder / "node_modules").is_dir()):
        pytest.skip("needs Node.js, and npm install in examples/javascript")
    example = spawn(["node", folder / "stages.mjs", endpoint])
    command("monitor", "--speed", 300, "--duration", 660, "--publish", endpoint)
    changes = [
        stage for stage, _ in groupby(hypnostream.score("sim", duration=660, live=True).stages)
    ]
    assert [line.split()[-1] for line in example.stdout] == changes
    assert {"W", "N2"} <= set(changes)
