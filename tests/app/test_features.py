import csv

import edfio
import numpy as np

from hypnostream import monitor
from hypnostream.devices.datasets.manifest import list_study
from hypnostream.models.model_file import ModelFile
from hypnostream.models.staging.stager import Stager
from hypnostream.models.staging.training.data import nights_of
from hypnostream.studies.table_reader import SLEEP_EDF_TABLE as TABLE
from hypnostream.studies.table_reader import read_feature_table
from support.command import hypnostream, refusal
from support.files import write_edf
from support.signals import eeg_like, of_kind


def test_a_table_and_a_manifest_as_a_spreadsheet_saves_them(tmp_path):
    above = "sep=;\nStudy of March;;\n"
    rows = 'a;1.001;W;14.110;"two\nlines"\nb;1.002;N2;5.618,3;\nTotal;;;19.728,3;\n'
    (tmp_path / "a.csv").write_text(
        f"{above}subject;epoch;label;x;cohort\n-;-;-;µV;-\n{rows}", "utf-8"
    )
    table = read_feature_table(tmp_path / "a.csv")
    assert (table.values.tolist(), table.epochs.tolist()) == ([[14110], [5618.3]], [1001, 1002])
    (tmp_path / "b.csv").write_text(f"{above}File;Person;Label\na.edf;Mean;good.\n")
    assert [(each.person, each.label) for each in list_study(tmp_path / "b.csv")] == [
        ("Mean", "good")
    ]


def test_sleep_edf_becomes_the_table_that_the_monitor_would_have_seen(tmp_path):
    (folder := tmp_path / "sleep-cassette").mkdir()
    notes = [(0, 60, "W"), (60, 30, "4"), (90, 80_000, "W")]
    for night in (1, 2):
        samples, labels = eeg_like(2400, 100, 2, night), ["EEG Pz-Oz", "EEG Fpz-Cz"]
        path = write_edf(folder / f"SC401{night}E0-PSG.edf", samples, 100, labels)
        annotations = [edfio.EdfAnnotation(*note[:2], f"Sleep stage {note[2]}") for note in notes]
        edfio.Edf([], annotations=annotations).write(folder / f"SC401{night}EH-Hypnogram.edf")
    hypnostream("features", tmp_path, "-o", tmp_path / TABLE)

    first, second = nights_of(read_feature_table(tmp_path))
    assert (first.person, second.person, first.cohort) == ("SC401", "SC401", "SC")
    assert second.stages.tolist() == [0, 0, 3] + [0] * 60
    live = [list(m.probabilities.values()) for m in of_kind("stage", monitor(path, speed=np.inf))]
    from_table = Stager(ModelFile.load("stager")).probabilities(second.features)
    np.testing.assert_allclose(from_table, live[:63], atol=1e-3)
    assert "new name" in refusal("features", tmp_path, "-o", tmp_path / TABLE)


def test_a_manifest_labels_whole_files_and_a_bad_one_stops_nothing(tmp_path):
    samples = eeg_like(60, 100)
    samples[:, 3000:] = 0
    write_edf(tmp_path / "a.edf", samples, 100, ["Cz"])
    (tmp_path / "m.csv").write_text(
        "File;Person;Label\nabsent.edf;x;good\na.edf;=Zoë;poor\n", "utf-16"
    )
    done = hypnostream("features", tmp_path / "m.csv", "-o", tmp_path / "t.csv", code=1)
    assert "absent.edf" in done.stderr
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    found = [(row["subject"], row["label"], bool(row["edge_95"])) for row in rows]
    assert found == [("'=Zoë", "poor", True), ("'=Zoë", "poor", False)]


def test_a_folder_without_labels_is_refused(tmp_path):
    assert "hypnogram" in refusal("features", tmp_path, "-o", tmp_path / "t.csv")
