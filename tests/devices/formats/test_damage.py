"""Whatever is wrong with a file or a message, only the product's own error comes out."""

import gzip
import os
import zipfile
from contextlib import suppress

import edfio
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypnostream.devices.datasets.file_type import recording_or_hypnogram
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.options import HypnogramOptions
from hypnostream.inspection import as_lines
from hypnostream.models.model_file import ModelFile, shipped
from hypnostream.streamer.errors import InputError
from support.files import cyton_rows, inspect, write_edf, write_table, write_xdf
from support.hypnograms import FORMATS, START, written
from support.signals import eeg_like

EEG, TIMES = eeg_like(2, 100, 2), np.arange(200) / 100
_SPLINTERS = [
    b"",
    b"\0",
    b"\n",
    b",",
    b";",
    b'"',
    b"-",
    b"0",
    b"9" * 8,
    b"1e999",
    b"nan",
    b":",
    b"%",
    b"\xff",
]
damages = st.lists(
    st.tuples(
        st.integers(0, 1100) | st.integers(0, 10**6),
        st.sampled_from([0, 1, 8, 200, 10**6]),
        st.sampled_from(_SPLINTERS) | st.binary(max_size=8),
        st.booleans(),
    ),
    min_size=1,
    max_size=5,
)


def damaged(data, edits):
    """Each edit overwrites in place, or else replaces so many bytes."""
    data = bytearray(data)
    for position, length, text, in_place in edits:
        position %= len(data) + 1
        data[position : position + (len(text) if in_place else length)] = text
    return bytes(data)


def text(content):
    return lambda path: path.write_text(content)


def discontinuous(path):
    data = write_edf(path, EEG, 100, ["Fz", "Cz"], annotated=True).read_bytes()
    path.write_bytes(data.replace(b"EDF+C", b"EDF+D"))


def annotations(path):
    edfio.Edf([], annotations=[edfio.EdfAnnotation(30 * n, 30, "N2") for n in range(9)]).write(path)


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(zipfile.ZipInfo("a.txt"), OPENBCI, zipfile.ZIP_DEFLATED)


OPENBCI = "%OpenBCI\n%Number of channels = 1\n%Sample Rate = 100 Hz\n" + "".join(
    f"{n}, {n % 7}.5, 12:00:{n / 100:06.3f}\n" for n in range(200)
)
PARSERS = {
    "a.edf": (discontinuous, inspect),
    "a.bdf": (lambda path: write_edf(path, EEG, 100, ["Fz", "Cz"]), inspect),
    "a.csv": (lambda path: write_table(path, [TIMES, *EEG], ["time", "Fz", "Cz"]), inspect),
    "bare.txt": (lambda path: write_table(path, [TIMES, *EEG], delimiter=" "), inspect),
    "openbci.txt": (text(OPENBCI), inspect),
    "brainflow.txt": (lambda path: write_table(path, cyton_rows(EEG[0, :50]).T), inspect),
    "a.xdf": (lambda path: write_xdf(path, [("a", "EEG", EEG)], TIMES / 2.5), inspect),
    "stages.edf": (annotations, read_hypnogram),
    "stages.csv": (text("onset,duration,stage\n0,30,W\n30,60,N2\n90,30,R\n"), read_hypnogram),
    "stages.txt": (text("0\n1\n2\n3\n4\n"), read_hypnogram),
    "stages.json": (
        text('{"stages": [{"start": 0, "stage": "W"}, {"start": 30}]}'),
        read_hypnogram,
    ),
    "model.npz": (
        lambda path: path.write_bytes(shipped()["quality-closed"].read_bytes()),
        ModelFile.load,
    ),
}


NIGHT = ["W", "W", "N1", "N2", "N2", "N2", None, "N3", "N3", "REM", "REM", "W"]
SD_CARD = "%STAMP\n" + "".join(f"{n:02X}{f',0{n:02X}9E8' * 8}\n" for n in range(99))
PARSERS |= {
    "OBCI_01.TXT": (text(SD_CARD), inspect),
    "a.csv.gz": (lambda path: path.write_bytes(gzip.compress(OPENBCI.encode(), mtime=0)), inspect),
    "a.zip": (zipped, inspect),
    "local.csv": (
        text("time,Cz\n" + "".join(f"31.03.2024 01:59:{t + 58:.2f},{t}\n" for t in TIMES)),
        inspect,
    ),
}


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.slow
def test_a_damaged_hypnogram_gives_a_result_or_one_line(tmp_path, name):
    path = written(tmp_path, name, NIGHT)
    whole = path.read_bytes()

    @given(damages)
    @settings(max_examples=int(os.environ.get("HYPNOSTREAM_FUZZ", 40)))
    def try_one(edits):
        path.write_bytes(damaged(whole, edits))
        with suppress(InputError):
            found = recording_or_hypnogram(path, lambda: inspect(path), HypnogramOptions())
            assert "\n" not in "".join(as_lines(found))
            if isinstance(found, HypnogramFile):
                assert len(found.fitted_to(12, START)[0]) == 12

    try_one()


@pytest.mark.parametrize("name", PARSERS)
@pytest.mark.slow
def test_damage_gives_a_result_or_one_line(tmp_path, name):
    (write, parse), path = PARSERS[name], tmp_path / name
    write(path)
    whole, outcomes = path.read_bytes(), set()
    parse(path)

    @given(damages)
    @settings(max_examples=150)
    def try_one(edits):
        path.write_bytes(damaged(whole, edits))
        with suppress(InputError):
            parse(path)
            return
        outcomes.add("refused")

    try_one()
    assert "refused" in outcomes


def test_a_timestamp_that_jumps_by_days_is_refused(tmp_path):
    path = write_table(tmp_path / "a.csv", [TIMES + 3e5 * (TIMES > 1), *EEG], ["time", "Fz", "Cz"])
    with pytest.raises(InputError, match="83 hours, and 24 is the limit"):
        inspect(path)


@pytest.mark.slow
def test_an_endless_line_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("1," * 10**6)
    with pytest.raises(InputError, match="line of over"):
        inspect(tmp_path / "a.csv")
