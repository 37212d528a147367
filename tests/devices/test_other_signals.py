"""Signals that are not EEG: from each kind of source into the recording, and as `sensors`."""

import sys
import uuid
from datetime import UTC, date, datetime, time
from pathlib import Path

import edfio
import numpy as np
import pytest

import hypnostream
from hypnostream import Chunk, StreamInfo
from hypnostream.devices.live.sensors import AuxAligner, AuxPacket
from hypnostream.streamer.sources import in_pieces, limited
from hypnostream.streamer.stream import AuxChunk, AuxStream
from support import loopback
from support.boards import UNIX, stand_in
from support.files import inspect, source
from support.signals import MUSE, eeg_like, gather, of_kind, timeless

MOTION = AuxStream("acceleration", "acceleration", "g", 52, ("X", "Y", "Z"), is_head_aligned=True)
BATTERY = AuxStream("battery", "battery", "%", 0.2, ("Battery",))


def signals_of(path):
    return {signal.label: signal for signal in edfio.read_bdf(path).signals}


def restless_night():
    """Five minutes: on the back, a turn that spoils the fifth epoch, and then on the left."""
    eeg = gather(limited(source("sim"), 300))[1]
    rng = np.random.default_rng(0)
    motion = rng.normal(0, 0.002, (3, 300 * 52))
    motion[0, : 135 * 52] -= 1
    motion[1, 135 * 52 :] -= 1
    motion[:, 122 * 52 : 148 * 52] += rng.normal(0, 0.1, (3, 26 * 52))
    for start in (122, 212):  # the second time, the head lies still
        eeg[:, start * 256 : (start + 26) * 256] += rng.normal(0, 900, (4, 26 * 256))
    charge = AuxChunk(BATTERY, 0, np.linspace(40, 5, 60)[None])
    return [
        StreamInfo(256, MUSE, aux=(MOTION, BATTERY)),
        AuxChunk(MOTION, 0, motion),
        charge,
        Chunk(eeg),
    ]


@pytest.mark.everyday
def test_sensors_give_movement_position_and_battery_however_they_are_chunked():
    messages = list(hypnostream.monitor(restless_night()))
    sensors = of_kind("sensors", messages)
    assert [sensors[second].position for second in (10, 200)] == ["back", "left"]
    assert [sensors[second].movement for second in (10, 125)] == pytest.approx(
        [0.0035, 0.17], rel=0.25
    )
    assert (len(sensors), sensors[0].battery, sensors[-1].battery) == (300, 40, 5)
    assert [it.code for it in of_kind("status", messages)].count("battery_low") == 2
    chunked = hypnostream.monitor(in_pieces(restless_night(), lambda: 0.37))
    assert timeless(of_kind("sensors", chunked)) == timeless(sensors)


def test_movement_is_named_only_where_it_spoiled_the_epoch_live_and_in_the_report(tmp_path):
    path = tmp_path / "a.bdf"
    live = [
        it.reason for it in of_kind("stage", hypnostream.monitor(restless_night(), record=path))
    ]
    assert ("movement" in live[4], live[7][:10]) == (True, "Bad signal")
    with pytest.warns(UserWarning):  # noqa: PT030
        night = hypnostream.score(path, report=tmp_path / "a.html")
    assert night.reasons == live
    page = (tmp_path / "a.html").read_text("utf-8")
    assert all(
        words in page for words in ("Head position", "Movement", "Battery", "on the left for")
    )


def test_an_accelerometer_in_an_unknown_unit_or_mounting_is_not_guessed_at():
    def position(unit, size, **more):
        stream = AuxStream("a", "acceleration", unit, 50, ("x", "y", "z"), **more)
        gravity = AuxChunk(stream, 0, np.tile([[0], [size], [0]], 100))
        events = [StreamInfo(100, ("Cz",), aux=(stream,)), gravity, Chunk(eeg_like(2, 100))]
        return of_kind("sensors", hypnostream.monitor(events))[0].position

    assert [position("g", 1), position("m/s2", 9.8), position("", 1000)] == ["+y", "+y", None]
    assert position("g", 1, is_head_aligned=True) == "right"


@pytest.mark.parametrize("suffix", [".bdf", ".edf"])
def test_rerecording_keeps_the_start_the_channels_and_the_annotations(tmp_path, suffix):
    seconds = np.arange(6000) / 100
    signals = [
        ("EEG Fpz-Cz", "uV", 100, eeg_like(60, 100)[0]),
        ("EOG horizontal", "uV", 100, 200 * np.sin(seconds)),
        ("EMG submental", "mV", 200, np.sin(np.arange(12_000)) / 50),
        ("ECG1", "uV", 50, 900 * np.cos(seconds[::2])),
        ("Temp rectal", "DegC", 1, 37 + seconds[::100] / 100),
        ("Position", "", 1, seconds[::100] // 20),
    ]
    notes = [
        edfio.EdfAnnotation(1.5, None, "Lights off"),
        edfio.EdfAnnotation(0, 60, "Sleep stage 4"),
    ]
    notes += [edfio.EdfAnnotation(50 + n / 100, 0.5, f"Cue {n} é") for n in range(100)]
    edfio.Edf(
        [edfio.EdfSignal(it[3], it[2], label=it[0], physical_dimension=it[1]) for it in signals],
        recording=edfio.Recording(startdate=date(2024, 3, 9)),
        starttime=time(22, 40, 5, 250_000),
        annotations=notes,
    ).write(original := tmp_path / "original.edf")
    list(hypnostream.monitor(original, speed="max", record=(path := tmp_path / f"a{suffix}")))

    copy = (edfio.read_bdf if suffix == ".bdf" else edfio.read_edf)(path)
    start = datetime.combine(copy.startdate, copy.starttime)
    assert start == datetime(2024, 3, 9, 22, 40, 5, 250_000)
    assert sorted(copy.annotations) == sorted(edfio.read_edf(original).annotations)
    for stored, (label, unit, rate, values) in zip(copy.signals, signals, strict=True):
        assert stored.label.endswith(label)
        assert (stored.physical_dimension, stored.sampling_frequency) == (unit, rate)
        np.testing.assert_allclose(stored.data, values, atol=np.abs(values).max() / 500)
    assert inspect(path).channels == ("Fpz-Cz",)
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    raw = mne.io.read_raw(path, infer_types=True, preload=True, verbose="error")
    assert raw.get_channel_types() == ["eeg", "eog", "emg", "ecg", "temperature", "misc"]


def test_a_table_without_a_date_is_not_dated_today_and_keeps_its_other_columns(tmp_path):
    columns = eeg_like(5, 100, 3).T
    np.savetxt(table := tmp_path / "a.csv", columns, "%.3f", ",", header="Cz,VEOG,EMG", comments="")
    list(hypnostream.monitor(table, rate=100, speed="max", record=tmp_path / "a.bdf"))
    assert inspect(tmp_path / "a.bdf").start is None
    stored = signals_of(tmp_path / "a.bdf")
    assert list(stored) == ["EEG Cz", "EOG VEOG", "EMG EMG"]
    np.testing.assert_allclose(stored["EOG VEOG"].data, columns[:, 1], atol=0.04)


def test_a_streams_own_eog_is_recorded_in_step_through_a_loss(outlet, tmp_path):
    outlet(count=5, labels=[*MUSE, "EOG"], drop_every=30)
    before = datetime.now(UTC)
    messages = list(hypnostream.monitor(outlet.source, duration=6, record=tmp_path / "a.bdf"))
    assert {tuple(info.channels) for info in of_kind("info", messages)} == {MUSE}
    stored = signals_of(tmp_path / "a.bdf")
    is_real = np.abs(stored["EOG EOG"].data) > 1e-3
    assert 0.9 < is_real.mean() < 1
    assert np.std((stored["EOG EOG"].data - stored["EEG TP9"].data)[is_real]) < 2
    start = inspect(tmp_path / "a.bdf").start.astimezone()
    assert before < start
    assert abs(messages[-1].recorded.timestamp() - messages[-1].t - start.timestamp()) < 0.1


@pytest.mark.parametrize(
    ("sender", "name", "battery"),
    [
        ("muselsl", "Muse{}", None),
        ("BlueMuse", "Muse-1A2B ({}) EEG", 25),
        ("OpenMuse", "{}_eeg", 25),
    ],
)
def test_a_muses_sibling_streams_are_its_own_and_in_step(
    lsl, spawn, tmp_path, sender, name, battery
):
    ours, neighbours = (uuid.uuid4().hex[:8] for _ in range(2))
    script = Path(loopback.__file__).with_name("muse_outlets.py")
    assert spawn([sys.executable, script, sender, ours, neighbours]).stdout.readline() == "ready\n"
    path = tmp_path / "a.bdf"
    messages = list(hypnostream.monitor(f"lsl:{name.format(ours)}", duration=8, record=path))
    last = of_kind("sensors", messages)[-1]
    assert (last.position, last.movement < 0.01, last.battery) == ("back", True, battery)

    stored = signals_of(path)
    assert [label for label in stored if "Accel" in label] == [f"Misc Accel {it}" for it in "XYZ"]
    motion, pulse = stored["Misc Accel X"], stored["Misc PPG 1"]
    assert (motion.physical_dimension, motion.sampling_frequency, pulse.sampling_frequency) == (
        "g",
        52,
        64,
    )
    np.testing.assert_allclose(motion.data[52:-52], -1, atol=0.01)
    phases = [
        np.fft.rfft(it.data.reshape(8, -1)[2:7].ravel())[5] for it in (stored["EEG TP9"], pulse)
    ]
    assert abs(np.angle(phases[0] / phases[1])) / (2 * np.pi) < 0.03


@pytest.mark.realtime
def test_a_boards_other_presets_are_recorded(tmp_path):
    files = {"file": stand_in("muse_s", 6).rows}
    for key, (n_rows, time_row, rate) in {"file_aux": (9, 7, 52), "file_anc": (6, 4, 64)}.items():
        files[key] = rows = np.zeros((n_rows, 6 * rate))
        rows[2] = 1 if key == "file_aux" else 150_000
        rows[time_row] = UNIX + np.arange(6 * rate) / rate
    for key, rows in files.items():
        np.savetxt(tmp_path / key, rows.T, "%.6f", "\t")
    options = {"master_board": "muse_s"} | {key: tmp_path / key for key in files}
    path = tmp_path / "a.bdf"
    messages = list(hypnostream.monitor("brainflow:playback", board_options=options, record=path))
    assert of_kind("sensors", messages)[3].position == "right"
    stored = signals_of(path)
    np.testing.assert_allclose(stored["Misc Accel Y"].data[52 : 5 * 52], 1, atol=1e-4)
    np.testing.assert_allclose(stored["Misc PPG 2"].data[64 : 5 * 64], 150_000, atol=1)


@pytest.mark.realtime
def test_the_synthetic_boards_sensors_are_never_eeg(tmp_path):
    messages = list(
        hypnostream.monitor("brainflow:synthetic", duration=3, record=tmp_path / "a.bdf")
    )
    assert 80 <= of_kind("sensors", messages)[-1].battery <= 100
    found = inspect(tmp_path / "a.bdf")
    assert len(found.channels) == 16
    assert {"acceleration", "PPG", "battery"} <= {it.type for it in found.other_channels}


@pytest.mark.parametrize(("true_rate", "clock"), [(52.6, 0), (51.4, 0), (52, UNIX)])
def test_a_sensor_that_drifts_or_has_another_clock_stays_with_the_eeg(true_rate, clock):
    aligner, errors = AuxAligner(), []
    for quarter in range(1, 2400):
        times = np.arange(*(int(it / 4 * true_rate) for it in (quarter - 1, quarter))) / true_rate
        packet = AuxPacket(MOTION, np.tile(times, (3, 1)), times + clock)
        aligner.arrive(quarter / 4 - np.arange(64)[::-1] / 256, [packet])
        chunks = aligner.before(Chunk(np.zeros((4, 64))), quarter / 4)
        errors += [chunk.t - chunk.samples[0, 0] for chunk in chunks]
    assert len(errors) == 2399
    assert np.abs(errors).max() < 0.15
