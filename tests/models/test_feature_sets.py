from itertools import product

import numpy as np
import pytest
from sklearn.utils.estimator_checks import check_estimator

from hypnostream import models
from hypnostream.models.features import zhang
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.recording import describe_recording
from hypnostream.models.features.zhang import wigner_ville
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.signals import bands_of, eeg_like, sine
from support.study import CAP


def described(samples, features, step=10**6):
    events = [StreamInfo(128, CAP[: len(samples)]), *Chunk(samples).split(step)]
    return describe_recording(lambda: events, features).values


@pytest.mark.parametrize("name", ["LDS", "MovingAverage", "AverageReference"])
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_scikit_learns_checks(name):
    ordered = ["check_methods_sample_order_invariance", "check_methods_subset_invariance"]
    excused = dict.fromkeys(ordered * (name != "AverageReference"), "rows are steps in time")
    check_estimator(getattr(models, name)(), expected_failed_checks=excused)


def test_the_backward_lds_solves_its_least_squares_problem():
    observed = np.random.default_rng(0).normal(size=(80, 1))
    observed[[0, 1, 30, 31, 79]] = np.nan
    seen, steps = np.diag(~np.isnan(observed[:, 0])), np.diff(np.eye(80), axis=0)
    expected = np.linalg.solve(seen + steps.T @ steps / 0.05, np.nan_to_num(observed))
    np.testing.assert_allclose(models.LDS(0.05, backward=True).fit_transform(observed), expected)


@pytest.mark.slow
def test_em_recovers_planted_noise():
    rng, walk, noise = np.random.default_rng(0), np.array([0.04, 1.0]), np.array([4.0, 0.5])
    observed = rng.normal(0, walk**0.5, (1500, 2)).cumsum(axis=0) + rng.normal(
        0, noise**0.5, (1500, 2)
    )
    observed[::10] = np.nan
    fitted = models.LDS(em_rounds=150).fit(observed)
    np.testing.assert_allclose(fitted.noise_, noise, rtol=0.2)
    np.testing.assert_allclose(fitted.walk_, walk, rtol=0.6)


def test_the_moving_average_skips_missing_steps():
    found = models.MovingAverage(2).fit_transform(np.c_[[1, 3, np.nan, np.nan, 8]])
    np.testing.assert_array_equal(found[:, 0], [1, 2, 3, np.nan, 8])


@pytest.mark.parametrize("backward", [False, True])
def test_stage_correction_agrees_with_a_sum_over_every_path(backward):
    rng = np.random.default_rng(0)
    opinions, stages = rng.dirichlet(np.ones(3), 5), np.repeat(rng.integers(3, size=30), 4)
    model = models.StageCorrection(backward=backward).fit(np.eye(3)[stages], stages)
    prior, moves = model.chain_.prior, model.chain_.transitions
    expected = np.zeros((5, 3))
    for epoch in range(5):
        for path in map(list, product(range(3), repeat=5 if backward else epoch + 1)):
            evidence = (opinions / prior)[range(len(path)), path].prod()
            expected[epoch, path[epoch]] += (
                prior[path[0]] * moves[path[:-1], path[1:]].prod() * evidence
            )
    np.testing.assert_allclose(model.transform(opinions), expected / expected.sum(axis=1)[:, None])
    assert np.diag(moves).min() > 0.6


def test_band_features_of_a_sine():
    row = np.r_[sine(10, 20, 1, 200), sine(20, 2, 1, 200)][None]
    assert models.BandFeatures(200, "psd").fit_transform(row)[0, [2, 8]] == pytest.approx(
        [200 / 6, 2 / 17]
    )
    assert models.BandFeatures(200).fit_transform(row)[0, 2] == pytest.approx(
        np.log(2 * np.pi * np.e * 200) / 2
    )


def test_de_rows_are_the_monitors_de_smooth():
    samples = eeg_like(40, 128, 3)
    published = [np.ravel(message.de_smooth) for message in bands_of(samples, 128)]
    np.testing.assert_allclose(described(samples, FeatureSet("de", "lds")), published)


@pytest.mark.parametrize(
    "text", ["wen", "zhang", "de mean average-reference", "psd lds-both interpolate"]
)
def test_rows_do_not_depend_on_chunks(text):
    samples, features = eeg_like(95, 128, len(CAP)), FeatureSet.parse(text)
    samples[7, 1000:2000] = 0
    assert str(features) == text
    np.testing.assert_allclose(described(samples, features, 333), described(samples, features))


def test_wens_levels_hold_their_bands_and_slide():
    epochs = np.array([sine(hz, 10, 30, 200) for hz in (2, 6, 12, 24)])
    model = models.WenFeatures(200)
    found = model.fit_transform(epochs)
    assert found[:, 0:8:2].argmax(axis=1).tolist() == [0, 1, 2, 3]
    # Four levels of an orthonormal transform scale a slow wave by four.
    assert found[0, 0] == pytest.approx(4 * 10 * 2 / np.pi, rel=0.1)
    np.testing.assert_allclose(found[3, 8:16], found[1:, :8].mean(axis=0))
    assert model.get_feature_names_out()[8] == "a4_mean_90s"


def test_zhangs_features_of_two_sines():
    model = models.ZhangFeatures(128, denoise=False)
    [row] = model.fit_transform((sine(10, 20, 30, 128) + sine(2, 10, 30, 128))[None])
    found = dict(zip(model.get_feature_names_out(), row, strict=True))
    assert len(found) == 77
    expected = {
        "relative_alpha": 0.8,
        "delta_over_alpha": 0.25,
        "variance": 250,
        "edge_narrow_50": 10,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.01)
    assert found["zero_crossings"] == pytest.approx(600, abs=2)
    assert (
        found["image_alpha_spread"]
        > 2 * found["image_delta_spread"]
        > 10 * found["image_gamma_spread"]
    )


def test_denoising_keeps_rhythms_and_drops_drift_hum_and_hiss():
    def left_of(hz):
        wave = sine(hz, 20, 30, 128)
        return np.std(zhang.denoise(wave[None])[0, 500:-500]) / np.std(wave)

    assert max(left_of(0.1), left_of(50)) < 0.1
    assert min(left_of(2), left_of(10)) > 0.9
    rng = np.random.default_rng(0)
    assert zhang.denoise(rng.normal(size=(1, 3840))).std() < 0.05
    burst = sine(35, 50, 30, 128) * (np.abs(np.arange(3840) - 2000) < 200)
    assert zhang.denoise(burst[None]).std() > 0.7 * burst.std()


def test_the_wigner_ville_distribution_follows_a_chirp():
    t = np.arange(3840) / 128
    image = wigner_ville(np.sin(2 * np.pi * (5 * t + t**2 / 2)))
    np.testing.assert_allclose(image.argmax(axis=1)[5:-5] / 2, 5 + t[16:-16:16][5:-5], atol=0.3)


@pytest.mark.slow
def test_the_entropies_are_antropys():
    antropy = pytest.importorskip("antropy", reason="antropy comes with the peers extra")
    samples = eeg_like(10, 128)[0].copy()
    expected = antropy.sample_entropy(samples), antropy.app_entropy(samples)
    assert zhang.template_entropies(samples) == pytest.approx(expected)
    assert zhang.permutation_entropy(samples) == pytest.approx(
        antropy.perm_entropy(samples) * np.log(2)
    )
    assert zhang.petrosian_dimension(samples) == pytest.approx(antropy.petrosian_fd(samples))
