"""A stand-in for each board, through BrainFlow's playback board and on a virtual clock."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.brainflow.adapter import board_parameters, identity_warning
from hypnostream.devices.brainflow.catalogue import boards, find_board
from hypnostream.devices.brainflow.traits import TRAITS, traits_of
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import Chunk, Notice
from support.boards import BOARDS, Ways, received, stand_in
from support.files import inspect
from support.reference import reference
from support.signals import of_kind

each_board = pytest.mark.parametrize("name", BOARDS)
each_driver = pytest.mark.parametrize(
    "name", {ways: name for name, ways in BOARDS.items()}.values()
)
LOSSES = [(20, 0.05), (30, 0.3), (40, 3), (60, 1.024), (70, 0.125), (80, 12)]


def follow(night, pauses=()):
    """The seconds by which each sample is misplaced, the samples in gaps, and the notices."""
    source, clock = received(night, pauses)
    places, position, lost, notices = [], 0, 0, []
    for event in source:
        if isinstance(event, Notice):
            notices.append(event.detail)
        elif isinstance(event, Chunk):
            places.append(position + np.arange(event.gap, event.span))
            position, lost = position + event.span, lost + event.gap
            assert position / night.board.rate <= clock.room + 0.03
    return (np.concatenate(places) - night.taken) / night.board.rate, lost, notices


def truly_lost(night):
    return night.taken[-1] + 1 - len(night.taken)


def played(path, name):
    options = {"file": str(path), "master_board": name}
    return list(hypnostream.monitor("brainflow:playback", board_options=options))


def saved(path, rows):
    np.savetxt(path, rows.T, "%.6f", "\t")
    return path


def signals(messages):
    return [message.signal[0] for message in of_kind("bands", messages)]


def losses_told(messages):
    return [m.detail for m in of_kind("status", messages) if m.detail.startswith("Lost")]


@each_board
def test_without_loss_there_is_no_gap_and_nothing_to_say(name):
    misplaced, _, notices = follow(stand_in(name, 45))
    assert (misplaced.any(), notices) == (False, [])


@each_board
@pytest.mark.slow
def test_losses_long_and_short_leave_each_sample_at_its_true_time(name):
    misplaced, lost, notices = follow(night := stand_in(name, 100, LOSSES))
    assert np.percentile(np.abs(misplaced), 99) <= 0.06
    assert abs(misplaced[-1]) <= 0.06
    assert lost <= truly_lost(night) + 0.03 * night.board.rate
    assert notices == []


@each_board
@pytest.mark.realtime
def test_through_the_playback_board_with_loss_and_without(name, tmp_path):
    whole = saved(tmp_path / "whole.txt", stand_in(name, 8.2).rows)
    lossy = saved(tmp_path / "lossy.txt", stand_in(name, 8.2, [(3.3, 2.4)]).rows)
    with ThreadPoolExecutor() as threads:
        whole, lossy = threads.map(played, [whole, lossy], [name] * 2)
    assert signals(whole) == ["good"] * 8
    assert signals(lossy) == ["good"] * 3 + ["missing"] * 3 + ["good"] * 2
    assert of_kind("bands", lossy)[-1].power[0][2] == pytest.approx(200, rel=0.1)
    assert (losses_told(whole), losses_told(lossy)) == ([], ["Lost 2.4 s from t = 3."])


@pytest.mark.parametrize(
    ("name", "seconds", "cut"), [("muse_s_athena", 40, (2560, 3328)), ("notion_2", 6, (500, 1250))]
)
@pytest.mark.realtime
def test_a_real_capture_whole_and_with_three_seconds_cut_out(name, seconds, cut, tmp_path):
    path = reference(f"boards/{name}.txt")
    short = saved(tmp_path / "cut.txt", np.delete(np.loadtxt(path).T, range(*cut), axis=1))
    with ThreadPoolExecutor() as threads:
        whole, lossy = threads.map(played, [path, short], [name] * 2)
    assert len(signals(whole)) == len(signals(lossy)) == seconds
    assert (signals(whole).count("missing"), signals(lossy).count("missing")) == (0, 3)
    assert (len(of_kind("status", whole)), len(losses_told(lossy))) == (2, 1)
    assert inspect(path).gaps == []
    assert [gap.length for gap in inspect(short).gaps] == [pytest.approx(3, abs=0.03)]


STRANGE = {
    "a counter of other things": Ways(
        lambda n, _: n + 500 * (n // 7 % 3 == 0) + 40 * (n // 9), 1, 5
    ),
    "a counter that leaps": Ways(lambda n, _: n + 300 * (n // 10), 1, 5),
    "a counter at random": Ways(lambda n, _: np.random.default_rng(0).integers(256, size=len(n))),
    "a counter on the host": Ways(lambda _, came: came, 1, 5),
    "a counter that stands still": Ways(lambda n, _: 0 * n, 1, 5),
    "a short counter": Ways(lambda n, _: n % 16, 1, 5),
    "milliseconds": Ways(lambda n, _: n % 256, 1, 5, "device ms"),
}


@pytest.mark.parametrize("ways", STRANGE)
@pytest.mark.parametrize("losses", [[], [(12, 3), (22, 1.024), (30, 0.5)]], ids=["whole", "lossy"])
@pytest.mark.slow
def test_a_board_that_is_not_in_the_table_keeps_time_and_says_little(ways, losses):
    assert "pieeg" not in TRAITS
    misplaced, lost, notices = follow(night := stand_in("pieeg", 40, losses, STRANGE[ways]))
    assert abs(misplaced[-1]) <= 0.06
    assert lost <= truly_lost(night) + 8
    assert len(notices) <= 2


@pytest.mark.parametrize("pace", [0, 3, -1, np.nan], ids="stamps at {} times the pace".format)
def test_stamps_of_no_use_are_said_to_be_so_and_the_wall_clock_finds_the_loss(pace):
    night = stand_in("pieeg", 60, [(30, 5)], STRANGE["a counter on the host"])
    night.rows[night.board.time_row] = pace * night.arrives
    misplaced, _, notices = follow(night)
    assert abs(misplaced[-1]) <= 0.06
    assert notices == [notices[0]]
    assert "timestamps do not keep time" in notices[0]


def test_a_clock_that_keeps_jumping_is_told_of_three_times():
    night = stand_in("crown", 120)
    night.rows[night.board.time_row] += night.taken // 2560 * 3_600_000
    misplaced, _, notices = follow(night)
    assert not misplaced.any()
    assert len(notices) == 3
    assert notices[-1].endswith("This will not be said again.")


@each_driver
@pytest.mark.parametrize("in_flight", [0, 0.06, 2])
@pytest.mark.slow
def test_a_suspend_is_a_gap_though_earlier_samples_arrive_after_it(name, in_flight):
    night = stand_in(name, 3630, [(15, 3600)])
    is_caught = (night.arrives > 15 - in_flight) & (night.taken < 16 * night.board.rate)
    night.arrives[is_caught] = 3615
    misplaced, _, notices = follow(night, [(15 - in_flight, lambda clock: clock.suspend(3600))])
    assert abs(misplaced[-1]) <= 0.06
    assert not misplaced[: round(14 * night.board.rate)].any()
    assert notices == []


@each_driver
def test_a_paused_monitor_catches_up(name):
    misplaced, _, notices = follow(stand_in(name, 60), [(10, lambda clock: clock.sleep(25))])
    assert (misplaced.any(), notices) == (False, [])


def test_a_late_packet_and_then_a_stall_are_no_loss():
    night = stand_in("pieeg", 30, ways=Ways(lambda n, _: 0 * n, 10, 10))
    night.arrives[2490:2500] += 0.05
    night.arrives[2500:2640] = 11.24  # the backlog comes in two parts
    night.arrives[2640:] = np.maximum(night.arrives[2640:], 11.25)
    pulls = np.searchsorted(night.arrives, night.arrives, "right") - 1
    night.rows[night.board.time_row] = night.arrives - (pulls - night.taken) / night.board.rate
    misplaced, lost, _ = follow(night)
    assert (misplaced.any(), lost) == (False, 0)


def test_two_crowns_on_one_network_are_not_mixed():
    night = stand_in("crown", 10)
    night.rows, night.arrives = np.repeat(night.rows, 2, axis=1), np.repeat(night.arrives, 2)
    with pytest.raises(InputError, match=r"More than one crown.*serial_number="):
        list(received(night)[0])


def test_the_table_names_only_boards_and_options_that_brainflow_has():
    assert set(BOARDS) <= set(TRAITS) <= set(boards())
    for name, traits in TRAITS.items():
        given = {**traits.needs, **traits.pins}
        assert vars(board_parameters(find_board(name), given)).items() >= given.items()


def test_each_board_gets_its_own_options_and_advice():
    assert board_parameters(find_board("ganglion_native"), {}).other_info == "fw:auto"
    assert (
        board_parameters(find_board("ganglion_native"), {"other_info": "fw:2"}).other_info == "fw:2"
    )
    with pytest.raises(InputError, match="--board-option serial_port=COM3"):
        board_parameters(find_board("cyton"), {})
    wireless = ("muse_s", "muse_s_athena", "crown", "unicorn", "brainbit", "enophone", "pieeg")
    assert not any("serial_port" in traits_of(name).if_absent for name in wireless)
    assert "muse_s_athena" in traits_of("muse_s").if_silent


def test_a_board_that_is_not_pinned_is_told_how_to_pin_it():
    muse = find_board("muse_s")
    assert "--board-option serial_number=Muse-" in identity_warning(muse, {})
    assert identity_warning(muse, {"mac_address": "00:55:DA:B0:00:01"}) is None


@each_driver
def test_packets_that_gather_before_a_pull_show_the_same_losses(name):
    def gaps(**options):
        events, _ = received(stand_in(name, 60, [(20, 0.05), (30, 0.5), (40, 5)]), **options)
        return [event.gap for event in events if getattr(event, "gap", 0)]

    assert gaps(pull_interval=0.2) == pytest.approx(gaps(), abs=14)
