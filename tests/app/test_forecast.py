import os
import time
from datetime import datetime, timedelta

import pytest
from scipy.integrate import solve_ivp

from hypnostream.checking.intervals import halves, next_interval
from hypnostream.models.quality.answers import Answers
from hypnostream.models.quality.three_process import forecast, kss_at, sleeps_of
from hypnostream.streamer.results.forecast import Interval
from support.command import hypnostream, json_lines, refusal

NIGHT = ["--sleep", "2026-03-01 23:00/2026-03-02 07:00"]
SHIFT = ["--shift", "2026-03-02 22:00/2026-03-03 06:00"]


def forecast_of(*flags):
    [found] = json_lines(hypnostream("forecast", *flags, "--json").stdout)
    return found


def at(day, hour):
    return (datetime(2026, 3, day) + timedelta(hours=hour)).astimezone()


@pytest.mark.everyday
def test_the_worked_values_of_a_first_night_shift():
    found = forecast_of(*NIGHT, *SHIFT)
    course = {point["time"][11:16]: point["kss"] for point in found["course"]}
    assert (course["22:00"], course["04:00"]) == pytest.approx((5.1, 7.9), abs=0.05)
    assert found["peak_kss"] == max(course.values()) == course[found["peak_time"][11:16]]


def test_a_short_sleep_agrees_with_the_models_differential_equation():
    def rise(_, s):
        return 0.38136 * (14.3 - max(s[0], 12.2))

    def kss(hours):
        return kss_at(at(2, 16.8), [Interval(at(2, 6 - hours), at(2, 6))])

    short, full = (solve_ivp(rise, (0, it), [7.96], rtol=1e-8).y[0, -1] for it in (3, 8))
    remaining = 0.683  # of the difference, after 10.8 hours awake
    assert kss(3) - kss(8) == pytest.approx(0.6 * remaining * (full - short), abs=0.01)


def test_the_nap_that_is_offered_does_what_the_same_sleep_would():
    plain = forecast_of(*NIGHT, *SHIFT)
    nap = plain["naps"][-1]
    napped = forecast_of(*NIGHT, "--sleep", f"{nap['start']}/{nap['end']}", *SHIFT)
    assert napped["peak_kss"] == nap["peak_kss"] < plain["peak_kss"] - 0.3
    assert napped["naps"] == []


def test_a_nap_in_the_shift_leaves_a_gap_and_then_sleep_inertia():
    found = forecast_of(*NIGHT, "--sleep", "2026-03-03 02:00/02:40", *SHIFT)
    course = {point["time"][11:16]: point["kss"] for point in found["course"]}
    assert course["02:15"] is None
    assert course["02:40"] > course["02:00"] + 1


def test_the_chart_names_the_peak_a_nap_and_its_limits():
    shown = " ".join(hypnostream("forecast", *NIGHT, *SHIFT).stdout.split())
    for words in ("█", "Highest: 7.9", "With a nap", "group model", "not tested here at night"):
        assert words in shown


def test_a_scored_night_gives_the_sleep(tmp_path):
    (night := tmp_path / "night.txt").write_text("W\n" * 40 + "N2\n" * 960 + "W\n" * 20)
    assert "--woke" in refusal("forecast", "--night", night, *SHIFT)
    whole = forecast_of("--night", night, "--woke", "07:00", *SHIFT)
    assert whole == forecast_of(*NIGHT, *SHIFT)
    night.write_text("N2\n" * 240 + "W\n" * 480 + "N2\n" * 240)
    assert forecast_of("--night", night, "--woke", "07:00", *SHIFT)["peak_kss"] > whole["peak_kss"]
    night.write_text("N2\n" * 480 + "?\n" * 480)
    assert "unscored" in refusal("forecast", "--night", night, "--woke", "07:00", *SHIFT)


@pytest.mark.parametrize(
    "text",
    [
        "22:00/06:00",
        "2200-0600",
        "10pm to 6 AM",
        "22:00 – 06:00",
        "2026-03-02T22:00/06:00",
        "22:00/2026-03-03 6:00",
    ],
)
def test_a_shift_as_people_write_it(text):
    for now in (at(2, 21), at(3, 5)):
        assert next_interval(*halves(text), now) == Interval(at(2, 22), at(3, 6))


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (SHIFT, "--sleep"),
        ([*NIGHT, "--shift", "tonight"], "not START/END"),
        ([*NIGHT, "--shift", "2026-03-02 25:00/06:00"], "not a time"),
        ([*NIGHT, "--shift", "0001-01-01 05:00/06:00"], "not a time"),
        ([*NIGHT, "--shift", "2026-03-02 22:00/2026-03-02 06:00"], "not within 48 hours after"),
        ([*NIGHT, "--shift", "2026-04-02 22:00/06:00"], "hours awake"),
        ([*NIGHT, "--shift", "2026-03-01 08:00/16:00"], "No sleep begins before"),
        ([*NIGHT, "--shift", "2026-03-02 01:00/02:00"], "covers the whole shift"),
        ([*NIGHT, *NIGHT, *SHIFT], "overlap"),
    ],
)
def test_times_that_cannot_be_are_refused(flags, words):
    assert words in refusal("forecast", *flags)


def test_a_sleep_that_seems_left_out_is_warned_of():
    assert (
        "39 hours awake"
        in hypnostream("forecast", *NIGHT, "--shift", "2026-03-03 22:00/06:00").stderr
    )


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="needs a POSIX time zone")
def test_the_night_that_the_clocks_go_back_has_nine_hours():
    flags = ["--sleep", "23:00/07:00", "--shift", "2026-10-24 22:00/06:00", "--json"]
    done = hypnostream("forecast", *flags, env=os.environ | {"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"})
    assert len(json_lines(done.stdout)[0]["course"]) == 9 * 4 + 1


def test_the_desks_answers_give_the_same_forecast_as_the_times():
    def peak(*hours):
        sleeps = sleeps_of(Answers(None, *hours), now=at(2, 21))
        return forecast(sleeps, Interval(at(2, 22), at(3, 6))).course.peak_kss

    assert peak(8, 16, 14) == pytest.approx(forecast_of(*NIGHT, *SHIFT)["peak_kss"], abs=0.1)
    assert peak(8, 16, 4) < peak(8, 16, 14) < peak(8, 9, 14) < peak(0, 8, 38)
