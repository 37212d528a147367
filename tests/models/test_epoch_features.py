import numpy as np
import pytest
from scipy import signal

from hypnostream.models.features.epoch_features import NAMES, stager_features
from hypnostream.models.features.welch_bands import log_power, log_power_of_spectra
from hypnostream.streamer.signal.epochs import resample_epochs
from support.files import read
from support.reference import reference
from support.signals import eeg_like, sine


def test_the_features_are_those_of_the_training_table():
    table = reference("data/nights/prerau_excerpt.features.csv")
    assert table.read_text().splitlines()[0].split(",")[1:] == list(NAMES)
    expected = np.loadtxt(table, delimiter=",", skiprows=1)
    epochs = read(reference("data/nights/prerau_excerpt.edf"))[1].reshape(-1, 3000)
    features = stager_features(epochs[expected[:, 0].astype(int)])[:, : len(NAMES)]
    np.testing.assert_allclose(features, expected[:, 1:], rtol=1e-6)


def test_shares_agree_with_scipys_short_time_transform():
    epoch = eeg_like(30, 100)
    hz, _, frames = signal.stft(epoch[0], 100, nperseg=200)
    spectrum = (np.abs(frames) ** 2).mean(axis=1)
    alpha = spectrum[(hz >= 8) & (hz <= 13)].sum() / spectrum.sum()
    assert stager_features(epoch)[0, NAMES.index("share_alpha")] == pytest.approx(alpha)


def test_the_bands_are_areas_under_scipys_median_spectrum():
    epochs = eeg_like(30, 100, 3) + 40
    hz, psd = signal.welch(epochs, 100, "hamming", 400, 200, average="median")
    edges = [(0.5, 4), (4, 8), (8, 12), (12, 16), (16, 30)]
    areas = [np.trapezoid(psd[:, (hz >= low) & (hz <= high)], dx=0.25) for low, high in edges]
    np.testing.assert_allclose(log_power(epochs), np.log(areas).T)
    np.testing.assert_allclose(log_power_of_spectra(hz, psd), np.log(areas).T)


@pytest.mark.parametrize("rate", [125, 256, 2000])
def test_resampling_holds_to_the_very_edges_of_the_epoch(rate):
    resampled = resample_epochs((sine(2, 80, 30, rate) + sine(13, 10, 30, rate))[None], rate, 100)
    np.testing.assert_allclose(resampled[0], sine(2, 80, 30, 100) + sine(13, 10, 30, 100), atol=0.3)
