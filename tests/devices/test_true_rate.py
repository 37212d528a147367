"""A stated rate that is a few percent wrong, and chunks whose stamps jitter: in files and live."""

from dataclasses import replace

import numpy as np
import pytest

from hypnostream.devices.live.connection import PULL_S, Connection, stay_connected
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import Packet
from hypnostream.streamer.stream import Chunk, Notice, StreamInfo
from support.boards import BOARDS, VirtualClock, received, stand_in
from support.files import inspect, write_xdf
from support.signals import eeg_like

STATED = 250


def stamped(true_rate, seconds, chunk=1, jitter=0.0, lost=0.0, normal=True):
    """As LSL dates a chunk: its last sample by the clock, and the others by the stated rate."""
    rng, count = np.random.default_rng(1), round(seconds * true_rate / chunk)
    errors = rng.normal(0, jitter, count) if normal else rng.uniform(-jitter, jitter, count)
    ends = 1000 + np.arange(count) * chunk / true_rate + errors
    ends = ends[rng.random(count) >= lost]
    return (ends[:, None] + np.arange(1 - chunk, 1) / STATED).ravel()


def survey_of(tmp_path, stamps, **options):
    samples = eeg_like(len(stamps) / STATED, STATED)
    path = write_xdf(tmp_path / "a.xdf", [("amp", "EEG", samples)], stamps)
    return inspect(path, labels=["C3"], **options)


@pytest.mark.parametrize("true_rate", [232.5, 244, 256, 267])
@pytest.mark.parametrize(("chunk", "jitter"), [(1, 0), (12, 0.002), (32, 0)])
def test_a_file_is_read_at_the_rate_of_its_stamps(tmp_path, true_rate, chunk, jitter):
    found = survey_of(tmp_path, stamped(true_rate, 90, chunk, jitter))
    assert (found.rate, found.gaps) == (pytest.approx(true_rate, abs=0.15), [])
    assert "states 250 Hz" in found.warnings[0]


def test_the_users_rate_overrules_the_stamps_with_a_warning(tmp_path):
    found = survey_of(tmp_path, stamped(256, 60), rate=250)
    assert (found.rate, "overrules" in found.warnings[0]) == (250, True)


@pytest.mark.parametrize("lost", [0.02, 0.05, 0.08])
@pytest.mark.parametrize("jitter", [0, 0.003])
def test_lost_packets_are_not_taken_for_a_slow_clock(tmp_path, lost, jitter):
    found = survey_of(tmp_path, stamped(250, 90, 12, jitter, lost))
    assert found.rate == 250
    assert found.samples / 250 + sum(gap.length for gap in found.gaps) == pytest.approx(90, abs=0.5)


def test_where_jitter_hides_which_it_is_the_user_is_told_of_both(tmp_path):
    [warning] = survey_of(tmp_path, stamped(240, 90, 50, 0.03)).warnings
    assert "240" in warning
    assert "lost samples" in warning


@pytest.mark.parametrize("normal", [True, False])
@pytest.mark.parametrize(("chunk", "jitter"), [(25, 0.03), (50, 0.015), (50, 0.03), (125, 0.05)])
def test_jittered_chunks_invent_no_gap_and_hide_no_long_one(tmp_path, chunk, jitter, normal):
    stamps = stamped(250, 900, chunk, jitter, normal=normal)
    stamps[chunk * 1000 :] += 2
    found = survey_of(tmp_path, stamps)
    assert (found.rate, found.warnings) == (250, [])
    assert [gap.length for gap in found.gaps] == [pytest.approx(2, abs=0.15)]


class Sender(Connection):
    """Sends each chunk on a virtual clock when it is due, whatever its stamps say."""

    info = StreamInfo(STATED, ["C3"])

    def __init__(self, clock, stamps, chunk, true_rate):
        self._clock, self._chunks = clock, list(stamps.reshape(-1, chunk))[::-1]
        self._period, self._due = chunk / true_rate, 0
        self._rng = np.random.default_rng(0)

    def pull(self):
        wait = self._due + self._rng.uniform(0, 0.01) - self._clock.room
        self._clock.sleep(np.clip(wait, 0, PULL_S))
        if not self._chunks:
            return None
        stamps = np.empty(0) if wait > PULL_S else self._chunks.pop()
        self._due += self._period * bool(len(stamps))
        return Packet(np.ones((1, len(stamps))), stamps)

    def close(self):
        pass


def outcome(source):
    """The last rate, the seconds of the time line, those of its gaps, and the notices."""
    seconds, lost, notices = 0, 0, []
    for event in source:
        if isinstance(event, StreamInfo):
            rate = event.rate
        elif isinstance(event, Chunk) and event.span:
            seconds, lost = seconds + event.span / rate, lost + event.gap / rate
        elif isinstance(event, Notice):
            notices.append(event.detail)
    return rate, seconds, lost, notices


def live(stamps, chunk, true_rate, **options):
    clock = VirtualClock()
    sender = Sender(clock, stamps, chunk, true_rate)
    return outcome(stay_connected(lambda: sender, SourceOptions(**options), clock))


@pytest.mark.parametrize("true_rate", [233, 244, 256, 267])
@pytest.mark.parametrize("stamps", ["tidy", "jittered", "counted from the stated rate"])
def test_a_headset_is_followed_at_its_true_rate(true_rate, stamps):
    times = stamped(true_rate, 120, 12, 0.003 * (stamps == "jittered"))
    times = np.arange(len(times)) / STATED if "counted" in stamps else times
    rate, seconds, _, [notice] = live(times, 12, true_rate)
    assert (rate, seconds) == (pytest.approx(true_rate, rel=0.003), pytest.approx(120, abs=3))
    assert "declares 250 Hz" in notice


def test_a_headset_keeps_the_rate_that_the_user_gave():
    assert live(stamped(256, 60, 12), 12, 256, rate=250)[0] == 250


def test_jittered_chunks_invent_no_gap_live():
    rate, _, lost, notices = live(stamped(250, 600, 50, 0.03), 50, 250)
    assert (rate, notices) == (250, [])
    assert lost < 0.1


@pytest.mark.parametrize("name", ["muse_2", "cyton", "crown", "brainbit"])
def test_a_board_that_loses_many_packets_keeps_its_rate(name):
    starts = np.random.default_rng(0).uniform(3, 100, 70)
    night = stand_in(name, 100, [(start, 0.05) for start in starts], BOARDS[name])
    assert outcome(received(night)[0])[0] == night.board.rate


def test_a_crown_that_runs_at_250_hz_is_found_out():
    night = stand_in("notion_2", 60)
    assert outcome(received(replace(night, board=replace(night.board, rate=256)))[0])[0] == 250
