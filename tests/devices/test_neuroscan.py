"""`curry:` and `acquire:`, against real servers that split, delay, damage and drop packets."""

import socket
import struct
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hypnostream as api
from hypnostream.devices.neuroscan.acquire import ACQUIRE
from hypnostream.devices.neuroscan.curry import CURRY
from hypnostream.devices.neuroscan.server import DAMAGE, Server
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.streamer.stream import AuxChunk, Chunk, Impedances, Marker, Notice, StreamInfo
from support.command import hypnostream, json_lines, refusal
from support.neuroscan import (
    BLOCK,
    RATE,
    Acquire,
    Curry,
    acquire_packet,
    curry_event,
    curry_impedances,
    curry_packet,
    ramp,
)
from support.terminal import Terminal, needs_a_terminal

pytestmark = pytest.mark.realtime
LABELS = ["FP1", "CZ", "F11", "VEO"]
LISTENING = {
    Curry: {(2, 1), (2, 3), (2, 6), (2, 8), (2, 9)},
    Acquire: {(3, 1), (3, 3), (3, 4), (3, 5), (1, 2)},
}


def listen(amplifier, seconds, **options):
    """What arrives, with NaN in the gaps of channel 0. No request may control the amplifier."""
    with amplifier:
        spec = SourceSpec.parse(amplifier.source, SourceOptions(wait=20, **options))
        events = list(spec.open_for(seconds))
    assert set(amplifier.requests) <= LISTENING[type(amplifier)]

    def of(kind):
        return [event for event in events if isinstance(event, kind)]

    chunks = [chunk for chunk in of(Chunk) if chunk.span]
    return SimpleNamespace(
        infos=of(StreamInfo),
        chunks=chunks,
        signal=np.concatenate([np.r_[[np.nan] * it.gap, it.samples[0]] for it in chunks]),
        markers=[(marker.label, round(marker.t * RATE)) for marker in of(Marker)],
        said=" ".join(notice.detail for notice in of(Notice)),
        aux=of(AuxChunk),
        impedances=of(Impedances),
    )


def misplacement(signal):
    """By how many samples any is out of its place."""
    return np.nanmax(np.abs(signal - ramp(np.arange(len(signal))))) * 10


def late(packet):
    time.sleep(1.2)
    return packet


@pytest.mark.everyday
@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        (Curry, {"piece": 7, "first_sample": 2**32 - 300}),
        (Curry, {"channel_size": 136, "version": 802}),
        (Acquire, {"piece": 7}),
        (Acquire, {"width": 2}),
    ],
)
def test_split_and_delayed_packets_give_every_sample_and_trigger(kind, settings):
    triggers = {100: 7, 101: 7, 409: 255, 410: 255}
    found = listen(kind(LABELS, faults={35: late}, triggers=triggers, **settings), 3)
    [info] = found.infos
    assert (info.channels, info.rate) == (("Fp1", "Cz", "F11"), RATE)
    np.testing.assert_allclose(found.signal, ramp(np.arange(3 * RATE)), atol=1e-3)
    np.testing.assert_allclose(found.chunks[0].samples[:, 0], [0, 10, 20], atol=1e-3)
    assert (found.aux[0].stream.channels, round(found.aux[0].samples[0, 0])) == (("VEO",), 30)
    assert found.markers == [("7", 100), ("255", 409)]
    assert "damaged" not in found.said


def test_curry_turns_each_lost_or_damaged_packet_into_an_exact_gap():
    def sized(size):
        return lambda it: it[:12] + struct.pack(">I", size) + it[16:]

    faults = {
        30: lambda it: b"",
        40: lambda it: b"JUNK" + it[4:],
        50: lambda it: it[:-40],
        60: sized(2**32 - 1),
        70: sized(2000),
        80: lambda it: curry_packet(b"DATA", 2, 1, it[20:-4], 1800),
        85: lambda it: it + it,
        90: lambda it: curry_packet(b"DATA", 9, 9, b"new") + it,
    }
    amplifier = Curry(LABELS, faults=faults)
    found = listen(amplifier, 4)
    lost = np.flatnonzero(np.isnan(found.signal)) // BLOCK
    assert {30, 40, 50, 60, 70, 80} <= set(lost) <= {30, 39, 40, 50, 60, 70, 80}
    assert misplacement(found.signal) < 0.01
    assert "damaged" in found.said
    assert amplifier.connections == 1


def test_a_wild_count_of_samples_is_no_gap():
    wild = {40: lambda it: it[:8] + struct.pack(">I", 10**9) + it[12:]}
    assert misplacement(listen(Curry(LABELS, faults=wild), 3).signal) <= 2 * BLOCK


@pytest.mark.parametrize(
    ("kind", "faults"),
    [
        (Curry, {40: lambda it: None}),
        (Curry, {40: lambda it: curry_packet(b"CTRL", 1, 2)}),
        (Acquire, {40: lambda it: None}),
        (Acquire, {40: lambda it: it[:8] + b"\xff" * 4 + it[12:]}),
        (Acquire, {40: lambda it: acquire_packet(b"DATA", 2, 2, it[12:-20])}),
        (Acquire, dict.fromkeys(range(40, 50), lambda it: b"")),
    ],
)
def test_what_a_dropout_loses_becomes_a_gap(kind, faults):
    signal = listen(kind(LABELS, faults=faults), 4).signal
    assert not np.isnan(signal[:380]).any()
    assert np.isnan(signal[400])
    assert not np.isnan(signal[-1])
    assert misplacement(signal) <= 4 * BLOCK


def test_curry_is_described_anew_when_its_amplifier_restarts():
    def restart(labels):
        def fault(packet):
            amplifier.labels = labels
            return packet + curry_packet(b"CTRL", 1, 1)

        return fault

    amplifier = Curry(LABELS, faults={10: restart(LABELS), 40: restart(["C3", "C4", "O1", "VEO"])})
    found = listen(amplifier, 4)
    assert [info.channels for info in found.infos] == [("Fp1", "Cz", "F11"), ("C3", "C4", "O1")]
    assert not np.isnan(found.signal[:400]).any()


def test_currys_events_are_markers_once_each():
    events = curry_event(7, 1100) + curry_event(1, 1205, "lights off") + curry_event(9, 10**8)
    found = listen(Curry(LABELS, triggers={100: 7}, faults={25: lambda it: events + it}), 2)
    assert found.markers == [("7", 100), ("lights off", 205), ("9", 250)]


def impedance_check(blocks):
    """Faults that replace these blocks by a check, in which the EEG is a test signal."""
    reading = curry_impedances(4200, 85_000, float("nan"), 1000, 0)
    faults = dict.fromkeys(blocks, lambda it: reading + it)
    faults[blocks[0]] = lambda it: curry_packet(b"CTRL", 1, 3)
    faults[blocks[-1]] = lambda it: curry_packet(b"CTRL", 1, 4)
    return faults


def test_an_impedance_check_is_reported_and_is_no_eeg():
    found = listen(Curry(LABELS, faults=impedance_check(range(40, 60))), 4)
    assert found.impedances[0].kilohms == {"Fp1": 4.2, "Cz": 85, "F11": None}
    assert np.flatnonzero(np.isnan(found.signal)).tolist() == list(range(400, 600))
    assert "checking the impedances" in found.said


@needs_a_terminal
def test_the_dashboard_shows_the_impedances():
    with (
        Curry(LABELS, faults=impedance_check(range(50, 150))) as amplifier,
        Terminal("monitor", amplifier.source, "--publish", "off") as terminal,
    ):
        screen = terminal.wait_for("Impedance in kΩ")
        assert "Fp1 4.2 Cz 85 F11 –" in " ".join(screen.split())
        assert "Is the headset on" not in terminal.wait_for("are being measured")
        assert "Cz 85 kΩ" in terminal.wait_for("● streaming")


def test_the_monitor_records_and_publishes_all_of_it(tmp_path):
    faults = {30: lambda it: curry_impedances(4200, 1, 1, 1, 0) + it}
    with Curry(LABELS, triggers={300: 5}, faults=faults) as amplifier:
        flags = "--duration", 3, "--record", tmp_path / "a.bdf", "--publish", "off", "--json"
        messages = json_lines(hypnostream("monitor", amplifier.source, *flags).stdout)
    assert [it["kilohms"]["Fp1"] for it in messages if it["kind"] == "impedance"] == [4.2]
    [stored] = json_lines(hypnostream("inspect", tmp_path / "a.bdf", "--json").stdout)
    assert stored["markers"] == [{"label": "5", "at": 1.2}]
    assert [it["label"] for it in stored["other_channels"]] == ["EOG VEO"]


def test_acquire_without_a_header_takes_a_montage():
    found = listen(Acquire(LABELS, has_header=False), 1, montage="muse")
    assert found.infos[0].channels == ("TP9", "AF7", "AF8", "TP10")


@pytest.mark.parametrize(
    ("kind", "settings", "words"),
    [
        (Curry, {"basics": (-1, -1, 4)}, "is not acquiring"),
        (Curry, {"basics": (2**31 - 1, 250, 4)}, "2147483647 channels"),
        (Curry, {"basics": (7, 250, 4)}, "to describe 7 channels"),
        (Curry, {"basics": (5, 20_000, 4)}, "20000 Hz"),
        (Curry, {"faults": {0: lambda it: it[:7] + b"\2" + it[8:]}}, "uncompressed"),
        (Acquire, {"basics": (4, -9, 10, 250, 4)}, "4 channels in blocks"),
        (Acquire, {"basics": (4, 1, 2**30, 250, 4)}, "in blocks of"),
        (Acquire, {"basics": (4, 1, 10, 250, 3)}, "3 bytes"),
        (Acquire, {"resolution": float("nan")}, "--scale"),
    ],
)
def test_a_server_that_cannot_be_used_gets_one_line(kind, settings, words):
    with kind(LABELS, **settings) as amplifier:
        assert words in refusal("inspect", amplifier.source, "--wait", 0.01)


def test_no_server_the_wrong_one_and_a_bad_address_get_one_line(endpoint):
    assert "NetStreaming" in refusal(
        "inspect", endpoint.replace("tcp://", "curry:"), "--wait", 0.01
    )
    with Curry(LABELS) as amplifier:
        wrong = amplifier.source.replace("curry", "acquire")
        assert f"try {amplifier.source}" in refusal("inspect", wrong, "--wait", 0.01)
    for address in ("curry:a:b", "curry:a:70000", "acquire:a b", "acquire:[", "curry:a..b"):
        assert "is no address" in refusal("inspect", address)
    assert CURRY.address("[::1]") == ("::1", 4455)
    assert SourceSpec.parse("curry").kind == "file"
    with pytest.raises(api.InputError, match="no end"):
        api.score("curry:127.0.0.1")


@given(st.sampled_from([CURRY, ACQUIRE]), st.lists(st.binary(max_size=60), min_size=1, max_size=5))
def test_the_packets_after_any_junk_are_found_and_no_other_request_is_sent(protocol, junk):
    packet = (curry_packet if protocol is CURRY else acquire_packet)(b"DATA", 2, 1, b"12345678")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = Server(protocol, listener.getsockname())
        with listener.accept()[0] as client:
            client.sendall(b"".join(each + packet * 2 for each in junk))
            client.shutdown(socket.SHUT_WR)
            frames = server.receive(5)
            with pytest.raises(ValueError, match="never sent"):
                server.send((b"CTRL", 2, 10 if protocol is CURRY else 1))
            server.close()
    bodies = [frame.body for frame in frames if frame is not DAMAGE]
    assert set(bodies) == {b"12345678"}
    assert len(bodies) >= len(junk)
