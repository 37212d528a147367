import itertools

import numpy as np
import pytest

from hypnostream import InputError
from hypnostream.models.quality.answers import Answers, hours_in
from hypnostream.models.quality.data import load_pairs
from hypnostream.models.quality.reaction import Responses
from hypnostream.models.quality.verdict import worst
from hypnostream.models.quality.vigilance import measure_lines
from support.reference import reference


def test_sleepiness_warns_from_7_and_is_poor_from_8():
    labels = [Answers(kss).sleepiness.label for kss in range(1, 10)]
    assert labels == ["good"] * 6 + ["uncertain", "poor", "poor"]


@pytest.mark.parametrize(
    ("hours", "points", "label"),
    [
        ((5, 12, 12), 0, "good"),
        ((4.5, 12, 2), 2, "uncertain"),
        ((4, 10, 13), 4 + 4 + 3, "poor"),
        ((8, 16, 18), 2, "uncertain"),
        ((0, None, None), 20, "poor"),
        ((None, 3, None), 8 + 18, "poor"),
        ((None, None, 24), 8, "poor"),
        ((2, 10, 24), 12 + 4 + 14, "poor"),
    ],
)
def test_prior_sleep_scores_4_2_and_1_points_an_hour(hours, points, label):
    line = Answers(None, *hours).prior_sleep
    assert (line.points, line.label) == (points, label)


@pytest.mark.parametrize(
    "hours",
    [
        (25, None, None),
        (8, 7, None),
        (1, 30, None),
        (8, 16, 999),
        (12, 20, 20),
        (9, 18, 16),
        (None, 30, 20),
        (8, None, 30),
    ],
)
def test_hours_that_cannot_be_are_refused(hours):
    with pytest.raises(InputError):
        Answers(None, *hours)


def test_hours_as_people_write_them():
    assert {hours_in(text) for text in ("6.5", "6,5", "6:30", "6h30", " 6.5 h")} == {6.5}
    for text in ("-1", "inf", "6:75", "1e1", ""):
        with pytest.raises(InputError):
            hours_in(text)


def test_no_line_clears_another():
    rank = {"good": 0, "uncertain": 1, None: 2, "poor": 3}
    for eeg, answer in itertools.product(rank, ("good", "uncertain", "poor")):
        assert rank[worst([eeg, answer])] == max(rank[eeg], rank[answer])


def test_reactions_are_judged_against_the_persons_own_speed():
    def label(seconds, rested=(4, 4.1, 2.5)):
        return Responses.of([seconds] * 50).against(rested).label

    assert [label(s) for s in (0.25, 0.28, 0.3, 0.15)] == ["good", "uncertain", "poor", "uncertain"]
    assert label(0.25, rested=()) == "uncertain"


@pytest.mark.parametrize("guess_at", np.arange(1.1, 4.4, 0.2))
def test_a_slow_person_cannot_pass_by_guessing(guess_at):
    waits = np.random.default_rng(0).uniform(1, 4, (200, 60))
    presses = np.clip(np.minimum(guess_at - waits, 0.32), 0, None)
    labels = [Responses.of(test.tolist()).against([4]).label for test in presses]
    assert labels.count("good") <= 10


def test_the_eeg_with_the_reaction_test_meets_its_targets_on_real_people():
    pairs = load_pairs(data := reference("data"))
    figures = measure_lines(data, pairs["quality-closed"], pairs["quality-open"])

    def share(name, label):
        return figures[name][f"called_{label}"].value

    assert share("sleepless, EEG and reaction", "poor") >= 0.5
    assert share("sleepless, EEG and reaction", "good") <= 0.1
    assert share("rested a month later, EEG", "poor") <= 0.1
