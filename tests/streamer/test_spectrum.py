import numpy as np
import pytest
from scipy import signal

from hypnostream.streamer.signal.spectrum import band_power, psd
from support.signals import bands_of, eeg_like, sine


@pytest.mark.parametrize("rate", [100, 125, 128, 250, 1000, 2000])
def test_psd_agrees_with_scipy(rate):
    windows = np.random.default_rng(0).normal(500, 20, (3, rate))
    _, expected = signal.periodogram(windows, rate, window="hann")
    np.testing.assert_allclose(psd(windows), expected[:, :51], rtol=1e-8)


def test_bands_include_their_edges():
    sums = [sum(range(a, b + 1)) for a, b in [(1, 3), (4, 7), (8, 13), (14, 30), (31, 50)]]
    assert band_power(np.arange(51.0)).tolist() == sums


@pytest.mark.parametrize("rate", [100, 173.61, 256, 1000, 2000])
def test_a_sine_of_20_microvolts_has_alpha_power_200(rate):
    messages = bands_of(sine(10, 20, 5.1, rate), rate)
    assert [message.t for message in messages] == [1, 2, 3, 4, 5]
    for message in messages:
        assert message.power[0][2] == pytest.approx(200, rel=0.01)


def test_de_is_half_the_log_of_two_pi_e_power():
    for message in bands_of(eeg_like(3, 256), 256):
        np.testing.assert_allclose(
            message.de, np.log(2 * np.pi * np.e * np.array(message.power)) / 2
        )
