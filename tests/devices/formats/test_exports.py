"""Less usual exports, packed files and folders."""

import gzip
import shutil
import struct
import tracemalloc
import zipfile
from datetime import datetime, timedelta

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.devices.datasets.discovery import recordings_in
from hypnostream.streamer.errors import InputError
from support.files import cyton_rows, inspect, read, write_edf, write_table, write_xdf
from support.reference import reference
from support.signals import MUSE, eeg_like

EEG = eeg_like(8, 250, 8).round(2)
INDEX = np.arange(2000)


def gaps_of(path, **options):
    return [(gap.start, gap.length) for gap in inspect(path, **options).gaps]


@pytest.mark.parametrize(
    ("header", "channels"),
    [
        ("timestamps,eeg_1,eeg_2,eeg_3,eeg_4,acc_1", MUSE),
        ("time,Fz,Cz,Pz,Oz,ppg", ("Fz", "Cz", "Pz", "Oz")),
    ],
)
def test_other_sensors_rows_are_not_samples(tmp_path, header, channels):
    rows = [header]
    for n, values in enumerate(EEG[:4].T):
        rows.append(f"{1.7e9 + n / 256:.4f},{','.join(map(str, values))},")
        rows += [f"{1.7e9 + n / 256:.4f},,,,,0.{n}"] * (n % 3)
    (tmp_path / "a.csv").write_text("\n".join(rows))
    info, samples, _ = read(tmp_path / "a.csv")
    assert (info.rate, info.channels) == (256, channels)
    np.testing.assert_array_equal(samples, EEG[:4])


@pytest.mark.parametrize("is_headed", [True, False])
def test_the_unicorn_recorder(tmp_path, is_headed):
    others = [f"{sensor} {axis}" for sensor in ("Accelerometer", "Gyroscope") for axis in "XYZ"]
    header = [*(f"EEG {n}" for n in range(1, 9)), *others, "Battery Level", "Counter"]
    columns = [*EEG, *EEG[:6] / 1e3, 0 * INDEX + 80, INDEX + 1 + 5 * (INDEX >= 500), 0 * INDEX + 1]
    path = write_table(tmp_path / "a.csv", columns, [*header, "Validation Indicator"] * is_headed)
    found = inspect(path)
    assert (found.rate, list(found.channels), gaps_of(path)) == (
        250,
        MONTAGES["unicorn"],
        [(2, 0.02)],
    )


@pytest.mark.parametrize("first", [0, 2.3e9, 1.7e15])
def test_bitbrain_stamps_each_packet_in_microseconds(tmp_path, first):
    packets = INDEX // 8 + 4 * (INDEX >= 1024)
    columns = [first + packets * 31_250, packets % 256, 0 * INDEX - 2, 0 * INDEX, *EEG[:2]]
    header = ["timestamp", "sequence", "battery", "flags", "EEG-ch1", "EEG-ch2"]
    path = write_table(tmp_path / "a.csv", columns, header)
    assert (inspect(path).rate, len(inspect(path).channels), gaps_of(path)) == (
        256,
        2,
        [(4, 0.125)],
    )


@pytest.mark.parametrize("n_channels", [8, 16])
def test_an_openbci_sd_card(tmp_path, n_channels):
    counts = np.round(np.tile(EEG, (2, 1))[:n_channels] / 0.02235174).astype(int)
    rows = [
        ",".join([f"{n % 256:02X}", *(f"{x % 2**24:06X}" for x in counts[:, n])])
        + ",FFF0" * int(n % 9 == 0)
        for n in INDEX
        if n != 700
    ]
    text = "\n".join(["%START AT", "00007EDE", *rows, "%Total time mS:", "0000C257", "\0" * 9000])
    (tmp_path / "OBCI_01.TXT").write_text(text)
    info, samples, _ = read(tmp_path / "OBCI_01.TXT")
    assert (info.rate, len(info.channels), gaps_of(tmp_path / "OBCI_01.TXT")) == (
        250,
        n_channels,
        [(2.8, 0.004)],
    )
    np.testing.assert_allclose(samples[:8, :700], EEG[:, :700], atol=0.012)


@pytest.mark.parametrize("change", ["a label", "two labels", "an index", "no marker", "zeros"])
def test_a_brainflow_file_that_was_added_to(tmp_path, change):
    rows = cyton_rows(EEG[0] + 60_000)
    rows = {
        "a label": np.c_[rows, INDEX // 500],
        "two labels": np.c_[rows, INDEX // 500, EEG[1]],
        "an index": np.c_[INDEX, rows],
        "no marker": rows[:, :-1],
        "zeros": np.r_[0 * rows[:1], rows],
    }[change]
    info, samples, _ = read(write_table(tmp_path / "a.csv", rows.T))
    assert (info.format, info.rate) == ("BrainFlow", 250)
    np.testing.assert_allclose(samples, np.tile(EEG[0] + 60_000, (8, 1)))


@pytest.mark.parametrize(
    "line", ["samplerate..= 250.000", "# Sampling rate (Hz): 250", "Sample Rate [Hz],250", "fs=250"]
)
def test_a_rate_that_is_stated_above_the_table(tmp_path, line):
    assert (
        inspect(write_table(tmp_path / "a.csv", EEG[:3], [f"{line}\nFz", "Cz", "Pz"])).rate == 250
    )


@pytest.mark.parametrize("style", ["%Y-%m-%d %H:%M:%S.%f", "%d/%m/%Y %H:%M:%S.%f", "%H:%M:%S.%f"])
@pytest.mark.parametrize(
    ("at", "jump", "gaps"),
    [
        (datetime(2024, 3, 31, 2), 3600, []),
        (datetime(2024, 10, 27, 3), -3600, []),
        (datetime(2024, 3, 31, 2, 20), 3600, [(4, 3600)]),
        (datetime(2024, 3, 30, 23, 59, 50), 60, [(4, 60)]),
    ],
)
def test_a_clock_change_is_no_gap_and_a_gap_is_no_clock_change(tmp_path, style, at, jump, gaps):
    times = [at + timedelta(seconds=n / 250 - 4 + jump * (n >= 1000)) for n in range(2000)]
    rows = [f"{time:{style}},{value}" for time, value in zip(times, EEG[0], strict=True)]
    (tmp_path / "a.csv").write_text("\n".join(["time,Cz", *rows]))
    assert gaps_of(tmp_path / "a.csv") == gaps


def test_a_spreadsheets_serials_errors_and_total_in_a_recording(tmp_path):
    rows = [f"{45360.5 + n / 250 / 86400:.11f},{value}" for n, value in enumerate(EEG[0])]
    rows[0] = f"#VALUE!,{EEG[0, 0]}"
    (tmp_path / "a.csv").write_text("\n".join(["time,Cz", *rows, "Summe,12"]))
    info, samples, _ = read(tmp_path / "a.csv")
    assert (info.rate, info.start.replace(microsecond=0)) == (250, datetime(2024, 3, 9, 12))
    np.testing.assert_array_equal(samples, EEG[:1])


def test_a_rate_just_under_100_by_rounding(tmp_path):
    path = write_edf(tmp_path / "a.edf", EEG[:1], 100, ["Cz"])
    data = path.read_bytes()
    path.write_bytes(data[:244] + b"1.000001" + data[252:])
    assert inspect(path).rate == 100


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "zmax").mkdir()
    for row, name in enumerate(["EEG L", "EEG R", "BATT", "dX"]):
        write_edf(tmp_path / f"zmax/{name}.edf", EEG[row : row + 1], 250, [name])
    plain = write_edf(tmp_path / "a.rec", EEG[:2], 250, ["Fz", "Cz"])
    (tmp_path / "b.edf.gz").write_bytes(gzip.compress(plain.read_bytes()))
    (tmp_path / "notes.rec").write_text("no recording")
    with zipfile.ZipFile(tmp_path / "c.zip", "w") as archive:
        archive.write(plain, "../../night/c.edf")
        archive.writestr("__MACOSX/._c.edf", "")
        archive.writestr("readme.txt", "")
    shutil.make_archive(tmp_path / "d", "zip", tmp_path / "zmax")
    return tmp_path


def test_each_kind_of_night_in_a_folder_is_found_once_and_read_alike(folder):
    found = recordings_in(folder)
    assert [path.name for path in found] == ["a.rec", "b.edf.gz", "c.zip", "d.zip", "zmax"]
    for path in found:
        np.testing.assert_allclose(read(path)[1], EEG[:2], atol=0.01)


def test_archives_have_their_limits(tmp_path):
    (tmp_path / "a.edf.gz").write_bytes(gzip.compress(bytes(70 * 2**20), 6))
    (tmp_path / "b.edf.gz").write_bytes(gzip.compress(EEG.tobytes())[:999])
    for name, members in (("c.zip", ["1.csv", "2.csv"]), ("d.xlsx", ["[Content_Types].xml"])):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for member in members:
                archive.writestr(member, "1")
    causes = {
        "a.edf.gz": "its limit",
        "b.edf.gz": "damaged",
        "c.zip": "1.csv, 2",
        "d.xlsx": "as CSV",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            inspect(tmp_path / name)


@pytest.mark.parametrize("suffix", [".cdt.dpo", ".cdt.ceo"])
def test_a_curry_recording_by_any_of_its_files(suffix):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    assert inspect(reference(f"formats/curry8/Float{suffix}")).samples == 3750


def test_a_pause_in_brainvision_is_a_gap(tmp_path):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    EEG[0].astype("<f4").tofile(tmp_path / "a.eeg")
    (tmp_path / "a.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=a.eeg\n"
        "MarkerFile=a.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=1\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Cz,,1,uV\n"
    )
    (tmp_path / "a.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0,20240315231000000000\n"
        "Mk2=New Segment,,501,1,0,20240315231102500000\nMk3=New Segment,,1501,1,0\n"
    )
    found = inspect(tmp_path / "a.vhdr")
    assert (found.samples, gaps_of(tmp_path / "a.vhdr")) == (2000, [(2, 60.5)])
    assert "does not say for how long" in found.warnings[0]


def test_what_was_cut_out_in_eeglab_is_a_gap(tmp_path):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    from scipy.io import savemat

    events = np.rec.fromrecords(
        [("boundary", 500.5, 15_000.0), ("x", 9.0, 0.0)], names="type,latency,duration"
    )
    labels = np.rec.fromrecords([("Fz",), ("Cz",)], names="labels")
    sizes = {"nbchan": 2, "pnts": 2000, "trials": 1, "srate": 250.0, "xmin": 0, "xmax": 8}
    savemat(
        tmp_path / "a.set",
        {"data": EEG[:2], "event": events, "chanlocs": labels} | sizes,
        appendmat=False,
    )
    assert (inspect(tmp_path / "a.set").samples, gaps_of(tmp_path / "a.set")) == (2000, [(2, 60)])


@pytest.mark.slow
def test_xdf_is_read_in_pieces_and_past_damage(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    def second(number):
        rows = [b"\0" + row.astype("<f8").tobytes() for row in EEG[:, :250].T]
        rows[0] = b"\x08" + struct.pack("<d", number) + rows[0][1:]
        return chunk(3, struct.pack("<IBI", 1, 4, 250) + b"".join(rows))

    path = write_xdf(tmp_path / "a.xdf", [("a", "EEG", EEG[:, :250])], INDEX[:250] / 250)
    boundary = chunk(5, bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4"))
    with path.open("ab") as file:
        for number in range(1, 2000):
            file.write(b"\x07 torn" + boundary if number == 900 else second(number))
    tracemalloc.start()
    found = inspect(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (found.samples, vars(found.gaps[0])) == (1999 * 250, {"start": 900, "length": 1})
    assert "damaged" in found.warnings[-1]
    assert peak < path.stat().st_size / 2


@pytest.mark.parametrize("name", ["muse_labrecorder.xdf", "xdf_clock_resets.xdf"])
def test_xdf_samples_are_those_that_pyxdf_reads(name):
    import pyxdf

    path = reference(f"formats/{name}")
    [theirs], _ = pyxdf.load_xdf(str(path), [{"type": "EEG"}], synchronize_clocks=False)
    ours = read(path)[1]
    ours = ours[:, ~np.isnan(ours[0])]
    np.testing.assert_array_equal(ours, theirs["time_series"].T[: len(ours)])


@pytest.mark.parametrize(
    ("labels", "derivations"),
    [
        (["EEG C3-Cz", "EEG C4-Cz", "EEG M1-Cz", "EEG M2-Cz"], ["C3-M2", "C4-M1"]),
        (["C3-LER", "C4-LER", "A1-LER", "A2-LER"], ["C3-A2", "C4-A1"]),
        (["PSG_C3", "PSG_C4", "PSG_M1", "PSG_M2", "HB_IMU_1"], ["C3-M2", "C4-M1"]),
        (["C3-M2", "C4-M2", "M1-M2"], ["C3-M2", "C4-M1"]),
        (["EEG.C3.M2", "EEG.O1.M2", "EEG.C4.M1"], ["C3-M2", "C4-M1"]),
        (["Fpz-Cz", "Pz-Cz", "M2-Cz"], ["Fpz-Cz"]),
    ],
)
def test_a_csv_and_an_edf_give_the_same_derivations(tmp_path, labels, derivations):
    samples = eeg_like(30, 100, len(labels))
    table = write_table(tmp_path / "a.csv", [np.arange(3000) / 100, *samples], ["time", *labels])
    for path in (table, write_edf(tmp_path / "a.edf", samples, 100, labels)):
        assert sorted(hypnostream.score(path).derivations) == derivations


def test_biosemis_pins_are_not_electrodes_until_a_montage_names_them(tmp_path):
    labels = [f"{bank}{pin}" for bank in "AB" for pin in range(1, 33)] + ["EXG1", "Status"]
    path = write_edf(tmp_path / "a.bdf", eeg_like(1, 256, 66), 256, labels)
    found = inspect(path)
    assert (len(found.channels), found.channels[0]) == (64, "Pin A1")
    assert "pins, not positions" in found.warnings[0]
    assert inspect(path, montage="biosemi64").channels[47] == "Cz"
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    for name in ("biosemi32", "biosemi64"):
        assert MONTAGES[name] == mne.channels.make_standard_montage(name).ch_names
