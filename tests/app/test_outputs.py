"""What a command may write over, who may read it, and file names that are not UTF-8."""

import os
import shutil
import sys

import pytest

import hypnostream
from hypnostream.models.model_file import model_path
from hypnostream.people.database import People
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.privacy import is_private

QUICK = ["--speed", "max", "--publish", "off"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    list(hypnostream.monitor(speed=1e9, duration=3600, record=folder / "night.edf"))
    stages = hypnostream.score(folder / "night.edf").stages
    (folder / "night.hypnogram.txt").write_text("\n".join(stage or "?" for stage in stages))
    (folder / "list.csv").write_text("file,person,hypnogram\nnight.edf,a,night.hypnogram.txt\n")
    shutil.copy(model_path("stager"), folder / "own.npz")
    (folder / "table.csv").write_text("subject,label,x\na,W,1\n")
    (folder / "cap.vhdr").write_text("[Common Infos]\nDataFile=samples.csv\n")
    (folder / "samples.csv").write_text("1")
    return folder


@pytest.fixture
def study(original, tmp_path, monkeypatch):
    # Wine lacks the function with which Windows copies a file's dates as well.
    monkeypatch.chdir(shutil.copytree(original, tmp_path / "study", copy_function=shutil.copy))
    return tmp_path / "study"


def linked(target, name, kind):
    try:
        getattr(os, kind)(target, name)
    except OSError:
        pytest.skip(f"this system allows no {kind}")
    if not name.exists():
        pytest.skip(f"Wine makes no {kind}")
    return name


@pytest.mark.parametrize(
    ("line", "victim", "suffix"),
    [
        ("adapt night.edf -o", "night.edf", ".npz"),
        ("adapt night.edf --hypnogram night.hypnogram.txt -o", "night.hypnogram.txt", ".npz"),
        ("adapt night.edf --model own.npz -o", "own.npz", ".npz"),
        ("features . -o", "night.edf", ".csv"),
        ("features list.csv -o", "list.csv", ".csv"),
        ("features list.csv -o", "night.hypnogram.txt", ".csv"),
        ("train table.csv -o", "table.csv", ".npz"),
        ("select table.csv --plot", "table.csv", ".png"),
        ("score cap.vhdr --export", "samples.csv", ".csv"),
        ("score night.edf --model own.npz --report", "own.npz", ".html"),
        ("monitor night.edf --publish off --record", "night.edf", ".edf"),
        ("monitor night.edf --publish off --report", "night.edf", ".html"),
        ("monitor brainflow:playback --board-option file=table.csv --record", "table.csv", ".bdf"),
    ],
)
def test_no_command_writes_over_an_input_under_any_name(study, line, victim, suffix):
    before = (study / victim).read_bytes()
    other_name = linked(study / victim, study / f"other{suffix}", "link")
    assert "is one of the inputs" in refusal(*line.split(), other_name, "--overwrite")
    assert other_name.read_bytes() == before


@pytest.mark.parametrize("line", ["history --csv", "adapt night.edf -o", "features . -o"])
@pytest.mark.parametrize("kind", ["itself", "link", "symlink"])
def test_no_command_writes_over_the_people_database(study, home, line, kind):
    People().prepare()
    name = home / ".." / home.name / "people.sqlite"
    if kind != "itself":
        name = linked(name, study / "other.csv", kind)
    assert "is the people database" in refusal(*line.split(), name, "--overwrite")
    assert People().names() == []


def test_nor_does_it_take_the_databases_place_before_there_is_one(home):
    home.mkdir()
    assert "people database" in refusal("history", "--csv", home / "people.sqlite")


def test_a_scored_night_is_not_saved_over_its_recording(study):
    with pytest.raises(hypnostream.InputError, match="one of the inputs"):
        hypnostream.score("night.edf").save("night.edf", overwrite=True)


def test_every_output_is_private_even_where_it_replaces_a_public_file(study):
    names = ["a.npz", "a.csv", "a.bdf", "a.html", "history.csv"]
    for name in names:
        (study / name).write_text("public")
    assert not is_private(study / "a.bdf") or sys.platform == "win32"
    command(
        "adapt", "night.edf", "--hypnogram", "night.hypnogram.txt", "-o", "a.npz", "--overwrite"
    )
    command("features", "list.csv", "-o", "a.csv", "--overwrite")
    flags = ["--duration", 60, "--record", "a.bdf", "--report", "a.html", "--overwrite"]
    command("monitor", *QUICK, *flags)
    command("history", "--csv", "history.csv", "--overwrite")
    assert [name for name in names if not is_private(study / name)] == []
    assert not list(study.glob("*.part"))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere a file's name is always Unicode")
@pytest.mark.slow
def test_a_name_in_latin_1_is_shown_as_it_was_meant(study):
    cafe = os.fsdecode("café".encode("latin-1"))
    (study / cafe).mkdir()
    night = shutil.copy("night.edf", f"{cafe}/{cafe}.edf")
    shutil.copy("night.hypnogram.txt", f"{cafe}/{cafe}.hypnogram.txt")
    flags = ["-o", f"{cafe}/out", "--report", f"{cafe}/out", "--reference", cafe, "--json"]
    for _ in ("scored", "skipped"):
        [record] = json_lines(command("score", cafe, *flags).stdout)
        assert record["file"] == "café/café.edf"
    assert "café" in (study / cafe / "out/summary.csv").read_text("utf-8")
    assert "café" in command("score", night).stdout
    command("features", cafe, "-o", f"{cafe}.csv")
    command("adapt", night, "--hypnogram", "night.hypnogram.txt", "-o", f"{cafe}.npz")
    flags = ["--model", f"{cafe}.npz", "--record", f"{cafe}.bdf", "--duration", 30, "--json"]
    info = json_lines(command("monitor", night, *QUICK, *flags).stdout)[0]
    assert (info["source"], info["models"][0]) == ("café", "café")
    command("check", night, "--night", night, "--publish", "off", "--json", code=None)
    assert "café" in command("keys", cafe).stdout + refusal("inspect", f"{cafe}.txt")
