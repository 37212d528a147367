"""Each vendor's layout, on files that the tests write."""

import struct

import numpy as np
import pytest

from hypnostream.streamer.errors import InputError
from support.files import cyton_rows, inspect, read, write_table, write_xdf
from support.signals import MUSE, eeg_like

EEG = eeg_like(8, 250, 8).round(2) + 60_000
INDEX = np.arange(2000)
UNIX = 1.7e9 + INDEX / 250
OLDEST = "%OpenBCI Raw EEG Data\n%\n%Sample Rate = 250.0 Hz\n%First Column = SampleIndex\n"
COUNTED = "%OpenBCI Raw EEG Data\n%Number of channels = 8\n%Sample Rate = 250 Hz\n"
NAMED = ", ".join(["Sample Index", *(f"EXG Channel {n}" for n in range(8)), "Other", "Timestamp"])


def openbci(path, header, extra, keep=slice(None), decimal="."):
    rows = np.column_stack([INDEX % 256, *EEG, *extra])[keep]
    lines = [", ".join([f"{row[0]:.0f}", *(f"{v:.3f}" for v in row[1:])]) for row in rows]
    path.write_text(header + "\n".join(lines).replace(".", decimal))
    return path


@pytest.mark.parametrize("decimal", ".,")
@pytest.mark.parametrize(
    ("header", "extra"),
    [
        (OLDEST, []),
        (OLDEST, EEG[:3] / 1e5),
        (COUNTED, [*EEG[:3] / 1e5, UNIX * 1000]),
        (f"{COUNTED}%Board = Cyton\n{NAMED}\n", [0 * INDEX, UNIX]),
    ],
)
def test_every_generation_of_the_openbci_gui(tmp_path, header, extra, decimal):
    info, samples, _ = read(openbci(tmp_path / "a.txt", header, extra, decimal=decimal))
    assert (info.format, info.rate) == ("OpenBCI GUI", 250)
    np.testing.assert_allclose(samples, EEG)


def test_a_loss_that_only_the_counter_shows(tmp_path):
    found = inspect(openbci(tmp_path / "a.txt", OLDEST, [], keep=~np.isin(INDEX, [11, 511, 512])))
    assert [(gap.start, gap.length) for gap in found.gaps] == [(0.044, 0.004), (2.044, 0.008)]


def test_a_header_that_states_the_wrong_rate(tmp_path):
    info, _, notices = read(openbci(tmp_path / "a.txt", COUNTED, [1.7e9 + INDEX / 125]))
    assert info.rate == 125
    assert "states 250 Hz" in notices[-1]


def test_brainflow_files_are_known_by_their_width_and_rate(tmp_path):
    cyton = write_table(tmp_path / "a.csv", cyton_rows(EEG[0]).T, delimiter="\t")
    info, samples, _ = read(cyton)
    assert (info.format, info.rate, samples.shape) == ("BrainFlow", 250, (8, 2000))

    daisy = np.zeros((32, 2000))
    daisy[0], daisy[1:17], daisy[30] = INDEX * 2 % 256, EEG[0], 1.7e9 + INDEX / 125
    info, samples, _ = read(write_table(tmp_path / "b.csv", daisy, delimiter="\t"))
    assert (info.rate, info.channels[8], samples.shape) == (125, "F7", (16, 2000))


def mind_monitor(path, rate):
    lines = ["TimeStamp,Delta_TP9,RAW_TP9,RAW_AF7,RAW_AF8,RAW_TP10,AUX_RIGHT,HSI_TP9,Elements"]
    for index, values in enumerate(EEG[:4].T - 59_200):
        minutes, seconds = divmod((index // 12 * 12 if rate > 1 else index) / rate, 60)
        stamp = f"2024-01-05 23:{minutes:02.0f}:{seconds:06.3f}"
        lines += [f"{stamp},,,,,,,,/muse/elements/blink"] * (index % 100 == 0)
        lines.append(f"{stamp},0.5,{','.join(f'{v:.2f}' for v in values)},700,1")
    path.write_text("\n".join(lines))
    return path


def test_mind_monitor_at_full_rate_and_at_one_row_a_second(tmp_path):
    info, samples, notices = read(mind_monitor(tmp_path / "a.csv", 256))
    assert (info.rate, info.channels, notices) == (256, MUSE, [])
    np.testing.assert_allclose(samples, EEG[:4] - 59_200)
    with pytest.raises(InputError, match=r"one row a second.*Constant"):
        read(mind_monitor(tmp_path / "b.csv", 1))


@pytest.mark.parametrize(
    "header",
    [
        "title:a, start timestamp:1700000000.0, sampling rate:eeg_128;mot_64, samples:2000\n"
        "EEG.Counter,EEG.Interpolated,EEG.AF3,EEG.F7,EEG.RawCq,CQ.AF3",
        "title:a, recorded:05.01.24 10.00.00, sampling:128, subject:b, "
        "labels:COUNTER INTERPOLATED AF3 F7 RAW_CQ GYROX, chan:6, units:emotiv",
    ],
)
def test_emotiv_exports(tmp_path, header):
    columns = [INDEX % 128, 0 * INDEX, *EEG[:2] - 55_800, INDEX % 7, 4 + 0 * INDEX]
    info, samples, _ = read(write_table(tmp_path / "a.csv", columns, [header]))
    assert (info.format, info.rate, info.channels) == ("Emotiv", 128, ("AF3", "F7"))
    np.testing.assert_allclose(samples, EEG[:2] - 55_800)


def test_of_several_eeg_streams_in_an_xdf_file_the_user_chooses_one(tmp_path):
    stamps = INDEX / 250 + 3 * (INDEX >= 1000)
    streams = [("Muse", "PPG", EEG[:3]), ("Muse", "EEG", EEG[:2]), ("Cyton", "EEG", EEG)]
    path = write_xdf(tmp_path / "a.xdf", streams, stamps)
    with pytest.raises(InputError, match=r"--stream: 2 \(Muse, EEG, 2000 samples\), 3 \(Cyton"):
        read(path)
    found = inspect(path, stream="Muse")
    assert (found.first_sample, vars(found.gaps[0])) == (
        list(EEG[:2, 0]),
        {"start": 4, "length": 3},
    )
    assert len(inspect(path, stream="3").channels) == 8


def write_cnt(path, counts, dtype):
    """A NeuroScan file of 0.5 µV a count, whose header has the wrong number of samples."""
    data = counts.T.astype(dtype).tobytes()
    header = bytearray(900 + 75 * len(counts))
    struct.pack_into("<H4xH", header, 370, len(counts), 250)
    struct.pack_into("<i", header, 864, 2 * counts.shape[1])
    struct.pack_into("<i", header, 886, len(header) + len(data))
    for index, label in enumerate([b"FP1", b"CZ", b"O1", b"T3", b"PZ", b"VEOG"]):
        struct.pack_into("<10s9xff", header, 900 + 75 * index, label, index % 3, index // 2)
        struct.pack_into("<f8xf", header, 900 + 75 * index + 59, 102.4, 1)
    path.write_bytes(header + data + struct.pack("<bii", 2, 0, 0))
    return path


@pytest.mark.parametrize("dtype", ["<i2", "<i4"])
def test_the_sample_width_of_a_cnt_file_is_found_or_asked_for(tmp_path, dtype):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    counts = (2 * (EEG[:6] - 60_000)).round()
    info, samples, _ = read(write_cnt(tmp_path / "a.cnt", counts, dtype))
    assert info.channels == ("Fp1", "Cz", "O1", "T7", "Pz")
    np.testing.assert_allclose(samples, counts[:5] / 2, rtol=1e-6)

    flat = write_cnt(tmp_path / "b.cnt", 0 * counts, dtype)
    with pytest.raises(InputError, match="--sample-bits"):
        read(flat)
    assert inspect(flat, sample_bits=8 * int(dtype[-1])).samples == 2000


def test_bytes_after_a_cnt_files_samples_are_left_out(tmp_path):
    pytest.importorskip("mne", reason="MNE comes with the formats extra")
    counts = (2 * (EEG[:6] - 60_000)).round()
    data = bytearray(write_cnt(tmp_path / "a.cnt", counts, "<i4").read_bytes())
    struct.pack_into("<i", data, 864, 1250)
    (tmp_path / "a.cnt").write_bytes(data)
    found = inspect(tmp_path / "a.cnt")
    assert (found.samples, "18000 bytes" in found.warnings[0]) == (1250, True)


def test_microvolts_stored_as_volts_get_a_warning(tmp_path):
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    info = mne.create_info(["Cz"], 250, "eeg")
    for name, factor in (("right", 1e-6), ("wrong", 1)):
        raw = mne.io.RawArray((EEG[:1] - 60_000) * factor, info, verbose=False)
        raw.save(tmp_path / f"{name}_raw.fif", verbose=False)
    assert read(tmp_path / "right_raw.fif")[2] == []
    assert "--unit" in read(tmp_path / "wrong_raw.fif")[2][0]
    mended = read(tmp_path / "wrong_raw.fif", unit="uV")[1]
    np.testing.assert_allclose(mended, EEG[:1] - 60_000, atol=1e-4)
