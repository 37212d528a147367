from itertools import groupby

import numpy as np
import pytest

import hypnostream
from hypnostream.devices.simulator import night_plan
from hypnostream.devices.source_spec import SIMULATOR_SPEED
from hypnostream.streamer.sources import limited
from support.files import source
from support.signals import gather, of_kind


@pytest.fixture(scope="module")
def first_cycle():
    return list(hypnostream.monitor("sim", speed=np.inf, duration=100 * 60))


def test_a_seed_decides_the_night():
    first, again, other = (gather(limited(source("sim", seed=n), 40))[1] for n in (1, 1, 2))
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_the_night_has_cycles_with_deep_sleep_early_and_rem_late():
    plan = night_plan(np.random.default_rng(0))
    early, late = plan[: len(plan) // 2], plan[len(plan) // 2 :]
    assert 7 < len(plan) / 120 < 9
    assert [stage for stage, _ in groupby(plan)].count("REM") == 5
    assert early.count("N3") > late.count("N3")
    assert early.count("REM") < late.count("REM")


@pytest.mark.realtime
def test_a_newcomer_sees_stages_change_within_half_a_minute(first_cycle):
    seen = {m.stage for m in of_kind("stage", first_cycle) if m.t <= 25 * SIMULATOR_SPEED}
    assert seen >= {"W", "N2"}
    assert first_cycle[0].simulated


def test_the_stages_shown_follow_the_plan(first_cycle):
    """Plumbing only: simulated EEG says nothing of accuracy."""
    shown = [message.stage for message in of_kind("stage", first_cycle)]
    plan = night_plan(np.random.default_rng(0))[: len(shown)]
    assert np.mean(np.equal(shown, plan)) > 0.8
    assert set(shown) >= {"W", "N2", "N3", "REM"}


def test_one_electrode_has_a_spell_of_bad_contact(first_cycle):
    bad = [m.signal for m in of_kind("bands", first_cycle) if set(m.signal) != {"good"}]
    assert bad.count(["good", "mains", "good", "good"]) == 240
    assert len(bad) < 250
