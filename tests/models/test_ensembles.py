"""Other packages' stagers, alone and in sums."""

import json
import shutil
import subprocess
import sys
import tomllib

import numpy as np
import pytest

import hypnostream
from hypnostream.models.evaluation.metrics import strict_kappa
from hypnostream.models.loading import ModelSpec, load
from hypnostream.models.model_file import shipped
from hypnostream.models.staging.external.plugins import EXTRAS, GROUP, installed
from hypnostream.models.staging.training import recordings
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.results.hypnogram import STAGES
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Chunk, StreamInfo
from support import command
from support.files import source, write_edf
from support.reference import PROJECT, reference
from support.signals import MUSE, eeg_like, gather, of_kind, timeless
from support.terminal import Terminal, needs_a_terminal

EXAMPLE = PROJECT / "examples/own_stager"
OTHERS = """
import time
import numpy as np

class Sluggard:
    def __init__(self):
        time.sleep(0.2)
    def stage(self, epoch, samples):
        time.sleep(0.2)

class Dreamer:
    warm_up_epochs = 4
    def stage(self, epoch, samples):
        assert samples.shape == (3000,) and 5 < samples.std() < 200
        print("chatter")
        return [0, 0, 0, 0, 1]

class Afterwards:
    def stage_night(self, epochs):
        return np.tile([0, 1, 0, 0, 0], (len(epochs), 1))

class Logits:
    def stage(self, epoch, samples):
        return [3, -1, 0, 0, 0]

class Idle:
    pass
"""


@pytest.fixture
def plugins(tmp_path, monkeypatch):
    """The example and a few more, laid out as pip leaves them."""
    project = tomllib.loads((EXAMPLE / "pyproject.toml").read_text("utf-8"))["project"]
    points = project["entry-points"][GROUP] | {
        name.lower(): f"other_stagers:{name}"
        for name in ("Dreamer", "Sluggard", "Afterwards", "Logits", "Idle", "Absent")
    }
    (about := tmp_path / "site/others-1.0.dist-info").mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: others\nVersion: 1.0\n")
    lines = [f"[{GROUP}]", *(f"{name} = {value}" for name, value in points.items())]
    (about / "entry_points.txt").write_text("\n".join(lines))
    (about.parent / "other_stagers.py").write_text(OTHERS)
    shutil.copy(EXAMPLE / "slow_wave_stager.py", about.parent)
    monkeypatch.syspath_prepend(about.parent)
    monkeypatch.setenv("PYTHONPATH", str(about.parent))
    installed.cache_clear()
    yield
    installed.cache_clear()


def live(model, samples, piece=10**9, rate=100, channels=("Fpz-Cz",)):
    pipeline = Pipeline("test", ModelSet(load(ModelSpec.named(model))), bands=False)
    pipeline.configure(StreamInfo(rate, channels))
    return of_kind(
        "stage", [m for part in Chunk(samples).split(piece) for m in pipeline.push(part)]
    )


def shares(messages):
    return np.array([list(message.probabilities.values()) for message in messages])


def test_a_sum_is_the_mean_of_its_parts_and_a_peer_comes_in_by_degrees(plugins):
    samples = eeg_like(180, 100)
    ours, both = live("stager", samples), live("stager+dreamer", samples)
    weight = np.array([[0.25], [0.5], [0.75], [1], [1], [1]])
    expected = (shares(ours) + weight * [0, 0, 0, 0, 1]) / (1 + weight)
    np.testing.assert_allclose(shares(both), expected, atol=1e-6)
    assert [m.opinions for m in both] == [{"stager": m.stage, "dreamer": "REM"} for m in ours]
    assert timeless(live("stager+dreamer", samples, piece=777)) == timeless(both)
    assert not ours[0].opinions


@pytest.mark.parametrize("model", ["dreamer", "afterwards", "stager+afterwards"])
def test_a_peer_gives_no_stage_where_the_signal_is_bad(plugins, model):
    samples = eeg_like(120, 100)
    samples[:, 3000:6000] = 0
    samples[:, 9000:] = 20 * np.sin(np.arange(3000) * 0.63) + eeg_like(30, 100) / 100
    with pytest.warns(UserWarning, match="unscored"):
        night = hypnostream.score(samples, rate=100, labels=["Fpz-Cz"], model=model)
    assert [bool(stage) for stage in night.stages] == [True, False, True, False]
    assert (night.model, night.looked_ahead) == (model, model != "dreamer")


def test_the_example_finds_slow_waves_and_otherwise_keeps_out(plugins):
    samples = eeg_like(60, 100)
    samples[:, 3000:] += 60 * np.sin(2 * np.pi * np.arange(3000) / 100)
    assert [m.stage for m in live("slow-waves", samples)] == [None, "N3"]
    first, _ = live("stager+slow-waves", samples)
    assert first.probabilities == live("stager", samples)[0].probabilities
    assert "slow-waves" in command.hypnostream("models").stdout


def test_the_monitors_json_stays_clean_and_both_reports_mark_where_opinions_differ(
    plugins, tmp_path
):
    flags = ["--model", "stager+dreamer", "--duration", 300, "--json", "--report"]
    done = command.hypnostream(
        "monitor", "--speed", "max", "--publish", "off", *flags, tmp_path / "a.html"
    )
    assert command.json_lines(done.stdout)[0]["models"][0] == "stager+dreamer"
    assert json.loads(command.hypnostream("score", "sim", *flags, tmp_path / "b.html").stdout)
    for name in ("a.html", "b.html"):
        page = (tmp_path / name).read_text("utf-8")
        assert "differ on 10 of 10 epochs" in page
        assert "Opinions differ for 10 epochs: stager W, dreamer REM" in page


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ("stager+afterwards", "cannot stage live"),
        ("logits", "do not sum to 1"),
        ("idle", "no method"),
        ("absent", "cannot be loaded"),
        ("stager+stager", "Name each once"),
        ("stager+nobody", "Cannot read the model nobody"),
        ("stager+quality-open", "only stagers can be combined"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(plugins, model, cause):
    with pytest.raises(hypnostream.HypnostreamError, match=cause):
        hypnostream.score("sim", duration=30, model=model, live=True)


def test_a_files_name_may_hold_a_plus_and_no_part_of_a_sum_is_overwritten(plugins, tmp_path):
    mine = shutil.copy(shipped()["stager"], tmp_path / "a+b.edf")
    night = hypnostream.score("sim", duration=30, model=f"dreamer+{mine}")
    assert night.model == "dreamer+stager"
    with pytest.raises(hypnostream.InputError, match="one of the inputs"):
        night.save(mine, overwrite=True)


@pytest.mark.parametrize(("name", "extra"), EXTRAS.items())
def test_without_its_package_the_message_names_the_extra(name, extra):
    hidden = f"import sys; sys.modules['{name}'] = None; from hypnostream.__main__ import main"
    line = [sys.executable, "-c", f"{hidden}; main()", "score", "sim", "--model", f"stager+{name}"]
    done = subprocess.run(line, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert f'".[{extra}]"' in done.stderr
    assert "runs only in" in command.refusal("adapt", "sim", "--model", name, "-o", "never.npz")


@pytest.mark.parametrize(("name", "way"), [("yasa", "ahead"), ("gssc", "ahead"), ("gssc", "live")])
@pytest.mark.slow
def test_each_peer_stages_real_sleep(name, way):
    pytest.importorskip(name, reason=f"{name} comes with the {EXTRAS[name]} extra")
    path = reference("data/nights/prerau_excerpt.edf")
    stage = recordings.staged_live if way == "live" else recordings.staged_afterwards
    staged, scorer = (
        stage(load(ModelSpec.named(name)).ensemble, source(path)),
        recordings.scorers_stages(path),
    )
    assert strict_kappa(scorer[: len(staged)], staged[: len(scorer)]) > 0.7


def test_gssc_is_causal_and_independent_of_chunks():
    pytest.importorskip("gssc", reason="GSSC comes with the gssc extra")
    samples = gather(limited(source("sim"), 150))[1]
    whole = live("stager+gssc", samples, rate=256, channels=MUSE)
    start = live("stager+gssc", samples[:, : 90 * 256], 1000, 256, MUSE)
    assert timeless(start) == timeless(whole[:3])
    assert set(whole[-1].opinions.values()) <= set(STAGES)
    assert list(whole[-1].opinions) == ["stager", "gssc"]


def test_yasa_declines_a_recording_that_is_too_short_for_it():
    pytest.importorskip("yasa", reason="YASA comes with the peers extra")
    with pytest.warns(UserWarning, match="yasa gave no prediction"):
        assert hypnostream.score("sim", duration=60, model="yasa").stages == [None, None]
    assert all(hypnostream.score("sim", duration=60, model="stager+yasa").stages)


@needs_a_terminal
def test_a_replay_ends_well_while_a_peer_stages_ahead_of_it(plugins, tmp_path):
    path = write_edf(tmp_path / "a.edf", eeg_like(600, 100), 100, ["Fpz-Cz"])
    with Terminal("monitor", path, "--model", "stager+sluggard", "--publish", "off") as terminal:
        terminal.wait_for("q quit")
        terminal.type("q")
        assert terminal.finish() == 0
