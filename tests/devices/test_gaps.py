import time

import numpy as np
import pytest

from hypnostream.devices.timing.counters import PacketCounter
from hypnostream.devices.timing.gaps import GapFinder, Packet
from hypnostream.devices.timing.rate_check import RateCheck

RATE, INDEX = 250, np.arange(7500)
TRUE = INDEX / RATE
RNG = np.random.default_rng(0)
CLOCKS = {
    "exact": TRUE,
    "Unix milliseconds": np.round(TRUE + 1.7e9, 3),
    "jittered samples": TRUE + RNG.uniform(-0.004, 0.004, 7500),
    "jittered packets": TRUE + np.repeat(RNG.uniform(0, 0.02, 625), 12),
    "every fifth interval short": TRUE - 0.0035 * (INDEX % 5 == 4),
    "repeated": INDEX // 12 * 12 / RATE,
    "bursts of half a second": (INDEX // 125 + 1) / 2,
    "held up for three seconds": np.where((TRUE > 20) & (TRUE < 23), 23, TRUE),
    "a slow crystal": TRUE * 1.003,
    "set back": TRUE - 100 * (TRUE > 20),
    "one absurd stamp": np.where(INDEX == 6000, 1e9, TRUE),
    "absent stamps": np.where(INDEX % 97 == 5, np.nan, TRUE),
}


def gaps(stamps, keep, size):
    """Each gap as the sample after it and its length. No sample may be lost or reordered."""
    finder, values, stamps, chunks = GapFinder(RATE, 1), INDEX[keep], stamps[keep], []
    for at in range(0, len(values), size):
        chunks += finder.push(Packet(values[None, at : at + size], stamps[at : at + size]))
    chunks += finder.flush()
    np.testing.assert_array_equal(np.hstack([chunk.samples for chunk in chunks])[0], values)
    return [(chunk.samples[0, 0], chunk.gap) for chunk in chunks if chunk.gap]


@pytest.mark.parametrize("size", [12, 125, 7500])
@pytest.mark.parametrize("clock", CLOCKS)
def test_an_untidy_clock_is_no_loss_and_hides_none(clock, size):
    assert gaps(CLOCKS[clock], INDEX >= 0, size) == []
    [(after, length)] = gaps(CLOCKS[clock], (INDEX < 1500) | (INDEX >= 3000), size)
    assert (after, length) == (3000, pytest.approx(1500, abs=15))


@pytest.mark.parametrize("size", [12, 7500])
@pytest.mark.parametrize("clock", ["exact", "Unix milliseconds", "repeated", "jittered packets"])
def test_lost_packets_keep_the_time_line(clock, size):
    keep = INDEX // 12 % 20 != 10
    assert sum(n for _, n in gaps(CLOCKS[clock], keep, size)) == pytest.approx(
        (~keep).sum(), abs=12
    )


def test_exact_stamps_show_a_single_lost_sample():
    assert gaps(TRUE, INDEX != 900, 12) == [(901, 1)]


@pytest.mark.parametrize(
    ("counts", "per_packet"),
    [
        (INDEX % 256, 1),  # Cyton
        (INDEX * 2 % 256, 1),  # Daisy
        (100 + INDEX // 2 % 100, 2),  # Ganglion
        (INDEX % 201, 1),  # Ganglion over WiFi
        ((65_500 + INDEX // 12) % 2**16, 12),  # Muse
    ],
)
def test_a_wrap_is_no_loss_and_a_skip_is(counts, per_packet):
    counter, counts = PacketCounter(), np.delete(counts, range(1200, 1200 + per_packet))
    lost = np.concatenate([counter.push(part) for part in np.array_split(counts * 1.0, 300)])
    assert (np.flatnonzero(lost).tolist(), lost.sum()) == ([1200], per_packet)


@pytest.mark.parametrize("counts", [0.0 * INDEX, RNG.integers(256, size=7500) * 1.0])
def test_a_counter_that_does_not_count_reports_nothing(counts):
    assert not PacketCounter().push(counts).any()


def test_a_wrong_rate_is_caught_when_each_packet_comes_in_two_pulls():
    check = RateCheck(256)
    for number in range(100):
        time.sleep(0.03)
        stamps = number * 12 / 200 + np.arange(12) / 256
        if any(check.push(Packet(part[None], part)) for part in np.split(stamps, [1])):
            break
    assert check.rate == 200


def test_one_burst_and_then_silence_is_let_through():
    check, stamps = RateCheck(250), TRUE[:1000]
    assert not check.push(Packet(stamps[None], stamps))
    time.sleep(1.6)
    assert check.push(Packet(stamps[None, :0], stamps[:0]))
    assert check.rate == 250


def test_a_live_packet_stamped_a_little_late_is_not_held_and_a_lost_one_is_still_found():
    finder, rng, lost = GapFinder(256, 1, is_live=True), np.random.default_rng(0), 0
    for number in [*range(60), *range(61, 100)]:
        late = 0.01 * (number == 40) + rng.uniform(0, 2e-4)
        stamps = (12 * number + np.arange(12)) / 256 + late
        chunks = list(finder.push(Packet(np.ones((1, 12)), stamps)))
        assert number > 60 or sum(chunk.span for chunk in chunks) == 12
        lost += sum(chunk.gap for chunk in chunks)
    assert lost == 12
