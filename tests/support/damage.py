"""A sample for each parser that this project wrote, and ways to damage it."""

import gzip
import zipfile

import edfio
import numpy as np
from hypothesis import strategies as st

from hypnostream.checking.policy import read_policy
from hypnostream.desk.roster import Roster
from hypnostream.devices.datasets.file_type import recording_or_hypnogram
from hypnostream.devices.datasets.study import read_manifest
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.hypnograms.readers.review import read_review
from hypnostream.devices.options import HypnogramOptions
from hypnostream.inspection import as_lines
from hypnostream.models.model_file import ModelFile, shipped
from hypnostream.streamer.errors import InputError
from hypnostream.studies.table_reader import read_feature_table
from support.files import cyton_rows, inspect, write_edf, write_table, write_xdf
from support.hypnograms import FORMATS, START, written
from support.signals import eeg_like

EEG, TIMES = eeg_like(2, 100, 2), np.arange(200) / 100
_SPLINTERS = [
    b"",
    *b'\0 , ; " - 0 99999999 1e999 nan : % \xff [ { < e: 0+ \xc2\xb2'.split(b" "),
    b"\n",
    b"\t",
    b" ",
]
_PLACES = st.integers(0, 1100) | st.integers(0, 10**6)


def damages(most_copies):
    """Up to five edits. Each puts in some bytes, or copies of those that it replaces."""
    edit = st.tuples(
        _PLACES,
        st.sampled_from([0, 1, 8, 200, 10**6]),
        st.sampled_from(_SPLINTERS) | st.binary(max_size=8) | st.none(),
        st.sampled_from([1, 1, 1, 2, most_copies]),
        st.booleans(),
    )
    return st.lists(edit, min_size=1, max_size=5)


def damaged(data, edits, largest=2**16):
    """Each edit overwrites in place, or else replaces so many bytes."""
    data = bytearray(data)
    for position, length, piece, copies, in_place in edits:
        position %= len(data) + 1
        piece = bytes(data[position : position + length]) if piece is None else piece
        piece *= max(min(copies, (largest - len(data)) // (len(piece) or 1)), 1)
        data[position : position + (len(piece) if in_place else length)] = piece
    return bytes(data[:largest])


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


REVIEW = "epoch,onset,duration,time,stage,scorer,replaced,artefact,reviewed\n" + "".join(
    f"{n},{30 * n},30,2026-03-01T23:00:00,N2,Ann,W,,2026\n" for n in range(9)
)
MUSELSL = "timestamps,TP9,AF7\n" + "".join(
    f"{1.7e9 + t:.3f},{t},1.5{',0' * (t > 1)}\n" for t in TIMES.tolist()
)


def with_events(sidecar):
    rows = "".join(f"{30 * n}\t30\t{n % 2}\n" for n in range(4))
    sidecar.with_suffix(".tsv").write_text(f"onset\tduration\tvalue\n{rows}")
    return read_hypnogram(sidecar.with_suffix(".tsv"))


PARSERS |= {
    "muselsl.csv": (text(MUSELSL), inspect),
    "a.review.csv": (text(REVIEW), read_review),
    "a_events.json": (
        text('{"value": {"Levels": {"0": "W", "1": {"Description": "N2"}}}}'),
        with_events,
    ),
    "study.csv": (
        text("file,person,lights_off,stages\na.edf,ann,2026-03-01 23:10,a.txt\n"),
        read_manifest,
    ),
    "roster.csv": (text("No,name,badge,shift\n1,Ann Lee,0042,06:00-14:00\n2,Bo,7,\n"), Roster.read),
    "policy.toml": (
        text('eeg_referral_share = 0.3\nrequired_questions = ["kss"]\n'),
        lambda path: read_policy(path, len),
    ),
    "features.csv": (
        text("subject,label,de_a,de_b\n" + "a,good,1.5,2\nb,poor,1,2.5\n" * 4),
        read_feature_table,
    ),
}


def as_any_file(path):
    """What `inspect` does. A hypnogram is also laid on a recording."""
    found = recording_or_hypnogram(path, lambda: inspect(path), HypnogramOptions())
    assert "\n" not in "".join(as_lines(found))
    if isinstance(found, HypnogramFile):
        assert len(found.fitted_to(12, START)[0]) == 12


HYPNOGRAMS = {
    name: (lambda path: written(path.parent, path.name, NIGHT), as_any_file) for name in FORMATS
}


def outcome(parse, path):
    """Anything but a result or the product's own error of one line is raised."""
    try:
        parse(path)
    except InputError as error:
        assert "\n" not in str(error)  # noqa: PT017
        assert len(str(error)) < 1000  # noqa: PT017
        return "refused"
    return "read"
