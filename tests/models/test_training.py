import gzip

import numpy as np
import pytest

from hypnostream.devices.simulator import night_plan
from hypnostream.models.features.epoch_features import (
    LOG_POWER,
    NAMES,
    STAGER_NAMES,
    stager_features,
)
from hypnostream.models.features.welch_bands import WELCH_BANDS
from hypnostream.models.model_file import ModelFile
from hypnostream.models.staging.augmentation import random_device
from hypnostream.models.staging.inputs import INPUTS_BY_FORMAT
from hypnostream.models.staging.network import Network
from hypnostream.models.staging.training.data import nights_of
from hypnostream.models.staging.training.sites import lost_scale
from hypnostream.streamer.signal.epochs import resample_epochs
from hypnostream.streamer.sources import limited
from hypnostream.studies.table_reader import SLEEP_EDF_BANDS, read_feature_table
from hypnostream.studies.table_reader import SLEEP_EDF_TABLE as TABLE
from support.command import hypnostream, json_lines, refusal
from support.files import source
from support.signals import eeg_like, gather

pytestmark = pytest.mark.slow

N_INPUTS = INPUTS_BY_FORMAT[4]


@pytest.fixture
def torch():
    return pytest.importorskip("torch", reason="PyTorch comes with the train extra")


@pytest.mark.parametrize("look_ahead", [False, True])
def test_the_numpy_network_computes_what_pytorch_trained(torch, look_ahead):
    from hypnostream.models.staging.training.fit import Member

    member = Member(N_INPUTS, look_ahead=look_ahead).eval()
    weights = {name: value.numpy()[None] for name, value in member.state_dict().items()}
    network = Network(weights | {"mean": np.zeros(N_INPUTS), "scale": np.ones(N_INPUTS)})
    inputs = np.random.default_rng(0).standard_normal((50, 3, N_INPUTS))
    expected = member(torch.tensor(inputs).float()).softmax(-1).detach()
    if look_ahead:
        evidence = network.encode_bidirectional(inputs, np.zeros(50, bool))
    else:
        evidence, _ = network.encode(inputs, network.initial_state(3), np.zeros(50, bool))
    np.testing.assert_allclose(network.classify(evidence), expected.numpy(), atol=1e-5)


def test_a_random_device_moves_features_as_it_would_move_a_signal():
    """Whatever is drawn, the wavelet levels and the Welch bands must still tell of one spectrum."""
    features = stager_features(eeg_like(600, 100).reshape(20, -1))
    many, stages = np.repeat(features[:, None], 200, axis=1), np.full((20, 200), 2)
    drawn = random_device(many, stages, np.random.default_rng(0))
    scales = [lost_scale(each[:, LOG_POWER], each) for each in drawn.swapaxes(0, 1)]
    assert np.std(drawn[..., LOG_POWER].mean(axis=0)[:, 1]) > 0.6
    assert np.abs(scales).max() < 0.4


def test_the_bands_of_other_sites_join_the_table_and_get_their_unit_back(tmp_path):
    features = stager_features(eeg_like(600, 100).reshape(20, -1))
    rows = [f"p,{r},{e},N2,{','.join(map(str, features[e, :19]))}" for r in "ab" for e in range(20)]
    headings = ",".join(["subject,recording,epoch,label", *NAMES])
    (tmp_path / TABLE).write_text("\n".join([headings, *rows]))
    scaled = features[:, None, LOG_POWER] - 6 + np.arange(3)[:, None] * np.arange(5)
    about = {"channels": ["Fpz-Cz", "Pz-Oz", "EOG"], "bands": list(WELCH_BANDS)}
    rows = {"log_power": scaled[::-1], "recording": ["b"] * 20, "epoch": np.arange(20)[::-1]}
    np.savez(tmp_path / SLEEP_EDF_BANDS, **about, **rows)
    without, joined = nights_of(read_feature_table(tmp_path))
    assert np.isnan(without.features[:, LOG_POWER]).all()
    np.testing.assert_allclose(joined.features[:, LOG_POWER], features[:, LOG_POWER], atol=0.2)
    np.testing.assert_allclose(joined.sites[7, 0], [-2, -1, 0, 1, 2], atol=1e-9)
    assert "1 of 2 recordings lack" in hypnostream("evaluate", tmp_path, "--folds", 0).stderr
    (tmp_path / SLEEP_EDF_BANDS).write_bytes(b"PK\x03\x04 cut short")
    assert SLEEP_EDF_BANDS in refusal("evaluate", tmp_path, "--folds", 0)


@pytest.mark.parametrize(("names", "version"), [(STAGER_NAMES, 4), (NAMES, 1)])
def test_training_is_seeded_and_its_model_runs_live(torch, tmp_path, names, version):
    """Plumbing only, on simulated nights."""
    with gzip.open(tmp_path / TABLE, "wt") as table:
        print("subject,recording,cohort,label", *names, sep=",", file=table)
        for seed in range(2):
            samples = gather(limited(source("sim", seed=seed), 200 * 30))[1]
            epochs = resample_epochs((samples[2] - samples[0]).reshape(200, -1), 256, 100)
            plan = night_plan(np.random.default_rng(seed))
            for stage, row in zip(plan, stager_features(epochs)[:, : len(names)], strict=False):
                print(seed, seed, "X", stage, *row, sep=",", file=table)
    models = [tmp_path / "mine.npz", tmp_path / "again" / "mine.npz"]
    models[1].parent.mkdir()
    for model in models:
        hypnostream("train", tmp_path, "-o", model, "--members", 1, "--steps", 30)
    assert models[0].read_bytes() == models[1].read_bytes()
    assert ModelFile.load(models[0]).version == version

    hypnostream("evaluate", tmp_path, "--model", models[0], "--folds", 2, "--save")
    [card] = json_lines(hypnostream("models", models[0], "--json").stdout)
    assert card["figures"]["2 folds, all"]["accuracy"] > 0.7
    flags = ["--speed", "max", "--duration", "30", "--publish", "off", "--json"]
    messages = json_lines(hypnostream("monitor", "--model", models[0], *flags).stdout)
    assert "mine" in messages[0]["models"]
    assert any(message.get("stage") for message in messages)
