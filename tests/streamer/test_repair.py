"""Each repair against the signal from before the fault was laid on it."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, welch

from hypnostream.devices.faults import parse_faults, with_faults
from hypnostream.streamer.repair.repairer import Repairer
from hypnostream.streamer.repair.spectral import butterworth_high_pass, filtered
from hypnostream.streamer.signal.filters import EegFilter
from hypnostream.streamer.stream import Chunk, HighPass, StreamInfo
from support.signals import eeg_like, gather, sine

EPOCHS = 40
CLEAN = eeg_like(30 * EPOCHS, 100)
TIMES = np.arange(CLEAN.shape[1]) / 100


def faulty(faults):
    return gather(with_faults([StreamInfo(100, ["C3"]), Chunk(CLEAN)], parse_faults(faults)))[1]


def epochs_of(samples):
    return EegFilter(100, 1, (50,)).push(samples).reshape(-1, 3000)


def repaired(samples, stated=None):
    repairer = Repairer(stated)
    return *repairer.push(np.arange(EPOCHS), epochs_of(samples)), repairer.notice


def power(epochs, low=0.5, high=45):
    hz, density = welch(epochs[10:].ravel(), 100, nperseg=1000)
    return density[(low <= hz) & (hz <= high)].sum() / 10


def kinds_in(artefacts):
    return {kind for found in artefacts for kind in found}


@pytest.mark.parametrize("order", [1, 2, 3, 6])
def test_the_high_pass_is_scipys(order):
    ours = filtered(CLEAN[0, :2000], butterworth_high_pass(2, order))
    assert ours == pytest.approx(
        lfilter(*butter(order, 2, "high", fs=100), CLEAN[0, :2000]), abs=1e-4
    )


@pytest.mark.parametrize("gain", [0.3, 1, 3])
def test_clean_signal_is_left_exactly_as_it_is(gain):
    epochs, artefacts, notice = repaired(gain * CLEAN)
    assert (epochs == epochs_of(gain * CLEAN)).all()
    assert not kinds_in(artefacts)
    assert notice is None


def test_blinks_spindles_and_bursts_of_muscle_are_no_artefacts():
    rng, extra = np.random.default_rng(0), np.zeros(len(TIMES))
    for at in np.arange(5, TIMES[-1], 17):
        extra += 250 * np.exp(-0.5 * ((TIMES - at) / 0.04) ** 2)
        bell = np.exp(-0.5 * ((TIMES - at - 4) / 0.3) ** 2)
        extra += 30 * bell * np.sin(2 * np.pi * rng.normal(13, 0.3) * (TIMES - at))
        extra += rng.normal(0, 40, len(TIMES)) * (np.abs(TIMES - at - 9) < 0.3)
    assert not kinds_in(repaired(CLEAN + extra)[1])


@pytest.mark.parametrize(
    ("faults", "kind", "most_left"),
    [
        ("pops", "pop", 0.05),
        ("pops=3", "pop", 0.05),
        ("line", "line", 0.1),
        ("line=8", "line", 0.01),
        ("heartbeat=2", "heartbeat", 0.2),
    ],
)
def test_what_was_added_is_named_and_mostly_taken_out(faults, kind, most_left):
    clean, samples = epochs_of(CLEAN), faulty(faults)
    epochs, artefacts, _ = repaired(samples)
    assert kinds_in(artefacts) == {kind}
    assert power(epochs - clean) < most_left * power(epochs_of(samples) - clean)


@pytest.mark.parametrize("decay_s", [0.1, 0.45, 2, np.inf])
def test_a_pop_of_any_decay_is_taken_out_even_across_two_epochs(decay_s):
    pop = 300 * np.exp(-np.maximum(TIMES - 629.2, 0) / decay_s) * (TIMES >= 629.2)
    epochs, artefacts, _ = repaired(CLEAN + pop)
    assert [epoch for epoch, kinds in enumerate(artefacts) if kinds] == [20]
    assert np.abs(epochs - epochs_of(CLEAN)).max() < 60


def test_a_line_with_harmonics_is_notched_from_when_it_begins():
    lines = sum(sine(hz, 5, 30 * EPOCHS, 100) for hz in (6.71, 13.42, 20.13)) * (TIMES > 300)
    epochs, artefacts, _ = repaired(CLEAN + lines)
    assert not kinds_in(artefacts[:10])
    assert power((epochs - epochs_of(CLEAN))[10:]) < 3


def test_a_line_that_may_be_alpha_is_left_for_ten_minutes():
    artefacts = repaired(CLEAN + sine(10, 20, 30 * EPOCHS, 100))[1]
    assert artefacts == [[]] * 20 + [["line"]] * 20


def test_sweat_is_filtered_out():
    epochs, artefacts, _ = repaired(faulty("sweat"))
    assert sum(kinds == ["drift"] for kinds in artefacts) > 0.9 * EPOCHS
    assert power(epochs, 0, 0.4) < power(epochs_of(CLEAN), 0, 0.4)
    assert power(epochs, 0.8) == pytest.approx(power(epochs_of(CLEAN), 0.8), rel=0.02)


def test_the_power_of_steady_hiss_is_taken_off():
    samples = faulty("noise=1.5")
    epochs, artefacts, _ = repaired(samples)
    assert "noise" in artefacts[-1]
    assert power(epochs_of(samples), 10, 20) > 2 * power(epochs_of(CLEAN), 10, 20)
    assert power(epochs, 10, 20) == pytest.approx(power(epochs_of(CLEAN), 10, 20), rel=0.3)


@pytest.mark.parametrize("fault", ["bridged", "detached"])
@pytest.mark.parametrize("strength", [1, 6])
def test_epochs_without_eeg_are_marked_and_teach_no_filter(fault, strength):
    _, artefacts, notice = repaired(faulty(f"{fault}={strength}"))
    marked = [n for n, kinds in enumerate(artefacts) if "low_amplitude" in kinds]
    assert (marked, notice) == ([*range(4, 4 + 4 * strength)], None)


@pytest.mark.parametrize(("hz", "order"), [(2, 2), (3, 1), (1.2, 4)])
@pytest.mark.parametrize("knows_order", [True, False])
def test_a_stated_high_pass_is_undone_without_a_word(hz, order, knows_order):
    samples = lfilter(*butter(order, hz, "high", fs=100), CLEAN)
    epochs, artefacts, notice = repaired(
        samples, HighPass(hz, order if knows_order else None, "It")
    )
    assert (kinds_in(artefacts), notice) == ({"highpass"}, None)
    assert power(epochs, 0.8, 2) == pytest.approx(power(epochs_of(CLEAN), 0.8, 2), rel=0.15)


def test_an_unstated_one_is_recognised_and_told_of():
    epochs, _, (_, notice) = repaired(faulty("highpass"))
    assert "seems to apply a high-pass" in notice
    assert 0.5 < power(epochs, 0.8, 2) / power(epochs_of(CLEAN), 0.8, 2) < 2.5


def test_one_that_the_spectrum_contradicts_is_not_undone():
    epochs, _, (_, notice) = repaired(CLEAN, HighPass(2, 2, "The header"))
    assert notice.startswith("The header gives a high-pass at 2 Hz, but the spectrum shows none")
    assert (epochs == epochs_of(CLEAN)).all()


def test_the_user_can_say_that_there_is_none():
    assert not kinds_in(repaired(faulty("highpass"), HighPass(0))[1])


def test_no_epoch_depends_on_a_later_one_or_on_the_batches():
    epochs = epochs_of(faulty("pops+sweat+line+heartbeat=2+highpass+noise=0.5"))
    whole, repairer = Repairer(None).push(np.arange(EPOCHS), epochs), Repairer(None)
    singly = [repairer.push(np.array([n]), epochs[n : n + 1]) for n in range(EPOCHS)]
    assert [it.artefacts[0] for it in singly] == whole.artefacts
    np.testing.assert_allclose([it.epochs[0] for it in singly], whole.epochs, atol=1e-8)
