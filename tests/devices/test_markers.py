import struct
import threading
import time
import uuid

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.timing.gaps import Packet, PacketMarker
from hypnostream.devices.timing.markers import MarkerPlacer, onsets_in
from hypnostream.streamer.stream import Chunk, Marker
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.files import cyton_rows, inspect, write_table, write_xdf
from support.reference import reference
from support.signals import eeg_like, of_kind


def listed(path):
    return [(marker.label, round(marker.at, 3)) for marker in inspect(path).markers]


def test_a_marker_keeps_its_sample_across_a_gap_and_may_come_late():
    placer = MarkerPlacer(100, t=10)
    markers = [PacketMarker("by sample", "board", 60), PacketMarker("in the gap", "lsl", None, 7.7)]
    placer.arrive(Packet(np.ones((1, 100)), np.r_[700:750, 800:850] / 100, markers=markers))
    events = list(placer.place([Chunk(np.ones(50)), Chunk(np.ones(50), gap=50)]))
    assert events[1:3] == [Marker(11.1, "by sample"), Marker(10.7, "in the gap")]
    placer.arrive(Packet(np.ones((1, 1)), [8.5], markers=[PacketMarker("late", "lsl", None, 7.2)]))
    assert next(placer.place([Chunk(np.ones(1))])) == Marker(10.2, "late")


@pytest.mark.parametrize("name", ["lights.vhdr", "lights.xdf"])
def test_lights_off_cuts_a_file_of_any_format(name):
    if name.endswith(".vhdr"):
        pytest.importorskip("mne")
    path = reference(f"cases/more/{name}")
    (_, off), (_, on) = [it for it in listed(path) if "light" in it[0].lower()]
    flags = ["--start", "lights-off", "--end", "lights-on", "--json"]
    [night] = json_lines(command("score", path, *flags).stdout)
    assert len(night["stages"]) == (on - off) // 30 > 0


def test_an_xdf_marker_stream_on_another_clock(tmp_path):
    def chunk(tag, stream, content):
        return struct.pack("<BIHI", 4, len(content) + 6, tag, stream) + content

    path = write_xdf(tmp_path / "a.xdf", [("e", "EEG", eeg_like(8, 250))], np.arange(2000) / 250)
    header = (
        b"<info><name>m</name><type>Markers</type><nominal_srate>0</nominal_srate>"
        b"<channel_count>1</channel_count><channel_format>string</channel_format></info>"
    )
    sample = struct.pack("<BBBdBB", 1, 1, 8, 903.0, 1, 4) + "tön".encode()
    offsets = chunk(4, 1, struct.pack("<dd", 1, 50)) + chunk(4, 9, struct.pack("<dd", 900, -850))
    damaged = chunk(3, 9, sample[:-2])
    path.write_bytes(
        path.read_bytes() + chunk(2, 9, header) + offsets + chunk(3, 9, sample) + damaged
    )
    assert listed(path) == [("tön", 3)]


def test_a_tables_marker_column_and_mind_monitors_rows(tmp_path):
    codes = np.zeros(2560)
    codes[[512, 513, 1280]] = 7, 7, 2
    times = 1.7e9 + np.arange(2560) / 256
    eeg = eeg_like(10, 256, 4)
    names = ["timestamps", "TP9", "AF7", "AF8", "TP10", "Marker0"]
    assert listed(write_table(tmp_path / "a.csv", [times, *eeg, codes], names)) == [
        ("7", 2),
        ("2", 5),
    ]
    rows = [",".join(f"{it:.4f}" for it in row) + "," for row in zip(times, *eeg, strict=True)]
    rows.insert(768, f"{times[768]:.4f},,,,,/Marker/3")
    header = "TimeStamp,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,Elements"
    (tmp_path / "b.csv").write_text("\n".join([header, *rows]))
    assert listed(tmp_path / "b.csv") == [("/Marker/3", 3)]


def test_brainflows_marker_row_in_a_file_and_from_a_board(tmp_path):
    from hypnostream.devices.brainflow.catalogue import find_board
    from hypnostream.devices.brainflow.rows import RowReader
    from hypnostream.devices.channels.layout import Column, choose_layout
    from hypnostream.devices.options import SourceOptions

    rows = cyton_rows(eeg_like(8, 250)[0]).T
    rows[-1, 500] = 4
    assert listed(write_table(tmp_path / "a.csv", rows, delimiter="\t")) == [("4", 2)]
    layout = choose_layout([Column("", "uV")] * 8, SourceOptions(), "a")
    assert RowReader(find_board("cyton"), layout).push(rows).markers == [
        PacketMarker("4", "board", 500)
    ]


@pytest.mark.realtime
def test_a_marker_inserted_into_the_synthetic_board_is_published(monkeypatch):
    from hypnostream.devices.brainflow.catalogue import board_shim

    shims = []
    start = board_shim.BoardShim.start_stream
    monkeypatch.setattr(
        board_shim.BoardShim, "start_stream", lambda shim: (shims.append(shim), start(shim))
    )
    markers = []
    for message in hypnostream.monitor("brainflow:synthetic", duration=6):
        if message.kind == "bands" and message.t == 3:
            shims.pop().insert_marker(2.5)
        markers += of_kind("marker", [message])
    assert [(it.label, it.origin, 3 <= it.at < 6) for it in markers] == [("2.5", "board", True)]


def test_a_stim_channel_of_mne():
    mne = pytest.importorskip("mne")
    codes = np.zeros(4000)
    codes[150:160] = 5
    info = mne.create_info(["Cz", "STI 014"], 100, ["eeg", "stim"])
    raw = mne.io.RawArray([eeg_like(40, 100)[0] * 1e-6, codes], info, verbose=False)
    assert [(it.label, it.at) for it in hypnostream.score(raw).markers] == [("5", 1.5)]


def test_biosemis_status_channel(tmp_path):
    import edfio

    status = np.full(1024, 2.0**20)
    status[300:310] += 9
    whole = {"digital_range": (-(2**23), 2**23 - 1), "physical_range": (-(2**23), 2**23 - 1)}
    signals = [
        edfio.BdfSignal(eeg_like(4, 256)[0], 256, label="Cz", physical_dimension="uV"),
        edfio.BdfSignal(status, 256, label="Status", **whole),
    ]
    edfio.Bdf(signals).write(tmp_path / "a.bdf")
    assert listed(tmp_path / "a.bdf") == [("9", round(300 / 256, 3))]


@pytest.mark.parametrize(("clock", "tolerance"), [(0, 0.01), (1.7e9, 0.1)], ids=["LSL", "Unix"])
def test_an_lsl_marker_lands_on_its_sample(lsl, tmp_path, clock, tolerance):
    import pylsl

    name = uuid.uuid4().hex[:8]
    eeg = pylsl.StreamOutlet(pylsl.StreamInfo(name, "EEG", 1, 250, "float32", name))
    cues = pylsl.StreamOutlet(pylsl.StreamInfo(f"m{name}", "Markers", 1, 0, "string", f"m{name}"))
    samples = eeg_like(14, 250).T
    marked = {500: 130, 1000: 1100, 2500: 2345}  # sent with that sample, for this one

    def send():
        assert eeg.wait_for_consumers(30)
        assert cues.wait_for_consumers(30)
        start = pylsl.local_clock()
        for first in range(0, len(samples), 25):
            time.sleep(max(start + (first + 24) / 250 - pylsl.local_clock(), 0))
            if not 1500 <= first < 1750:  # which are lost
                eeg.push_chunk(samples[first : first + 25], clock + start + (first + 24) / 250)
            if first in marked:
                cues.push_sample([str(marked[first])], start + marked[first] / 250)

    (sender := threading.Thread(target=send)).start()
    options = {"markers": f"lsl:m{name}", "record": tmp_path / "a.bdf", "duration": 13}
    markers = of_kind("marker", hypnostream.monitor(f"lsl:{name}", labels="Cz", **options))
    sender.join()
    assert [(int(it.label), it.origin) for it in markers] == [(n, "lsl") for n in marked.values()]
    assert [it.at for it in markers] == pytest.approx(
        [n / 250 for n in marked.values()], abs=tolerance
    )
    stored = inspect(tmp_path / "a.bdf").markers
    assert [it.at for it in stored] == pytest.approx([it.at for it in markers], abs=1e-3)


def test_an_absent_marker_stream_gets_a_warning_and_is_taken_once_it_comes(lsl):
    import pylsl

    name = uuid.uuid4().hex[:8]
    outlet = None
    for message in hypnostream.monitor("sim", speed=1, duration=40, markers=f"lsl:{name}"):
        if message.kind == "status" and message.code == "markers" and not outlet:
            outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, "int32", name))
        if outlet and message.kind == "bands":
            outlet.push_sample([12])
        if message.kind == "marker":
            break
    assert (message.label, message.origin) == ("12", "lsl")


def test_markers_must_name_a_stream():
    assert "lsl:Markers" in refusal("monitor", "sim", "--markers", "cues")


def test_more_markers_than_a_recording_has_room_for_get_a_warning(tmp_path):
    markers = [Marker(number / 1000, "cue") for number in range(1000)]
    source = [hypnostream.StreamInfo(100, ["Cz"]), *markers, Chunk(eeg_like(3, 100))]
    statuses = of_kind("status", hypnostream.monitor(source, record=tmp_path / "a.bdf"))
    assert sum("Send fewer" in status.detail for status in statuses) == 1


def test_a_channel_that_changes_all_the_time_has_no_markers():
    assert (onsets_in(np.arange(100), 0), onsets_in(np.array([3, 3, 0, 3]), 3)) == ([], [3])
