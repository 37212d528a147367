import numpy as np
import pytest

from hypnostream import models
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.models.features.feature_set import FeatureSet
from hypnostream.models.features.recording import describe_recording
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.signal.positions import position
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.files import read
from support.reference import reference
from support.signals import MUSE, eeg_like
from support.study import CAP


def blinks(channels, length, rate):
    """Every four seconds, fading from the forehead backwards."""
    pulse = 200 * np.exp(-0.5 * ((np.arange(length) / rate % 4 - 2) / 0.08) ** 2)
    return np.outer([np.exp(2.5 * (position(name)[1] - 0.8)) for name in channels], pulse)


def rows(samples, text):
    events = [StreamInfo(128, CAP), Chunk(samples)]
    return describe_recording(lambda: events, FeatureSet.parse(text)).values


def test_positions_are_those_of_mnes_montage():
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    names = [name for name in MONTAGES["neuroscan62"] if not name.startswith("CB")]
    places = mne.channels.make_standard_montage("easycap-M1").get_positions()["ch_pos"]
    for name in set(names) & set(places):
        x, y, z = places[name]
        radius, angle = np.arctan2(np.hypot(x, y), z) / np.radians(115), np.arctan2(y, x)
        assert position(name) == pytest.approx(
            (radius * np.cos(angle), radius * np.sin(angle)), abs=0.07
        ), name


def test_a_bad_electrode_becomes_the_mean_of_its_neighbours():
    names = MONTAGES["neuroscan62"]
    [weights] = (
        models.NeighbourInterpolation(names, ["Cz", "C1"])
        .fit(np.eye(62))
        .matrix_[[names.index("Cz")]]
    )
    used = {name for name, weight in zip(names, weights, strict=True) if weight}
    assert {"FCz", "CPz", "C2"} <= used <= {"FCz", "CPz", "C2", "FC1", "FC2", "CP1", "CP2"}
    assert weights.sum() == pytest.approx(1)
    with pytest.raises(ValueError, match="AF7"):
        models.NeighbourInterpolation(MUSE, ["AF7"]).fit(np.eye(4))


def test_interpolation_resembles_the_real_electrode():
    info, samples, _ = read(next(reference("data/awake").glob("*.edf")))
    mended = models.NeighbourInterpolation(info.channels, ["Cz"]).fit_transform(samples.T).T
    row = info.channels.index("Cz")
    assert 0.85 < np.corrcoef(mended[row], samples[row])[0, 1] < 1


def test_one_bad_electrode_spoils_the_average_unless_it_is_interpolated():
    samples = eeg_like(5, 128, len(CAP))
    common = 3 * eeg_like(5, 128, seed=9)
    np.testing.assert_allclose(
        *(rows(each, "de average-reference") for each in (samples, samples + common))
    )
    samples[CAP.index("Cz")] = 0
    assert np.isnan(rows(samples, "de")).sum() == 5 * 5
    assert np.isnan(rows(samples, "de average-reference")).all()
    assert not np.isnan(rows(samples, "de interpolate average-reference")).any()


def test_ica_removes_blinks_planted_in_real_eeg_and_nothing_else():
    info, clean, _ = read(sorted(reference("data/awake").glob("*.edf"))[0])
    model, planted = (
        models.BlinkRemoval(info.channels, info.rate),
        blinks(info.channels, clean.shape[1], info.rate),
    )
    np.testing.assert_array_equal(model.fit_transform(clean.T).T, clean)
    mended = model.fit_transform((clean + planted).T).T
    assert np.var(mended - clean, axis=1).sum() < 0.1 * np.var(planted, axis=1).sum()


def test_ica_takes_blinks_out_of_the_delta_band():
    clean = eeg_like(80, 128, len(CAP))
    blinking = clean + blinks(CAP, clean.shape[1], 128)
    blinking = np.roll(blinking, 64, axis=1)  # into the middle of a second
    usual = rows(clean, "psd")[:, 0].mean()
    assert rows(blinking, "psd")[:, 0].mean() > 5 * usual
    assert rows(blinking, "psd ica")[:, 0].mean() < 1.5 * usual
    with pytest.raises(InputError, match="ICA needs"):
        rows(clean[:, :1280], "psd ica")
