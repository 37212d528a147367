import pytest
from hypothesis import given
from hypothesis import strategies as st

from hypnostream.streamer.results.cycles import sleep_cycles, transitions
from hypnostream.streamer.results.hypnogram import STAGES


def night(text):
    """From runs such as "N2:30", in minutes."""
    runs = (run.split(":") for run in text.split())
    return [None if stage == "?" else stage for stage, n in runs for _ in range(int(2 * float(n)))]


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        ("W:5 N1:5 N2:60 REM:10 N1:2 N2:70 REM:20 W:9", [(10, 70, 80), (82, 152, 172)]),
        ("N2:60 REM:0.5 N2:60 REM:4.5 N2:60 REM:5", [(0, 60, 60.5), (60.5, 185, 190)]),
        ("N2:60 REM:5 N2:14.5 REM:5", [(0, 60, 84.5)]),
        ("N2:60 REM:5 N2:15 REM:5", [(0, 60, 65), (65, 80, 85)]),
        ("N2:60 REM:5 W:40 N2:5 REM:5", [(0, 60, 115)]),
        ("N2:2 REM:10 N2:60 REM:10", [(0, 72, 82)]),
        ("N2:60 REM:10 N2:20 W:30", [(0, 60, 70), (70, 90, 90)]),
        ("N2:60 REM:10 N2:14 ?:30", [(0, 60, 70)]),
        ("W:60 N1:30", []),
    ],
)
def test_cycles_follow_feinberg_and_floyd(runs, expected):
    found = sleep_cycles(night(runs))
    assert [(it.nrem.start / 2, it.rem.start / 2, it.rem.stop / 2) for it in found] == expected


@given(st.lists(st.tuples(st.sampled_from([*STAGES, None]), st.integers(1, 60)), max_size=30))
def test_cycles_do_not_overlap_and_only_the_last_lacks_rem(runs):
    stages = [stage for stage, count in runs for _ in range(count)]
    cycles = sleep_cycles(stages)
    epochs = [epoch for cycle in cycles for epoch in cycle.epochs]
    assert epochs == sorted(set(epochs))
    assert all(stages[cycle.nrem.start] in ("N2", "N3") for cycle in cycles)
    assert all(stages[cycle.rem[0]] == stages[cycle.rem[-1]] == "REM" for cycle in cycles[:-1])


def test_no_transition_is_counted_across_unscored_time():
    assert transitions(["W", "W", "N1", None, "N2", "N2"]) == {
        ("W", "W"): 1,
        ("W", "N1"): 1,
        ("N2", "N2"): 1,
    }
