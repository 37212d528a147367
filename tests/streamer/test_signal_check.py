import numpy as np
import pytest

from support.signals import bands_of, eeg_like, sine

RATE = 250
EEG = eeg_like(20, RATE)[0]
WHITE = np.random.default_rng(0).standard_normal(len(EEG))


@pytest.mark.parametrize(
    ("samples", "verdict"),
    [
        (EEG, "good"),
        (EEG + 60_000, "good"),
        (EEG + sine(60, 100, 20, RATE), "good"),
        (np.zeros_like(EEG), "flat"),
        (EEG * 1e-6, "flat"),
        (np.full_like(EEG, -187_500), "railed"),
        (np.clip(EEG * 300, -500, 500), "railed"),
        (np.full_like(EEG, np.nan), "missing"),
        (np.full_like(EEG, 1e300), "missing"),
        (sine(50, 30, 20, RATE), "mains"),
        (EEG + sine(60, 3000, 20, RATE), "mains"),
        (WHITE * 3, "noise"),
        (WHITE * 300, "noise"),
        (EEG * 100, "noise"),
    ],
)
def test_each_fault_is_named_and_its_neighbour_is_unharmed(samples, verdict):
    messages = bands_of([samples, EEG], RATE)
    assert np.mean([message.signal == [verdict, "good"] for message in messages]) >= 0.85


def test_a_bad_second_has_null_features_and_only_predicts():
    samples = EEG.copy()
    samples[5 * RATE : 6 * RATE] = 0
    before, bad = bands_of(samples, RATE)[4:6]
    assert bad.power == bad.de == [[None] * 5]
    assert bad.de_smooth == before.de_smooth


def test_one_lost_packet_is_bridged_unless_that_would_spread_a_strong_hum():
    samples = np.array([EEG, EEG + sine(50, 200, 20, RATE)])
    assert bands_of(samples, RATE)[4].signal == ["good", "good"]
    samples[:, 1120:1132] = np.nan
    assert bands_of(samples, RATE)[4].signal == ["good", "missing"]
