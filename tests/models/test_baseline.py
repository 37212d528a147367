"""Which enrolments count, when a recording may stop early, and what a mismatch is called."""

from dataclasses import replace
from datetime import date, timedelta
from itertools import permutations

import numpy as np
import pytest

from hypnostream.checking.acquisition import plan_resting_eeg, resting_eeg_of, staging_pipeline
from hypnostream.models.quality.baseline import reviewed, summarise
from hypnostream.models.quality.enrolment import Enrolment, Setup
from hypnostream.models.quality.model import choose_model
from hypnostream.models.quality.rested_range import RestedRange
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.files import source
from support.reference import reference
from support.signals import MUSE, gather

SETUP = Setup("Muse at 256 Hz", tuple(sorted(MUSE)), "", "closed")


def enrolment(day, theta_db=0.0, at=MUSE):
    spectra = {name: np.ones(46) for name in MUSE}
    for name in at:
        spectra[name][4:8] *= 10 ** (theta_db / 10)
    return Enrolment(SETUP, spectra, 180, day=date(2026, 3, 1) + timedelta(day))


def held(enrolments):
    return sorted(each.day.day - 1 for each in reviewed(enrolments) if each.is_held)


@pytest.mark.parametrize("odd", [enrolment(0, 16, ["TP9"]), enrolment(0, 5.5), enrolment(0, -9)])
def test_the_odd_enrolment_is_held_back_whatever_the_order(odd):
    for order in permutations([odd, enrolment(1, 0.3), enrolment(2, -0.3)]):
        assert held(order) == [0]


def test_of_two_that_disagree_the_quieter_counts():
    for order in permutations([enrolment(0, 16, ["TP9"]), enrolment(1)]):
        assert held(order) == [0]


def test_many_enrolments_of_one_day_do_not_outvote_two_days():
    stand_in = [enrolment(2, 12 + run / 10) for run in range(3)]
    assert held([*stand_in, enrolment(0), enrolment(1, 0.5)]) == [2, 2, 2]


def test_an_accepted_enrolment_and_another_headsets_are_not_held_back():
    accepted = replace(enrolment(2, 12), is_accepted=True)
    elsewhere = replace(enrolment(3, 12), setup=replace(SETUP, headset="Crown at 256 Hz"))
    assert held([enrolment(0), enrolment(1), accepted, elsewhere]) == []


def test_every_sound_enrolment_counts_but_only_three_days_complete_a_baseline():
    enrolments = [enrolment(0), enrolment(0, 0.2), enrolment(1), enrolment(2, 16)]
    summary = summarise(reviewed(enrolments))
    assert (summary.recordings, summary.days, summary.is_complete) == (3, 2, False)
    assert "2026-03-03 is far from" in summary.held_back[0]
    assert summarise(reviewed([*enrolments, enrolment(3)])).is_complete


@pytest.mark.parametrize("change", [[7, 4.5, 5.5], [[12, 0, 0], [0, 0, 0], [0, 0, 0], [12, 0, 0]]])
def test_a_change_that_sleep_does_not_explain_asks_for_a_refit(change):
    rested = RestedRange(np.zeros((3, 4, 3)))
    verdict = choose_model(MUSE, "open").judge_change(rested.change(np.zeros((4, 3)) + change))
    assert (verdict.label, verdict.p_poor, verdict.needs_refit) == ("uncertain", None, True)
    assert "sleep" not in verdict.reason


def sit(samples, baseline=None, span=10**9):
    sitting = RestingEeg(
        "closed", baseline, plan_resting_eeg(None, guided=False, quick=bool(baseline))
    )
    pipeline = staging_pipeline("test", None, sitting)
    pipeline.configure(StreamInfo(256, MUSE))
    for piece in Chunk(samples).split(span):
        pipeline.push(piece)
    return sitting


def simulated(scene, seed, seconds=240):
    return gather(limited(source(scene, seed=seed), seconds))[1]


@pytest.fixture(scope="module")
def baseline():
    return [sit(simulated("sim:rested", seed)).enrolment() for seed in (1, 2, 3)]


def test_a_clear_recording_stops_early_however_it_is_chunked(baseline):
    samples = simulated("sim:rested", 4)
    whole, chunked = (sit(samples, baseline, span).result(0) for span in (10**9, 77))
    assert whole == chunked
    assert whole.label == "good"
    assert 60 <= whole.clean_seconds <= 90


def test_bad_signal_does_not_count_towards_an_early_stop(baseline):
    samples = simulated("sim:rested", 4)
    samples[3, 30 * 256 : 100 * 256] = 0
    result = sit(samples, baseline).result(0)
    assert result.clean_seconds >= 60
    assert 130 <= result.seconds < 240


def test_a_wearer_who_is_falling_asleep_is_not_let_go_early(baseline):
    assert sit(simulated("sim", 0, 600)[:, 270 * 256 :], baseline).result(0).dozed


@pytest.mark.slow
def test_a_real_wearers_bad_first_enrolment_is_held_back():
    days = reference("data/muse") / "days"
    paths = [days / f"day{day}_run1.edf" for day in (1, 2, 3)]
    first, *others = (resting_eeg_of(path, "open").enrolment() for path in paths)
    assert not any(each.is_held for each in reviewed([first, *others]))
    first.spectra["TP9"][4:8] *= 40
    assert [each.is_held for each in reviewed([first, *others])] == [True, False, False]
