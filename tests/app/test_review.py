"""`review`: its file, its server, and its page in real Chromium."""

import io
import json
from datetime import datetime
from types import SimpleNamespace
from urllib.parse import urlsplit

import numpy as np
import pytest
from matplotlib.image import imread

import hypnostream as api
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.hypnograms.readers.review import Review, ScoredEpoch
from hypnostream.devices.hypnograms.reference import AlignedReference
from hypnostream.devices.options import HypnogramOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.models.loading import ModelSpec
from hypnostream.review.editor import Editor
from hypnostream.review.opening import ReviewRequest
from hypnostream.review.server import serving
from hypnostream.scoring.recording import RecordingScorer
from hypnostream.studies.reporter import Reporter
from support.browser import ask, driven_chromium
from support.command import HYPNOSTREAM, hypnostream, refusal
from support.nights import RATE, add_spindle, background, rows_of, write_night, write_stages

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
START = datetime(2026, 3, 1, 23)


@pytest.fixture
def night(tmp_path):
    """Epoch 5 has a spindle and a marker, and epoch 9 is flat."""
    eeg = 0.5 * background(16)
    add_spindle(eeg, 160, 13)
    eeg[270 * RATE : 300 * RATE] = 0
    eog = 50 * np.sin(2 * np.pi * 2 * np.arange(len(eeg)) / RATE)
    channels = {"C3-M2": eeg, "EOG left": eog, "EMG chin": background(16, seed=1)}
    return write_night(tmp_path / "night.edf", channels, notes=[(155, "<img src=x>")])


def editor_of(path, scorer="Ann", start=START, length=16):
    return Editor(path, scorer, Review([ScoredEpoch("N2", "automatic (stager)")] * length, start))


def test_the_file_says_who_replaced_what(tmp_path):
    editor = editor_of(path := tmp_path / "a.csv")
    assert not path.exists()
    editor.set_stage(1, "N1")
    editor.set_stage(1, "W")
    editor.set_stage(2, "N3")
    editor_of(path, "=Bo").set_stage(2, None)
    rows = [(it["stage"], it["scorer"], it["replaced"]) for it in rows_of(path)[:3]]
    assert rows == [("N2", "automatic (stager)", ""), ("W", "Ann", "N2"), ("UNS", "'=Bo", "N3")]
    assert editor.epochs()[1][2].scorer == "=Bo"
    assert read_hypnogram(path, column="ann").stages[:3] == [None, "W", None]


def test_undo_does_not_lose_a_later_change(tmp_path):
    editor = editor_of(tmp_path / "a.csv")
    first = editor.set_stage(3, "W")
    second = editor.toggle_artefact(3)
    with pytest.raises(api.InputError, match="since been changed"):
        editor.undo(first)
    assert (editor.undo(second), editor.undo(first)) == (3, 3)
    assert editor_of(tmp_path / "a.csv").epochs()[1][3] == ScoredEpoch("N2", "automatic (stager)")


def test_a_file_that_a_spreadsheet_saved_or_a_recording_that_grew_loses_nothing(tmp_path):
    editor_of(path := tmp_path / "a.csv").set_stage(15, "REM")
    heading, *rows = path.read_text("utf-8-sig").replace(",", ";").splitlines()
    path.write_text("\n".join([heading, *sorted(rows)]).replace("2026-03-01T", "01/03/2026 "))
    editor_of(path, length=10).set_stage(0, "W")
    editor_of(path, length=18).set_stage(17, "N1")
    assert read_hypnogram(path).stages == ["W", *["N2"] * 14, "REM", "N2", "N1"]
    with pytest.raises(api.InputError, match="starts at"):
        editor_of(path, start=datetime(2026, 3, 2, 23))


def test_other_commands_read_a_review(night, tmp_path):
    editor = editor_of(path := tmp_path / "night.review.csv")
    editor.set_stage(6, "N3")
    editor.toggle_artefact(5)
    found = api.score(night, stages=path, tables=tmp_path, start=60)
    assert found.stages == ["N2"] * 4 + ["N3"] + ["N2"] * 9
    assert "15 of 16 epochs automatic, the rest by Ann" in found.scorer
    [marked] = rows_of(tmp_path / "epochs.csv", artefacts="marked")
    assert (marked["onset"], marked["stage"], marked["sigma"]) == ("150", "N2", "")
    assert {it["counted"] for it in rows_of(tmp_path / "events.csv", epoch=3)} == {"0"}
    assert "flatters" in hypnostream("score", night, "--reference", path).stderr
    assert "1.000" in hypnostream("compare", path, path).stdout

    labels = AlignedReference(path, HypnogramOptions(), SourceSpec.parse(night), manual=True)
    part = api.score(night).stream
    assert labels.hypnogram(part, 16, None)[0].stages == [None] * 6 + ["N3"] + [None] * 9
    words = refusal("adapt", night, "--hypnogram", path, "-o", tmp_path / "me.npz")
    assert words.startswith("1 epochs with a good signal are labelled")


def test_what_would_lose_work_is_refused(night, tmp_path):
    mine = write_stages(tmp_path / "mine.csv", W=16)
    assert "pass it as --stages" in refusal("review", night, "-o", mine)
    assert "inputs" in refusal("review", night, "-o", mine, "--stages", mine)
    assert ".csv" in refusal("review", night, "-o", night)
    assert "--scorer" in refusal("review", night, "--scorer", " ")
    assert "takes a file" in refusal("review", "sim")
    editor_of(tmp_path / "night.review.csv").set_stage(0, "W")
    assert "holds a review" in refusal("review", night, "--stages", mine)


@pytest.fixture
def served(night, request):
    """The server in this process, beginning with N2 and beside a reference that differs at 12."""
    stages = write_stages(night.with_name("first.txt"), N2=16)
    reference = write_stages(night.with_name("second.txt"), N2=12, REM=4)
    review = ReviewRequest(
        str(night), "Ann", None, stages, reference, getattr(request, "param", False)
    )
    stager = RecordingScorer(ModelSpec.named("stager"), events=True)
    with review.opened(stager, Reporter()) as content, serving(content) as address:
        yield SimpleNamespace(address=address, path=content.editor.path)


def test_only_the_pages_own_requests_are_answered(served):
    address = served.address
    root = address.rsplit("/", 2)[0]
    change = "epochs/0/stage", '{"stage": "W"}'
    assert ask(address, "night")[0] == 200
    refused = [
        ask(f"{root}/", "night"),
        ask(f"{root}/wrong/", *change),
        ask(address, "night", Host="example.invalid"),
        ask(address, "night", Origin="http://example.invalid"),
        ask(address, *change, Origin="http://127.0.0.1:1"),
        ask(address, *change, Origin=None),
    ]
    assert {status for status, _ in refused} == {403}
    for path in ("assets/__init__.py", "assets/..%2Freport%2Fhead.html", "pages/16"):
        assert ask(address, path)[0] == 404
    for path, body in (
        ("epochs/16/stage", change[1]),
        (change[0], '{"stage": "N4"}'),
        (change[0], ""),
    ):
        assert ask(address, path, body)[0] == 400
    assert not served.path.exists()


def test_a_page_holds_the_signal_in_microvolts_without_delay(served):
    page = json.loads(ask(served.address, "pages/5")[1])
    eog, eeg, emg = page["traces"]
    assert [it["name"] for it in (eog, eeg, emg)] == ["EOG left", "C3-M2", "EMG chin"]
    times = eog["start"] + np.arange(len(eog["samples"])) / eog["rate"]
    np.testing.assert_allclose(eog["samples"], 50 * np.sin(2 * np.pi * 2 * times), atol=0.5)
    assert times[-1] - times[0] >= 30 - 1 / RATE
    assert page["markers"] == [{"label": "<img src=x>", "at": 5}]
    assert any(it["start"] < 10 < it["start"] + it["duration"] for it in page["events"])


@pytest.mark.parametrize("served", [True], indirect=True)
def test_a_blind_page_is_told_of_no_stage(served):
    answers = [ask(served.address, path)[1] for path in ("night", "epochs", "pages/5")]
    answers.append(ask(served.address, "epochs/0/stage", '{"stage": "W"}')[1])
    assert not any(word in answer for answer in answers for word in ('"N2"', '"REM"', "spindle"))
    assert rows_of(served.path)[0]["replaced"] == "N2"


@pytest.mark.everyday
@pytest.mark.slow
def test_a_change_survives_a_kill_and_the_recording_is_untouched(night, spawn):
    def start():
        process = spawn([*HYPNOSTREAM, "review", night, "--no-browser", "--scorer", "Ann"])
        return process, next(line.strip() for line in process.stdout if line.startswith("http"))

    before = night.read_bytes(), night.stat().st_mtime_ns
    process, address = start()
    assert ask(address, "epochs/3/stage", '{"stage": "REM"}')[0] == 200
    assert "Another monitor or review" in refusal("review", night)
    process.kill()
    process.wait()
    _, again = start()
    epoch = json.loads(ask(again, "epochs")[1])["epochs"][3]
    assert (epoch["stage"], epoch["own"]) == ("REM", True)
    assert urlsplit(again).path != urlsplit(address).path
    assert (night.read_bytes(), night.stat().st_mtime_ns) == before


@pytest.fixture
def open_tab(served):
    """Opens the page. A script's error, or a request to anywhere else, fails the test."""
    faults = []
    with driven_chromium() as browser:

        def open_one():
            tab = browser.new_page(viewport={"width": 1300, "height": 800})
            tab.set_default_timeout(20_000)
            tab.on("pageerror", faults.append)
            tab.on("console", lambda it: "400" in it.text or faults.append(it.text))
            tab.on("request", lambda it: it.url.startswith(served.address) or faults.append(it))
            tab.goto(served.address)
            tab.wait_for_selector("#traces[data-epoch]:not([data-epoch=''])")
            return tab

        yield open_one
    assert not faults


def press(tab, *keys, then_at):
    for key in keys:
        tab.keyboard.press(key)
    tab.wait_for_selector("#saved:not(:has-text('Saving'))", state="attached")
    tab.wait_for_selector(f'#traces[data-epoch="{then_at}"]')


def ink_in(tab):
    """The number of dark pixels among the traces."""
    picture = imread(io.BytesIO(tab.locator("#traces").screenshot()))
    return np.sum(picture[30:-30, 100:, :3].max(axis=-1) < 0.5)


@pytest.mark.slow
def test_a_scorer_works_by_keys_and_clicks_in_two_tabs(served, open_tab):
    tab = open_tab()
    press(tab, "w", "1", "Enter", "a", "3", "x", "r", "z", then_at=5)
    rows = rows_of(served.path)
    assert [it["stage"] for it in rows[:6]] == ["W", "N1", "N2", "N3", "UNS", "N2"]
    assert [it["scorer"] for it in rows[:6]] == ["Ann"] * 5 + ["first.txt"]
    assert [it["epoch"] for it in rows if it["artefact"]] == ["3"]
    assert tab.inner_text("#progress") == "5 of 16 reviewed"
    assert tab.inner_text("#clock") == "23:02:30"
    assert ink_in(tab) > 3000

    press(tab, "d", then_at=12)
    assert "Reference: REM" in tab.inner_text("#note")
    unsure = json.loads(ask(served.address, "night")[1])["opinions"]["unsure"]
    assert 9 in unsure
    press(tab, "Shift+U", then_at=max(epoch for epoch in unsure if epoch < 12))
    tab.click("#overview", position={"x": 96 + (1268 - 110) * 14.5 / 16, "y": 120})
    press(tab, "b", then_at=14)
    assert tab.inner_text("#source") == "Not scored yet"
    assert not tab.query_selector("[data-stage][aria-pressed=true]")
    assert "%" not in tab.inner_text("#stages")

    other = open_tab()
    press(other, "3", then_at=6)
    tab.click("[data-stage=REM]")
    for each in (tab, other):
        each.wait_for_selector("#progress:has-text('7 of 16')")
    assert [rows_of(served.path)[epoch]["stage"] for epoch in (5, 14)] == ["N3", "REM"]


@pytest.mark.slow
def test_a_change_that_cannot_be_saved_is_not_shown_as_made(served, open_tab):
    tab = open_tab()
    served.path.mkdir()
    press(tab, "w", "w", "w", then_at=0)
    assert "night.review.csv" in tab.inner_text("#failure")
    assert tab.inner_text("[data-stage][aria-pressed=true] b") == "N2"
    served.path.rmdir()
    press(tab, "w", then_at=1)
    assert tab.inner_text("#saved") == "Saved to night.review.csv"
