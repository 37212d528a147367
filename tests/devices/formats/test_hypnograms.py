import edfio
import pytest

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.errors import InputError

NIGHT = ["W", "W", "N1", "N2", "N3", None, "REM"]


def stages(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "a.txt").write_text(text, encoding=encoding)
    return read_hypnogram(tmp_path / "a.txt", **options)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "W\nW\nN1\nN2\nN3\n?\nREM",
        "Stage\n\nwake\nÉveil\nS1\nS2\nS4\nMT\nr\n",
        "0\n0\n1\n2\n4\n6\n5",
        "# 4: REM\n0.0\n0.0\n1.0\n2.0\n3.0\n-1.0\n4.0",
        "epoch;stage\n0;0\n1;0\n2;1\n3;2\n4;3\n5;9\n6;5",
        "onset,duration,description\n0,60,W\n60,30,N1\n70,3,Arousal\n90,30,N2\n120,30,N3\n180,30,R",
        "Night 1\nTime\tStage\n23:59:00\tW\n00:00:00\tN1\n00:00:30\tN2\n00:01:00\tN3\n"
        "00:01:30\t?\n00:02:00\tREM",
        '["W", "W", "N1", "N2", "N3", null, "REM"]',
        '{"notes": ["x"],\n"stages": [0, 0, 1, 2, 3, -1, 5]}',
        '[{"start": 0, "stage": "W"}, {"start": 60, "stage": "N1"}, {"start": 90, "stage": "N2"},'
        '{"start": 120, "stage": "N3"}, {"start": 150, "stage": "?"}, {"start":180, "stage": "R"}]',
    ],
)
def test_one_night_in_many_forms(tmp_path, text, encoding):
    found = stages(tmp_path, text, encoding)
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_edf_annotations(tmp_path):
    notes = [(0, 60, "W"), (60, 30, "1"), (90, 30, "2"), (120, 30, "4"), (180, 30, "R")]
    annotations = [edfio.EdfAnnotation(at, length, f"Sleep stage {s}") for at, length, s in notes]
    edfio.Edf([], annotations=[*annotations, edfio.EdfAnnotation(5, None, "Lights off")]).write(
        tmp_path / "a.edf"
    )
    assert read_hypnogram(tmp_path / "a.edf").stages == NIGHT


def test_a_four_that_could_be_either_is_never_taken_silently(tmp_path):
    assumed = stages(tmp_path, "0\n4")
    assert assumed.stages == ["W", "REM"]
    assert "--scoring rk" in assumed.warnings[0]
    assert stages(tmp_path, "0\n4", scoring="rk").stages == ["W", "N3"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("W\nN7\nN2", "'N7'"),
        ("12.5\n-3.25", "no sleep stages"),
        ("onset,stage\n0,W\n999999999,N2", "60 days"),
        ("[1, 2", "not valid JSON"),
    ],
)
def test_what_would_shift_or_invent_epochs_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        stages(tmp_path, text)


def test_epoch_numbers_that_skip_leave_the_rest_unscored(tmp_path):
    (path := tmp_path / "few.csv").write_text("Epoch,Stage\n0,W\n3,N2\n4,REM\n")
    assert read_hypnogram(path).stages == ["W", None, None, "N2", "REM"]
    path.write_text("Epoch,Stage\n1,W\n2,N2\n")
    assert read_hypnogram(path).stages == ["W", "N2"]
