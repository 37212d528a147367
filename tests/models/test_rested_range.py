from dataclasses import replace

import numpy as np
import pytest

from hypnostream.checking.acquisition import resting_eeg_of
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.quality.baseline import baseline_for
from hypnostream.models.quality.model import choose_model
from hypnostream.models.quality.rested_days import measure_days, measure_fit
from hypnostream.models.quality.rested_range import LIMITS_BY_SHARE, RestedRange
from support.people import ENROLMENT
from support.reference import reference
from support.signals import MUSE

AT_REST = np.zeros((4, 3))


def verdict(change, enrolled=(AT_REST,), eyes="closed"):
    rested = RestedRange(np.array(enrolled))
    return choose_model(MUSE, eyes).judge_change(rested.change(AT_REST + change))


@pytest.mark.parametrize("eyes", ["closed", "open"])
def test_good_lies_within_the_rested_range_in_every_direction(eyes):
    assert verdict([0, 0, 0], eyes=eyes).label == "good"
    for change in (*(5 * np.eye(3)), *(-5 * np.eye(3)), [0, -5.7, -4.9], [[7], [0], [0], [-7]]):
        assert verdict(change, eyes=eyes).label != "good"
    assert "may be someone else" in verdict([0, -5.7, -4.9], eyes=eyes).reason


@pytest.mark.parametrize("eyes", ["closed", "open"])
def test_a_weaker_signal_does_not_clear_raised_theta_and_beta(eyes):
    changes = [np.array([theta, 0, beta]) for theta in range(8) for beta in range(5)]
    poor = [change for change in changes if verdict(change, eyes=eyes).label == "poor"]
    losses = 20 * np.log10([0.9, 0.8, 0.7, 0.6, 0.5])
    weaker = {verdict(change + loss, eyes=eyes).label for change in poor for loss in losses}
    assert weaker == {"poor", "uncertain"}


def test_the_persons_own_spread_sets_the_range():
    steady, varied = (
        [AT_REST + size * sign * np.eye(3)[1] for sign in (-1, 0, 1)] for size in (0, 2)
    )
    assert verdict([0, 2.8, 0], steady).distance > 1 > verdict([0, 2.8, 0], varied).distance


def test_a_baseline_survives_a_drifting_rate_but_not_another_unit():
    def on(rate, serial=""):
        return replace(ENROLMENT.setup, headset=f"Muse at {rate} Hz", serial=serial)

    first, second = (replace(ENROLMENT, setup=on(256, f"serial number {n}")) for n in (1, 2))
    assert baseline_for(on(250, "serial number 1"), [first, second]) == [first]
    assert baseline_for(on(256), [first, second]) == [second]
    assert (
        baseline_for(on(220), [first])
        == baseline_for(on(256), [replace(first, held_because="far")])
        == []
    )


@pytest.mark.slow
def test_real_days_strangers_and_fit_on_a_muse():
    muse, sittings = reference("data/muse"), []

    def sit(path):
        sittings.append(resting_eeg_of(path, "open"))
        return sittings[-1]

    figures = measure_days(muse, sit) | measure_fit(muse / "fit", replay_file)

    def percent(name, label):
        return int(figures[name][f"called_{label}"].split("%")[0])

    for share, limits in LIMITS_BY_SHARE.items():
        assert figures[f"limits for a share of {share}"] == limits._asdict()
        assert percent(f"own other days at a share of {share}", "good") >= 100 * (1 - share) - 3
    assert percent("stand-ins at a share of 0.4", "poor") <= 25
    assert percent("own other days, 3 enrolled", "good") >= 60
    assert percent("own other days, 3 enrolled", "poor") <= 10
    assert percent("on another's baseline", "good") <= 25
    assert figures["fit"]["good_kept"] >= 0.98
    assert figures["fit"]["bad_refused"] >= 0.8
    usable = [each.enrolment() for each in sittings if not each.obstacle]
    assert len(usable) >= 0.9 * len(sittings)
    assert all(one.repeats(other) == (one is other) for one in usable for other in usable)
