import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import hypnostream
from hypnostream import Chunk
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.models.evaluation.seen import Seen
from hypnostream.models.features.derivations import choose_derivations
from hypnostream.models.features.epoch_features import stager_features
from hypnostream.models.features.recording import best_features
from hypnostream.models.model_file import ModelFile, shipped
from hypnostream.models.staging.derivation_state import ColdStart
from hypnostream.models.staging.inputs import inputs_of
from hypnostream.models.staging.network import Network
from hypnostream.models.staging.stager import BIDIRECTIONAL, Stager
from hypnostream.models.staging.training.recordings import CYTON_NIGHT, measure_recordings
from hypnostream.streamer.sources import limited
from support.files import source
from support.reference import reference
from support.signals import (
    MUSE,
    changing_signal,
    eeg_like,
    gather,
    of_kind,
    pipeline,
    sine,
    stages_of,
    timeless,
)


@pytest.fixture(scope="module")
def headband():
    return gather(limited(source("sim"), 15 * 60))[1]


@pytest.mark.parametrize(
    ("channels", "best"),
    [
        (MUSE, ["AF7-TP10", "AF8-TP9"]),
        (MONTAGES["cyton"], ["Fp1-C3", "Fp1-P8", "Fp2-P7"]),
        (MONTAGES["neuroscan64"], ["Fpz-Cz", "Fp1-M2", "Fp2-M1"]),
        (["Pz-Oz", "Fpz-Cz"], ["Fpz-Cz"]),
        (["O1", "Fp1"], ["Fp1"]),
        (["Ch1", "Ch2"], ["Ch1", "Ch2"]),
    ],
)
def test_suitable_derivations_come_first(channels, best):
    chosen = choose_derivations(channels)
    assert [derivation.name for derivation in chosen if derivation.rank == chosen[0].rank] == best


@pytest.mark.parametrize(
    ("lost", "heard"),
    [([1], ["AF8-TP9"]), ([1, 0], ["AF8-TP10"]), ([1, 2], ["TP9", "TP10"])],
)
def test_staging_carries_on_when_electrodes_fall_off(headband, lost, heard):
    samples = headband.copy()
    samples[lost, 12 * 60 * 256 :] = 1000
    stages = stages_of(samples, 256, MUSE)
    assert stages[23].derivations == ["AF7-TP10", "AF8-TP9"]
    assert [(m.stage, m.derivations) for m in stages[24:]] == [("N2", heard)] * 6


def test_a_stand_in_answers_alike_whether_or_not_it_had_time_to_keep_up(headband):
    samples = headband.copy()
    samples[[1, 2], 12 * 60 * 256 :] = 1000
    live = pipeline(256, MUSE, staged=True)
    messages = [it for piece in Chunk(samples).split(5 * 256) for it in live.push(piece)]
    assert timeless(of_kind("stage", messages)) == timeless(stages_of(samples, 256, MUSE))


@pytest.mark.parametrize("gain", [0.5, 2])
@pytest.mark.parametrize("look_ahead", [False, True])
def test_after_half_an_hour_no_input_depends_on_the_gain(gain, look_ahead):
    epochs = eeg_like(80 * 30, 100).reshape(80, -1) * np.linspace(1, 2, 80)[:, None]
    usual, other = (
        inputs_of(stager_features(g * epochs), look_ahead=look_ahead) for g in (1, gain)
    )
    np.testing.assert_allclose(other[64:], usual[64:], atol=1e-6)
    assert np.allclose(other[0], usual[0]) == look_ahead


@pytest.mark.parametrize("rate", [100, 256, 1000])
@pytest.mark.parametrize(
    ("make", "reason"),
    [
        (lambda rate, white: 0 * white, "flat"),
        (lambda rate, white: 0 * white - 187_500, "railed"),
        (lambda rate, white: 500 * np.sign(sine(0.7, 1, 300, rate)), "railed"),
        (lambda rate, white: sine(50, 100, 300, rate) + white, "mains"),
        (lambda rate, white: sine(60, 100, 300, rate), ""),
        (lambda rate, white: 2 * white, "noise"),
        (lambda rate, white: 30 * white, "noise"),
        (lambda rate, white: 500 * white, "noise"),
        (lambda rate, white: sine(10, 20, 300, rate) + white, "not like EEG"),
        (lambda rate, white: sine(5, 10, 300, rate) + rate**0.5 * white / 2, "not like EEG"),
        (lambda rate, white: sine(2, 80, 300, rate) + white, "not like EEG"),
    ],
)
def test_what_is_not_eeg_gets_a_reason_and_no_stage(rate, make, reason):
    stages = stages_of(make(rate, np.random.default_rng(0).standard_normal(300 * rate)), rate)
    assert [(message.stage, message.probabilities) for message in stages] == [(None, None)] * 10
    assert all(message.reason and reason in message.reason for message in stages)


def test_an_epoch_survives_a_short_dropout_but_not_a_long_one():
    samples = eeg_like(90, 100)
    samples[:, 500:700] = samples[:, 3500:4500] = np.nan
    assert [bool(message.stage) for message in stages_of(samples, 100)] == [True, False, True]


def test_an_epoch_survives_many_short_holes():
    samples = eeg_like(30, 256)
    for second in range(0, 30, 4):
        samples[:, 256 * second + 50 :][:, :48] = np.nan
    assert stages_of(samples, 256)[0].stage


def test_the_shipped_file_is_small_and_its_card_meets_the_targets():
    card = ModelFile.load("stager").card
    assert shipped()["stager"].stat().st_size < 3_000_000
    assert all(card[part] for part in ("data", "credit", "features", "protocol", "limits"))
    for cohort, kappa in (("SC", 0.765), ("ST", 0.74)):
        figure = card["figures"][f"5 folds, {cohort}"]
        assert figure["kappa"] >= kappa
        assert figure["macro_f1"] >= 0.74
        assert figure["calibration_error"] <= 0.05


@pytest.mark.slow
def test_real_recordings_meet_the_targets_and_give_the_cards_figures(tmp_path):
    for folder in ("nights", "stretches", "awake"):
        shutil.copytree(reference(f"data/{folder}"), tmp_path / folder)
    shutil.copy(reference(f"data/{CYTON_NIGHT}"), tmp_path)
    file = ModelFile.load("stager")
    seen = Seen.from_card(file.card)
    figures, left_out = measure_recordings(Stager(file), seen, tmp_path, source)
    assert not left_out
    ways = ("gain 1", "gain 0.5", "gain 2", "looking ahead")
    usual, *others, ahead = (figures[f"nights together, {way}"]["strict_kappa"] for way in ways)
    assert usual >= 0.84
    assert ahead >= max(0.83, usual - 0.02)
    assert others == pytest.approx([usual, usual], abs=0.03)
    assert figures["cold start in W"]["accuracy"] >= 0.88
    assert figures["cold start in N3"]["accuracy"] >= 0.8
    assert figures["awake, held out"]["accuracy"] >= 0.9
    for name, figure in figures.items():
        assert figure["accuracy"] == pytest.approx(
            file.card["figures"][name]["accuracy"], abs=0.005
        )
        if "kappa" in figure:
            assert figure["kappa"] >= 0.68
            assert figure["unscored"] <= 0.05


def test_looking_ahead_in_blocks_agrees_with_reading_the_whole_night():
    night, _ = best_features(limited(source("sim"), 30 * 160), None)
    features = np.tile(night[40:, 0], (11, 1))
    file = ModelFile.load("stager")
    network, inputs = Network(file.arrays, BIDIRECTIONAL), inputs_of(features, look_ahead=True)
    whole = network.classify(
        network.encode_bidirectional(inputs[:, None], np.zeros(len(inputs), bool))
    )
    in_blocks = network.classify(Stager(file).embeddings(features)[BIDIRECTIONAL])[:, :1]
    # The GRU remembers a little beyond the blocks' overlap, but far less than one epoch changes.
    assert np.abs(in_blocks - whole).max() < np.abs(np.diff(whole[960:], axis=0)).max() / 4
    assert np.abs(in_blocks - whole).mean() < 0.005


def test_looking_ahead_counts_each_of_the_four_networks_alike():
    features = best_features(limited(source("sim"), 30 * 30), None)[0][:, 0]
    stager = Stager(file := ModelFile.load("stager"))
    later = Network(file.arrays, BIDIRECTIONAL).classify(stager.embeddings(features)[BIDIRECTIONAL])
    expected = (3 * stager.probabilities(features) + ColdStart().push(later.mean(axis=1))) / 4
    assert stager.probabilities(features, look_ahead=True) == pytest.approx(expected, abs=1e-5)


def test_a_new_gain_is_forgotten_within_minutes_and_a_freak_epoch_at_once():
    epochs = eeg_like(200 * 30, 100).reshape(200, -1)
    changed = epochs * np.where(np.arange(200) < 100, 1, 0.3)[:, None]
    changed[3:6] *= 30
    usual, other = (inputs_of(stager_features(it), look_ahead=False) for it in (epochs, changed))
    levels = slice(0, -1)  # the last input is the change of gain itself
    assert np.abs(other - usual)[70:100, levels].max() < 0.15
    assert np.abs(other - usual)[120:, levels].max() < 0.2


def test_rem_needs_more_evidence_after_wake_until_there_has_been_other_sleep():
    wake, n2, drowsy, sure = (
        [1, 0, 0, 0, 0],
        [0, 0, 1, 0, 0],
        [0.2, 0.1, 0, 0, 0.7],
        [0.04, 0, 0, 0, 0.96],
    )

    def last(*epochs):
        return ColdStart().push(np.array(epochs, float))[-1]

    assert [last(*it).argmax() for it in ([wake, drowsy], [drowsy], [wake, sure])] == [0, 4, 4]
    assert last(wake, *[n2] * 4, drowsy) == pytest.approx(drowsy)


@pytest.mark.parametrize("way", ["live", "ahead"])
def test_the_shipped_stagers_output_is_pinned(way):
    """Write the file anew only when the weights or their inputs are meant to change."""
    expected = json.loads(Path(__file__).with_name("shipped_stager.json").read_text("utf-8"))
    night = hypnostream.score(changing_signal(), rate=100, labels=["Fpz-Cz"], live=way == "live")
    np.testing.assert_allclose(night.probabilities, expected[way], atol=1e-4)
