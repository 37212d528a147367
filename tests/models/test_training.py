import gzip

import numpy as np
import pytest

from hypnostream.devices.simulator import night_plan
from hypnostream.models.metrics import agreement
from hypnostream.models.staging.epoch_features import NAMES, epoch_features, resample_epochs
from hypnostream.models.staging.inputs import N_INPUTS
from hypnostream.models.staging.network import Network
from hypnostream.models.staging.training.data import TABLE, Night
from hypnostream.models.staging.training.evaluation import folds_by_person
from hypnostream.streamer.session import limited
from support.command import hypnostream, json_lines
from support.files import source
from support.signals import gather


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="PyTorch comes with the train extra")


def test_the_numpy_network_computes_what_pytorch_trained(torch):
    from hypnostream.models.staging.training.fit import Member

    member = Member().eval()
    weights = {name: value.numpy()[None] for name, value in member.state_dict().items()}
    network = Network(weights | {"mean": np.zeros(N_INPUTS), "scale": np.ones(N_INPUTS)})
    inputs = np.random.default_rng(0).standard_normal((50, N_INPUTS))
    expected = member(torch.tensor(inputs[None]).float())[0].softmax(-1).detach()
    probabilities, _ = network.run(inputs, network.initial_state(), np.zeros(50, bool))
    np.testing.assert_allclose(probabilities, expected.numpy(), atol=1e-5)


def test_training_is_seeded_and_its_model_runs_live(torch, tmp_path):
    """Plumbing only, on simulated nights."""
    with gzip.open(tmp_path / TABLE, "wt") as table:
        print("subject,recording,cohort,label", *NAMES, sep=",", file=table)
        for seed in range(2):
            samples = gather(limited(source("sim", seed=seed), 200 * 30))[1]
            epochs = resample_epochs((samples[2] - samples[0]).reshape(200, -1), 256)
            plan = night_plan(np.random.default_rng(seed))
            for stage, row in zip(plan, epoch_features(epochs), strict=False):
                print(seed, seed, "X", stage, *row, sep=",", file=table)
    models = [tmp_path / "mine.npz", tmp_path / "again" / "mine.npz"]
    models[1].parent.mkdir()
    for model in models:
        hypnostream("train", tmp_path, "-o", model, "--members", 1, "--steps", 30)
    assert models[0].read_bytes() == models[1].read_bytes()

    hypnostream("evaluate", tmp_path, "--model", models[0], "--folds", 2, "--save")
    [card] = json_lines(hypnostream("models", models[0], "--json").stdout)
    assert card["figures"]["2 folds, all"]["accuracy"] > 0.7
    flags = ["--speed", "max", "--duration", "30", "--publish", "off", "--json"]
    messages = json_lines(hypnostream("monitor", "--model", models[0], *flags).stdout)
    assert "mine" in messages[0]["models"]
    assert any(message.get("stage") for message in messages)


def test_folds_are_by_person_and_spread_each_cohort():
    nights = [Night(f"{c}{n // 2}", c, np.empty(0), np.empty(0)) for c in "AB" for n in range(20)]
    folds = folds_by_person(nights, 5)
    for cohort in "AB":
        assert np.bincount([f for p, f in folds.items() if p[0] == cohort]).tolist() == [2] * 5


def test_agreement_by_hand():
    probabilities = np.array([[0.9, 0.1]] * 3 + [[0.3, 0.7], [0.5, 0.5], [np.nan, np.nan]])
    found = agreement(np.array([0, 0, 1, 1, -1, 0]), probabilities)
    assert (found.epochs, found.accuracy, found.kappa) == (4, 0.75, 0.5)
    assert found.calibration_error == pytest.approx((abs(2.7 - 2) + abs(0.7 - 1)) / 4)
