"""The auditor's summary, and the hash chain."""

from dataclasses import replace
from datetime import date, timedelta

import pytest

from hypnostream.people import backup
from hypnostream.people.database import People
from hypnostream.people.period import Period
from hypnostream.people.summary import summaries
from hypnostream.streamer.results.check_history import RosteredShift
from support.browser import chromium
from support.command import hypnostream
from support.people import ENROLMENT, execute, hours_ago, record, store


def shift(person, began_hours_ago):
    check_from, start, end = (
        hours_ago(began_hours_ago + it).replace(microsecond=0) for it in (8, 0, -8)
    )
    return RosteredShift(person, check_from, start, end, has_times=True, is_simulated=False)


def expect(*shifts):
    People().expect_checks("roster", shifts, simulated=False)


@pytest.fixture
def records():
    for person in ("Ann", "Bo", "Cy"):
        People().add_action(store(person), "", "sent home", "Di")
        People().note_attempt(person, "Stopped.", label="poor")
        expect(shift(person, 1))


def test_the_programs_own_changes_leave_the_chain_whole(records, tmp_path):
    people = People()
    people.rename("Ann", "Anne")
    people.accept_enrolment("Anne", 1)
    people.remove_enrolment("Cy", 3)
    people.note_attempt("Cy", "Again.", replacing=3)
    backup.back_up(people, tmp_path / "copy")
    backup.restore(people, tmp_path / "copy", pytest.fail)
    people.erase("Bo")
    assert people.integrity().problems == []
    assert hypnostream("history").stderr == ""


@pytest.mark.parametrize(
    ("statements", "problem"),
    [
        (["UPDATE checks SET result = replace(result, 'good', 'poor')"], "Check 1 was altered"),
        (["UPDATE checks SET person = 1 WHERE id = 2"], "Check 2 was altered"),
        (["DELETE FROM checks WHERE id = 3"], "Check 3 was removed"),
        (["DELETE FROM traces WHERE id = 2"], "Audit entry 2 was removed"),
        (["UPDATE actions SET supervisor = 'Ed' WHERE id = 1"], "note 1 was altered"),
        (["UPDATE people SET name = 'Ed' WHERE id = 2"], "Person 2 was altered"),
        (
            ["INSERT INTO checks (headset, result) SELECT headset, result FROM checks"],
            "4 was added",
        ),
        (
            [
                "DELETE FROM checks WHERE id = 1",
                "DELETE FROM chain WHERE record = 'checks' AND number = 1",
            ],
            "broken",
        ),
        (
            [
                "DELETE FROM shifts WHERE id = 3",
                "DELETE FROM chain WHERE id = (SELECT max(id) FROM chain)",
            ],
            "17 of its 18",
        ),
        (["DROP TABLE chain"], "chain was removed"),
    ],
)
def test_a_change_from_outside_is_reported(records, tmp_path, statements, problem):
    for statement in statements:
        execute(statement)
    done = hypnostream("history", "--report", tmp_path / "a.html")
    assert problem in done.stderr
    assert problem in (page := (tmp_path / "a.html").read_text("utf-8"))
    assert "intact" not in page


def test_a_later_change_by_the_program_does_not_cover_one_up(records):
    execute("UPDATE baselines SET clean_seconds = 7 WHERE id = 1")
    People().accept_enrolment("Ann", 1)
    assert People().integrity().problems == ["Enrolment 1 was altered."]


def test_one_periods_last_hash_is_the_next_ones_first(records):
    first = People().integrity().hash_after
    [[time]] = execute("SELECT max(time) FROM chain")
    hypnostream("history")  # lets a millisecond pass
    record("Ann")
    later = People().integrity(since=Period.parse(time, None, None).since)
    assert first == later.hash_before != later.hash_after


def test_the_summary_has_totals_repeated_warnings_missed_checks_and_overdue_enrolments(tmp_path):
    for days, label in ((30, "poor"), (5, "poor"), (4, "uncertain"), (3, "good"), (1, "poor")):
        record("Ann", label, hours_ago(24 * days))
    for days in (1, 2, 3):
        People().enrol("<Bo>", replace(ENROLMENT, day=date.today() - timedelta(days)))
    record("<Bo>", "good", hours_ago(50))
    record("<Bo>", None, hours_ago(26))
    expect(shift("<Bo>", 49), shift("<Bo>", 25), shift("<Bo>", -1))

    bo, ann = summaries(People(), None, Period())
    assert ann.totals == {"good": 1, "uncertain": 1, "poor": 3}
    assert (len(ann.repeated_warnings), ann.is_enrolment_overdue) == (2, True)
    assert (bo.rostered, len(bo.missed), bo.baseline.is_complete) == (2, 1, True)
    assert summaries(People(), "<Bo>", Period(since=hours_ago(10)))[0].missed == []

    People().add_action(People().checks("Ann")[-1], "By taxi", "sent home", "<i>Di")
    hypnostream("history", "--report", page := tmp_path / "audit.html")
    shown = chromium(page, "--dump-dom")
    order = ["&lt;Bo&gt;", "1 shift", "On 2 days", "Enrolment overdue", "Sent home.", "&lt;i&gt;Di"]
    assert [shown.index(it) for it in order] == sorted(shown.index(it) for it in order)


def test_a_shift_that_is_taken_off_the_roster_before_it_begins_is_not_missed():
    begun, ahead = shift("Ann", 1), shift("Bo", -1)
    expect(begun, ahead), expect(begun, ahead)
    assert People().shifts() == [begun, ahead]
    expect()
    assert People().shifts() == [begun]


def test_the_trend_follows_the_result_and_not_the_eeg_alone():
    record("Ann", "good", p_poor=0.4)
    for day in range(7):
        record("Ann", "poor", p_poor=0.4 - day / 20)
    assert "▁███████" in hypnostream("history", "--person", "Ann").stdout


def test_a_person_can_take_the_id_that_the_roster_has_begun_to_use_for_them():
    store("Jo Li")
    expect(shift("Jo Li (42)", 1))
    hypnostream("people", "rename", "Jo Li", "Jo Li (42)")
    [summary] = summaries(People(), None, Period())
    assert (summary.person, len(summary.checks), summary.rostered) == ("Jo Li (42)", 1, 1)
    assert People().integrity().problems == []
