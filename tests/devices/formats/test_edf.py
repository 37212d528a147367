import tracemalloc

import edfio
import numpy as np
import pytest

from hypnostream.streamer.errors import InputError
from support.files import inspect, read, write_edf
from support.signals import eeg_like

SAMPLES = eeg_like(10, 200, 2)
LABELS = ["EEG Fp1-Ref", "EEG T3-Ref"]


def patch(path, offset, text):
    data = bytearray(path.read_bytes())
    data[offset : offset + len(text)] = text
    path.write_bytes(data)


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "night.edf", SAMPLES, 200, LABELS)


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
@pytest.mark.parametrize("annotated", [False, True])
@pytest.mark.parametrize(("unit", "factor"), [("uV", 1), ("mV", 1e-3), ("V", 1e-6)])
def test_samples_come_back_in_microvolts(tmp_path, suffix, annotated, unit, factor):
    path = write_edf(
        tmp_path / f"a{suffix}", SAMPLES * factor, 200, LABELS, unit, annotated=annotated
    )
    info, samples, notices = read(path)
    assert (info.rate, info.channels, notices) == (200, ("Fp1", "T7"), [])
    assert info.format == suffix[1:].upper() + "+C" * annotated
    np.testing.assert_allclose(samples, SAMPLES, atol=0.01)


def test_signals_of_other_kinds_and_rates_are_left_out(tmp_path):
    signals = [
        edfio.EdfSignal(SAMPLES[0, :10], 1, label="Resp"),
        edfio.EdfSignal(SAMPLES[0], 200, label="Fz"),
        edfio.EdfSignal(SAMPLES[1, :1000], 100, label="Oz"),
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    info, _, [notice] = read(tmp_path / "a.edf")
    assert (info.rate, info.channels) == (200, ("Fz",))
    assert "Oz" in notice
    assert read(tmp_path / "a.edf", channels=["Oz"])[0].rate == 100


def test_the_gaps_of_a_discontinuous_file_are_kept(tmp_path):
    path = write_edf(tmp_path / "a.edf", SAMPLES, 200, LABELS, annotated=True)
    data = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in (7, 6, 5, 4):
        data = data.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 2))
    path.write_bytes(data)
    found = inspect(path, channels=["Fp1"])
    assert (found.samples, [(gap.start, gap.length) for gap in found.gaps]) == (2000, [(4, 2)])


def test_a_file_cut_short_gives_what_it_holds_with_a_warning(edf):
    edf.write_bytes(edf.read_bytes()[:-2500])
    _, samples, [notice] = read(edf)
    np.testing.assert_allclose(samples, SAMPLES[:, :1200], atol=0.01)
    assert "cut short" in notice


@pytest.mark.parametrize(
    ("offset", "text"),
    [
        (236, b"-1      "),  # records never counted
        (244, b"1,0\0\0\0\0\0"),  # a decimal comma, and padding of the wrong kind
        (184, b"0       "),  # the header's size
        (168, b"99:99:xx"),  # the date
        (8, b"M\xfcller"),
        (448, b"\xb5V      "),
        (448, "μV     ".encode()),
    ],
)
def test_sloppy_headers_are_understood(edf, offset, text):
    patch(edf, offset, text)
    np.testing.assert_allclose(read(edf)[1], SAMPLES, atol=0.01)


@pytest.mark.parametrize(
    ("offset", "text", "cause"),
    [
        (236, b"99999999", "claims 99999999 records"),
        (252, b"9999", "signals"),
        (252, b"999 ", "ends within its header"),
        (244, b"soon    ", "records last"),
        (688, b"99999999", "records have"),
    ],
)
def test_absurd_headers_are_refused(edf, offset, text, cause):
    patch(edf, offset, text)
    with pytest.raises(InputError, match=cause):
        read(edf)


def test_a_long_file_is_read_in_pieces(tmp_path):
    path = write_edf(tmp_path / "a.bdf", np.tile(SAMPLES, 3000), 200, LABELS)
    tracemalloc.start()
    assert inspect(path).samples == 6_000_000
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < path.stat().st_size / 3
