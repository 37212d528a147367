import numpy as np
import pytest
from scipy.special import softmax

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.models.evaluation.metrics import agreement
from hypnostream.models.features.recording import best_features
from hypnostream.models.model_file import ModelFile
from hypnostream.models.staging import adaptation
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import STAGES
from hypnostream.streamer.sources import limited
from support.command import hypnostream, json_lines, refusal
from support.files import source
from support.reference import reference

pytestmark = pytest.mark.slow

ORIGINAL = ModelFile.load("stager")


@pytest.fixture(scope="module")
def night():
    """Simulated features, and the stages that the shipped stager gives them."""
    features, _ = best_features(limited(source("sim"), 240 * 30), None)
    opinions = [Stager(ORIGINAL).probabilities(track) for track in features.swapaxes(0, 1)]
    return features, np.mean(opinions, axis=0).argmax(axis=1)


def test_a_refit_ends_where_its_gradient_vanishes():
    rng = np.random.default_rng(0)
    old, evidence = rng.normal(size=(1, 5, 4)), rng.normal(size=(1, 50, 4))
    targets = np.eye(5)[rng.integers(5, size=50)]
    [weight], [bias] = adaptation._refit(old, np.zeros((1, 5)), evidence, targets)
    errors = softmax(evidence[0] @ weight.T + bias, axis=1) - targets
    np.testing.assert_allclose(errors.T @ evidence[0], 15 * (old[0] - weight), atol=0.01)


def test_it_learns_a_scorers_habit(night):
    features, stages = night
    habit = np.where(stages == STAGES.index("N3"), STAGES.index("N1"), stages)
    result = adaptation.adapt(ORIGINAL, features, habit)
    assert result.is_adapted
    assert result.after.kappa > result.before.kappa
    for look_ahead in (False, True):
        staged = Stager(result.file).probabilities(features[:, 0], look_ahead=look_ahead)
        assert agreement(habit, staged).accuracy > 0.9


def test_it_keeps_the_original_where_it_does_no_better(night):
    result = adaptation.adapt(ORIGINAL, *night)
    assert (result.is_adapted, result.file) == (False, ORIGINAL)


def test_too_little_to_go_on_is_refused(night):
    features, stages = night
    with pytest.raises(InputError, match="whole night"):
        adaptation.adapt(ORIGINAL, features, np.full(len(stages), -1))
    with pytest.raises(InputError, match="in 1 stages"):
        adaptation.adapt(ORIGINAL, features, np.where(stages == 2, 2, -1))


def test_a_real_night_adapts_with_twenty_labels_or_none(tmp_path):
    path = reference("data/nights/ucddb018.edf")
    stages = read_hypnogram(path.with_suffix(".hypnogram.txt")).stages
    few = tmp_path / "few.csv"
    few.write_text("epoch,stage\n" + "\n".join(f"{e},{stages[e]}" for e in range(0, 800, 40)))
    flags = ["--hypnogram", few, "-o", tmp_path / "few.npz", "--json"]
    [found] = json_lines(hypnostream("adapt", path, *flags).stdout)
    assert found["labelled"] == found["after"]["epochs"] >= 18
    assert found["before"]["accuracy"] > 0.6  # so the labels landed on their own epochs
    assert "unmeasured" in hypnostream("adapt", path, "-o", tmp_path / "none.npz").stdout
    assert "figures" not in ModelFile.load(tmp_path / "none.npz").card
    assert "enroll" in refusal("adapt", path, "--model", "quality-open", "-o", tmp_path / "q.npz")


def test_the_night_adapted_to_is_never_a_new_one(tmp_path):
    path = reference("data/nights/ucddb018.edf")
    scored = path.with_suffix(".hypnogram.txt")
    hypnostream("adapt", path, "--hypnogram", scored, "-o", tmp_path / "mine.npz")
    (tmp_path / "nights").mkdir()
    (tmp_path / "nights/other.edf").write_bytes(path.read_bytes())
    (tmp_path / "nights/other.hypnogram.txt").write_bytes(scored.read_bytes())
    hypnostream("features", tmp_path / "nights", "-o", tmp_path / "t.csv")
    as_it_is = ["evaluate", "--folds", 0, "--model"]
    assert "trained on all" in refusal(*as_it_is, tmp_path / "mine.npz", tmp_path / "t.csv")
    assert "kappa" in hypnostream(*as_it_is, "stager", tmp_path / "t.csv").stdout
