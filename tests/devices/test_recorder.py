import os
import subprocess
import sys
import time
import warnings
from contextlib import closing
from pathlib import Path

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hypnostream
from hypnostream import Chunk, InputError, Notice, StreamInfo
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.sources import limited
from support.command import HYPNOSTREAM, json_lines, refusal
from support.command import hypnostream as command
from support.files import inspect, read, source
from support.privacy import is_private
from support.signals import MUSE, eeg_like, gather, of_kind, sine, timeless

both_formats = pytest.mark.parametrize("suffix", [".edf", ".bdf"])


def with_edfio(path):
    return (edfio.read_bdf if path.suffix == ".bdf" else edfio.read_edf)(path)


def results(messages):
    return timeless(m for m in messages if m.kind in ("bands", "stage", "sleep_quality"))


def recorded(path, *events):
    return list(hypnostream.monitor(events, name="night", record=path))


@pytest.mark.everyday
@both_formats
def test_recording_changes_no_result_and_a_replay_gives_the_same_stages(tmp_path, suffix):
    night = gather(limited(source("sim"), 700))[1]
    night[2, 9000:9005], night[1, 50_000:60_000] = np.nan, -187_500
    chunks = [*Chunk(night[:, :100_000]).split(77), Chunk(night[:, 110_000:-100], gap=10_000)]
    live = recorded(path := tmp_path / f"night{suffix}", StreamInfo(256, MUSE), *chunks)
    unrecorded = hypnostream.monitor([StreamInfo(256, MUSE), *chunks], name="night")
    assert results(live) == results(unrecorded)
    replayed = list(hypnostream.monitor(path, speed=np.inf))
    assert [m.stage for m in of_kind("stage", replayed)] == [
        m.stage for m in of_kind("stage", live)
    ]
    assert is_private(path)

    found, stages = inspect(path), [message.stage for message in of_kind("stage", live)]
    assert (found.samples, found.format) == (700 * 256 - 10_100, f"{suffix[1:].upper()}+C")
    assert [(gap.start, gap.length) for gap in found.gaps] == [(390.625, 39.0625)]
    assert {"W", None, "N2"} <= set(stages)
    assert read_hypnogram(path).stages == stages
    for text in ("BAD_gap", "BAD_ACQ_SKIP"):
        assert (390.625, 39.0625, text) in with_edfio(path).annotations


@pytest.mark.parametrize(("suffix", "step"), [(".edf", 0.1), (".bdf", 1 / 32)])
@given(seed=st.integers(0, 99), share=st.sampled_from([0.001, 0.1, 0.9]), is_flat=st.booleans())
def test_exactly_the_lost_samples_come_back_as_lost(tmp_path, suffix, step, seed, share, is_flat):
    rng = np.random.default_rng(seed)
    samples = np.zeros((3, 1000)) if is_flat else eeg_like(4, 250, 3)
    samples[rng.random(samples.shape) < share / 2] = np.nan
    samples[:, rng.random(1000) < share] = samples[:, 200 : 200 + 6 * seed] = np.nan
    samples[:, -1] = 0
    (path := tmp_path / f"a{suffix}").unlink(missing_ok=True)
    recorded(path, StreamInfo(250, ("Fz", "Cz", "Pz")), Chunk(samples))
    np.testing.assert_allclose(read(path)[1], samples, atol=step * 1.001, rtol=0)


def test_the_file_does_not_depend_on_the_chunks(tmp_path):
    night = gather(limited(source("sim"), 1500))[1]
    night[:, 70_000:71_000] = night[1, 200_000:200_300] = np.nan
    for name, span in (("whole", 10**9), ("packets", 250)):
        recorded(tmp_path / f"{name}.bdf", StreamInfo(256, MUSE), *Chunk(night).split(span))
    whole, packets = ((tmp_path / f"{name}.bdf").read_bytes() for name in ("whole", "packets"))
    assert whole[256:] == packets[256:]  # the first 256 bytes hold the time of day
    assert len(read_hypnogram(tmp_path / "whole.bdf").stages) == 50


def test_a_lost_packet_does_not_ring_in_mnes_filters(tmp_path):
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    samples = eeg_like(60, 256)
    chunks = Chunk(samples[:, :7680]), Chunk(samples[:, 7692:], gap=12)
    recorded(path := tmp_path / "a.bdf", StreamInfo(256, ("Cz",)), *chunks)
    raw = mne.io.read_raw(path, preload=True, verbose="error")
    assert np.ptp(raw.get_data(start=7679, stop=7692)) == 0
    assert np.abs(raw.filter(0.5, 30, verbose="error").get_data()).max() < 100e-6


@both_formats
def test_a_unicorns_offsets_are_stored_whole(tmp_path, suffix):
    samples = eeg_like(60, 250, 2) + np.array([[700_000], [-690_000]])
    messages = recorded(
        path := tmp_path / f"a{suffix}", StreamInfo(250, ("Fz", "Cz")), Chunk(samples)
    )
    assert all(message.stage for message in of_kind("stage", messages))
    np.testing.assert_allclose(read(path)[1], samples, atol=0.251, rtol=0)


def test_an_offset_that_outgrows_bdf_continues_in_a_wider_file_and_no_further(tmp_path):
    samples = eeg_like(9, 100) + np.repeat([0, 400_000, 2e7], 300)
    messages = recorded(tmp_path / "a.bdf", StreamInfo(100, ("Cz",)), Chunk(samples))
    assert sorted(path.name for path in tmp_path.glob("*.bdf")) == ["a-2.bdf", "a.bdf"]
    assert read(tmp_path / "a.bdf")[1].shape == (1, 900)
    np.testing.assert_allclose(
        read(tmp_path / "a-2.bdf")[1][:, :300], samples[:, 300:600], atol=0.07
    )
    assert sum("clips" in message.detail for message in of_kind("status", messages)) == 1


@pytest.mark.parametrize("name", ["format_1.edf", "format_1.bdf"])
def test_a_recording_in_format_1_replays_with_its_gaps(name):
    """The first release with a recorder wrote these, of the signal that is made here."""
    samples = np.array([sine(10, 20, 4.5, 100), sine(5, 50, 4.5, 100)])
    samples[:, 150:320] = samples[1, 20:25] = np.nan
    np.testing.assert_allclose(read(Path(__file__).with_name(name))[1], samples, atol=0.051)


def test_a_recording_from_a_newer_release_is_refused(tmp_path):
    recorded(path := tmp_path / "a.edf", StreamInfo(100, ("Cz",)), Chunk(eeg_like(2, 100)))
    path.write_bytes(path.read_bytes().replace(b"format=3", b"format=4"))
    assert "newer release" in refusal("inspect", path)


@pytest.mark.parametrize(("suffix", "error"), [(".edf", 0.251), (".bdf", 0.016)])
def test_a_cytons_offsets_and_drift_are_not_clipped(tmp_path, suffix, error):
    samples = eeg_like(60, 250, 2) + np.array([[61_000], [-150_000]]) + np.linspace(0, 9000, 15_000)
    recorded(path := tmp_path / f"a{suffix}", StreamInfo(250, ("Fp1", "C3")), Chunk(samples))
    stored = [signal.data for signal in with_edfio(path).signals]
    np.testing.assert_allclose(stored, samples, atol=error, rtol=0)


def test_drift_beyond_edf_and_other_channels_continue_in_new_files(tmp_path):
    samples = eeg_like(100, 100) + np.linspace(20_000, 50_000, 10_000)
    events = (
        StreamInfo(100, ("Cz",)),
        Chunk(samples),
        StreamInfo(256, MUSE),
        Chunk(eeg_like(3, 256, 4)),
    )
    messages = recorded(tmp_path / "a.edf", *events)
    assert read(tmp_path / "a-3.bdf")[1].shape == (4, 768)
    assert "From 100 s on, it has TP9" in inspect(tmp_path / "a.edf").notes[-1]
    (tmp_path / "a-3.bdf").unlink()
    np.testing.assert_allclose(read(tmp_path / "a.edf")[1], samples, atol=0.251, rtol=0)
    assert sum("continues in" in m.detail for m in of_kind("status", messages)) == 2


@both_formats
@pytest.mark.parametrize("delay", [0, 0.13, 0.31])
@pytest.mark.realtime
def test_after_a_kill_the_file_opens_and_holds_all_that_was_shown(spawn, tmp_path, suffix, delay):
    path = tmp_path / f"a{suffix}"
    flags = ["--speed", "max", "--publish", "off", "--json", "--record", path]
    with (tmp_path / "out").open("w") as out:
        monitor = spawn([*HYPNOSTREAM, "monitor", *flags], stdout=out)
    while '"kind":"bands"' not in (tmp_path / "out").read_text():
        time.sleep(0.01)
    time.sleep(delay)
    monitor.kill()
    monitor.wait()
    shown = (tmp_path / "out").read_text().count('"kind":"bands"')
    with warnings.catch_warnings(action="ignore"):  # the count may be one record behind
        assert with_edfio(path).duration >= shown
        mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
        raw = mne.io.read_raw(path, verbose="error")
    np.testing.assert_allclose(
        raw.get_data(stop=256) * 1e6, gather(limited(source("sim"), 1))[1], atol=0.06
    )
    assert raw.n_times >= shown * 256
    assert next(hypnostream.monitor(path)).simulated


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_full_disk_stops_the_recording_and_not_the_monitor(tmp_path):
    import resource

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    flags = ["--speed", "max", "--duration", 60, "--publish", "off", "--json"]
    done = command("monitor", *flags, "--record", tmp_path / "a.edf", preexec_fn=fill_up, code=1)
    messages = json_lines(done.stdout)
    assert sum(message["kind"] == "bands" for message in messages) == 60
    [failure] = [message for message in messages if message.get("code") == "recording_failed"]
    assert "The first 21 s are safe" in failure["detail"]
    assert failure["t"] <= 30
    assert [it for it in messages if it["kind"] == "info"][-1]["recording"]["is_writing"] is False
    assert done.stderr.splitlines()[-1].startswith("The recording is incomplete.")
    assert with_edfio(tmp_path / "a.edf").duration == 21


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_a_disk_that_is_full_from_the_start_leaves_no_empty_file_and_says_so(tmp_path):
    import resource

    def fill_up():
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    flags = ["--speed", "max", "--duration", 5, "--publish", "off", "--json"]
    done = command("monitor", *flags, "--record", tmp_path / "a.edf", preexec_fn=fill_up, code=1)
    assert "Nothing is stored" in done.stderr
    assert list(tmp_path.iterdir()) == []


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on file size")
def test_recording_goes_on_after_a_gap_once_there_is_room(tmp_path):
    program = f"""
import resource, hypnostream
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, resource.RLIM_INFINITY))
for message in hypnostream.monitor(speed=100, duration=90, record={str(tmp_path / "a.edf")!r}):
    if message.t >= 45:
        resource.setrlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "incomplete" in done.stderr
    [gap] = inspect(tmp_path / "a.edf").gaps
    assert (gap.start, 24 <= gap.length <= 45) == (21, True)
    stored, sent = read(tmp_path / "a.edf")[1], gather(limited(source("sim"), 90))[1]
    np.testing.assert_allclose(stored[:, 70 * 256 :], sent[:, 70 * 256 :], atol=0.11)


def test_a_second_writer_is_refused_even_before_the_file_exists(tmp_path):
    def waiting():
        yield Notice("Waiting.", reconnecting=True)

    record, report = tmp_path / "a.edf", tmp_path / "a.html"
    with closing(hypnostream.monitor(waiting(), record=record, report=report)) as first:
        next(first)
        for flags in (["--record", record], ["--record", record, "--resume"], ["--report", report]):
            assert "Another monitor" in refusal("monitor", "--publish", "off", *flags)
        assert "Another monitor" in refusal("score", "sim", "--export", record, "--overwrite")
    assert list(tmp_path.iterdir()) == []


def test_a_report_that_cannot_be_written_goes_to_another_place(tmp_path, home):
    (folder := tmp_path / "stick").mkdir()
    messages = hypnostream.monitor(speed="max", duration=60, report=folder / "night.html")
    next(messages)
    (folder / "night.html").mkdir()
    with pytest.raises(hypnostream.HypnostreamError, match="instead") as error:
        list(messages)
    [report] = home.glob("night-*.html")
    assert str(report) in str(error.value)


def test_a_large_caps_records_stay_within_the_standards_size(tmp_path):
    samples = eeg_like(3, 1000, 64)[:, :2300]
    names = [f"Ch{number}" for number in range(64)]
    recorded(path := tmp_path / "a.bdf", StreamInfo(1000, names), Chunk(samples))
    file = with_edfio(path)
    assert (file.data_record_duration, file.labels[0]) == (0.25, "EEG Ch0")
    np.testing.assert_allclose(read(path)[1], samples, atol=0.032)


def test_a_recording_in_format_2_replays_with_its_gaps():
    """The last release of that format wrote it, of the signal that is made here."""
    samples = np.array([sine(10, 20, 31, 100), sine(5, 50, 31, 100)])
    samples[:, 150:320] = samples[1, 20:25] = np.nan
    path = Path(__file__).with_name("format_2.edf")
    info, stored, *_ = read(path)
    np.testing.assert_allclose(stored, samples, atol=0.11)
    assert info.channels == ("Fz", "Cz")


def test_no_file_is_overwritten_unasked_or_for_nothing(tmp_path):
    (path := tmp_path / "a.edf").write_text("precious")
    assert "--overwrite" in refusal("monitor", "--publish", "off", "--record", path)
    for wrong_source in (path, tmp_path / "absent.edf"):
        with pytest.raises(InputError):
            list(hypnostream.monitor(wrong_source, record=path, overwrite=True))
    assert path.read_text() == "precious"
    list(hypnostream.monitor(speed=np.inf, duration=2, record=path, overwrite=True))
    assert inspect(path).samples == 512
