"""An unlabelled cap's montage is checked against which of its channels are alike."""

import numpy as np
import pytest

from hypnostream.devices.channels.montage_check import with_montage_check
from hypnostream.devices.channels.montages import MONTAGES
from hypnostream.streamer.signal.positions import position
from hypnostream.streamer.stream import Chunk, Notice, StreamInfo
from support.command import hypnostream
from support.files import source, write_edf
from support.reference import reference
from support.signals import eeg_like, gather

CAPS = ("neuroscan64", "neuroscan64_f11", "biosemi64")


def on_a_head(labels, seconds=13):
    """Sources under the scalp that spread to the electrodes, against a noisy reference."""
    places = np.array([position(label) or (0, -1) for label in labels])
    sources = np.random.default_rng(0).uniform(-1.1, 1.1, (120, 2))
    spread = np.exp(-np.square(places[:, None] - sources).sum(axis=-1) / 0.25)
    own = 0.3 * eeg_like(seconds, 100, len(labels), seed=1)
    return 0.4 * spread @ eeg_like(seconds, 100, 120) + own + eeg_like(seconds, 100, seed=2)


def warnings_of(samples, montage, rate=100, piece=37):
    events = [StreamInfo(rate, MONTAGES[montage]), *Chunk(samples).split(piece)]
    return [it.detail for it in with_montage_check(events, montage) if isinstance(it, Notice)]


@pytest.mark.parametrize("worn", CAPS)
@pytest.mark.parametrize("named", CAPS)
def test_the_wrong_one_of_two_caps_is_told_of(worn, named):
    samples = on_a_head(MONTAGES[worn])
    samples[5] = 0
    samples[9, 50] = np.nan
    samples[20] *= 100
    found = warnings_of(samples, named)
    assert [f"pass --montage {worn}." in warning for warning in found] == [True] * (worn != named)


def test_an_unknown_order_is_doubted_and_a_signal_without_a_pattern_is_not():
    shuffled = np.random.default_rng(0).permutation(on_a_head(MONTAGES["biosemi32"]))
    [warning] = warnings_of(shuffled, "biosemi32", piece=10**6)
    assert "may be wrong" in warning
    assert not warnings_of(eeg_like(30, 100, 32), "biosemi32")


def test_inspect_has_time_to_see_it(tmp_path):
    samples = on_a_head(MONTAGES["neuroscan64_f11"], 3)
    path = write_edf(tmp_path / "a.edf", samples, 100, [f"Ch{n}" for n in range(64)])
    assert "neuroscan64_f11" in hypnostream("inspect", path, "--montage", "neuroscan64").stderr


@pytest.mark.slow
def test_real_eeg_passes_in_its_own_order_and_not_in_another():
    paths = sorted(reference("data/awake").glob("*.edf"))
    assert len(paths) == 24
    for path in paths:
        info, samples, _ = gather(source(path))
        rows = [info.channels.index(label) for label in MONTAGES["cyton_daisy"]]
        orders = rows, np.roll(rows, 3), np.random.default_rng(0).permutation(rows)
        found = [warnings_of(samples[order], "cyton_daisy", info.rate, 999) for order in orders]
        assert [*map(len, found)] == [0, 1, 1], path.name
