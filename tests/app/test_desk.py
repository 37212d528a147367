import shutil
import signal
import sqlite3
import time
from contextlib import closing
from datetime import datetime
from itertools import islice
from pathlib import Path

import pytest
from rich.console import Console

from hypnostream import InputError
from hypnostream.dashboards.check.board import Banner, board
from hypnostream.desk.feed import HeadsetFeed
from hypnostream.desk.roster import Member, Roster
from hypnostream.desk.roster_status import roster_statuses
from hypnostream.desk.settings import Settings
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.people.database import People
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.command import refusal
from support.people import ENROLMENT, enrol_simulated, hours_ago, record, store
from support.signals import MUSE
from support.terminal import Terminal, needs_a_terminal

ANN, ZOE = Member("Ann Lee", ("0042",)), Member("Zoë Roy", ("7",))
QUESTIONS = ("Sleepiness, 1", "last 24 hours", "last 48 hours", "been awake")


def roster_of(tmp_path, text, encoding="utf-8"):
    (tmp_path / "roster.csv").write_bytes(text.encode(encoding))
    return Roster.read(tmp_path / "roster.csv")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("name,badge\nAnn Lee,0042\nZoë Roy,7\n", "utf-8"),
        ("No,Name,Badge\n1,Ann Lee,0042\n2,Zoë Roy,7", "utf-8"),
        ("1,Ann Lee,0042\n2,Zoë Roy,7", "utf-8"),
        ("sep=;\r\nBadge No.;Depot;Driver\r\n0042;A;Ann Lee\r\n;;\r\n7;B;Zoë Roy\r\n", "cp1252"),
        ("Monday\nSurname\tFirst name\tStaff ID\nLee\tAnn\t0042\nRoy\tZoë\t7", "utf-16"),
        ('# early shift\n"Ann Lee", 0042\n\n7,Zoë Roy\n7,Zoë Roy\n', "utf-8-sig"),
    ],
)
def test_a_roster_as_people_save_it(tmp_path, text, encoding):
    assert roster_of(tmp_path, text, encoding).members == [ANN, ZOE]


@pytest.mark.parametrize("heading", ["", "Name\n"])
def test_a_plain_list_keeps_its_commas_and_numbers(tmp_path, heading):
    names = ["Lee, Ann", "driver 7", "D-12", "李"]
    assert [it.name for it in roster_of(tmp_path, heading + "\n".join(names)).members] == names


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,badge\n", "names nobody"),
        ("name,depot\nJo Li,North\nJo Li,South", "Give each person a code"),
        ("Ann,01\nBo,1", "Two lines"),
        ("Jo Li\nBo\njo li", "Give each person a code"),
        ("name,badge\nJo Li,1\nJo Li,", "Give each person a code"),
        ("No,name\n1,Jo Li\n2,Jo Li", "Give each person a code"),
        ("name,badge\n\nLee, Ann,0042", "Line 3 of roster.csv has 3 cells"),
        ("name,badge,depot\nLee, Ann,0042", "quotation marks"),
        ("name;card\nAnn;1,23457E+11", "rounded"),
        ("PK\x03\x04", "Save it as text"),
    ],
)
def test_a_roster_that_could_pick_the_wrong_person_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        roster_of(tmp_path, text)


def test_only_a_whole_name_or_badge_is_sure():
    roster = Roster([ANN, ZOE])
    typed = ("ann lee", "42", "00042", "4", "ann")
    assert [roster.exactly(text) for text in typed] == [ANN, ANN, ANN, None, None]
    assert [roster.like(text) for text in ("zoe", "e", "4")] == [[ZOE], [ANN, ZOE], []]


def test_namesakes_with_badges_are_two_people_even_after_one_has_left(tmp_path):
    store("Jo Li")
    roster = roster_of(tmp_path, "name,badge\nJo Li,0042\nJo Li,7")
    assert (roster.exactly("jo li"), len(roster.like("jo li"))) == (None, 2)
    statuses = roster_statuses(People(), roster, 8, None).values()
    assert [(it.stored_as, it.checks) for it in statuses] == [("Jo Li (42)", []), ("Jo Li (7)", [])]
    store("Jo Li (42)")
    [status] = roster_statuses(People(), roster_of(tmp_path, "Jo Li,42"), 8, None).values()
    assert status.stored_as == "Jo Li (42)"


@pytest.mark.parametrize(
    "text",
    [
        "name,shift start,shift end\nAnn,22:00,06:00",
        "Driver;Shift\nAnn;2200-0600",
        "name,badge,date,from,to\nAnn,1,2026-03-01,9:00,17:00\nAnn,1,2026-03-02,10 PM,6 AM",
    ],
)
def test_a_rosters_shift_times(tmp_path, text):
    [member] = roster_of(tmp_path, text).members
    shift = member.next_shift(datetime(2026, 3, 2, 21).astimezone())
    assert (shift.start.replace(tzinfo=None), shift.hours) == (datetime(2026, 3, 2, 22), 8)


def test_times_that_cannot_be_read_cost_only_the_forecast(tmp_path):
    roster = roster_of(tmp_path, "name,start,end\nAnn,06:00,25:00\nBo,off,off")
    assert [member.shifts for member in roster.members] == [(), ()]
    [warning] = roster.warnings
    assert warning.startswith("Line 2 of roster.csv gets no forecast. '25:00'")


def test_only_real_checks_that_are_still_valid_count():
    store("0042"), record("Zoë Roy", time=hours_ago(21.6)), record("Zoë Roy", time=hours_ago(-30))
    record("Zoë Roy", headset="simulator at 256 Hz"), enrol_simulated("Zoë Roy")

    def found(*rules):
        statuses = roster_statuses(People(), Roster([ANN, ZOE]), *rules).values()
        return [(it.stored_as, it.baseline.recordings, it.is_checked) for it in statuses]

    assert found(8, ENROLMENT.setup) == [("0042", 1, True), ("Zoë Roy", 0, False)]
    assert found(22, ENROLMENT.setup, ["this computer"]) == [
        ("0042", 0, True),
        ("Zoë Roy", 0, True),
    ]


@pytest.mark.parametrize("count", [3, 20, 90])
def test_the_board_fits_and_hides_no_warning(count):
    roster = Roster([Member(f"[bold]Driver {number} {'x' * 40}") for number in range(count)])
    record(roster.members[-1].name, "poor"), record(roster.members[-1].name, "good")
    everyone, console = (
        list(roster_statuses(People(), roster, 8, None).values()),
        Console(width=80, height=24),
    )
    view = board(console, Banner("lsl", "", False, True), ["word " * 30], everyone, everyone)
    lines = ["".join(part.text for part in line) for line in console.render_lines(view)]
    assert len(lines) <= 22
    assert any("[bold]Driver" in line and "good, was POOR" in line for line in lines)
    assert f"1 of {count} checked" in lines[1]


def test_the_first_time_needs_a_source_a_roster_and_a_terminal(tmp_path):
    assert "--roster FILE" in refusal("shift", "sim")
    roster_of(tmp_path, "Ann")
    assert "needs a terminal" in refusal("shift", "sim", "--roster", tmp_path / "roster.csv")


@needs_a_terminal
def test_a_morning_at_the_desk_and_the_next_without_flags(tmp_path):
    roster_of(tmp_path, "name,badge\nAnn Lee,0042\nZoë Roy,7\n")
    enrol_simulated("ann lee", 3)
    flags = ["--roster", tmp_path / "roster.csv", "--speed", "max", "--publish", "off"]
    with Terminal("shift", "sim", *flags) as desk:
        assert "Ann Lee not checked Zoë Roy to enrol (0 of 3)" in desk.wait_for("Who is next?")
        desk.type("Anne Lea\r")
        desk.answer("Did you mean 'Ann Lee'?", "0042")
        for question, answer in zip(QUESTIONS, (8, 4, 9, 14), strict=True):
            desk.answer(question, answer)
        card = desk.wait_for("What was done")
        assert all(words in card for words in ("POOR", "Says 8 of 9", "screening aid", "╰─"))
        desk.type("9999\r")
        desk.answer("looks like a badge", "o Took a later shift")
        desk.answer("Other duties. Supervisor's name", "")
        desk.answer("needs the supervisor's name", "Di")
        desk.answer("Ann Lee POOR", "zoe")
        desk.answer("Enter alone takes 2", "")
        for question in QUESTIONS:
            desk.answer(question, "")
        desk.answer("now has 1 recording", "7")  # a badge picks the next person
        desk.wait_for("has 1 enrolment")
        desk.type("\x1b")
        desk.wait_for("to enrol (1 of 3)")
        desk.process.send_signal(signal.SIGINT)
        assert desk.finish() == 0
        assert not any(word in desk.drawn.lower() for word in (b"theta", b"p_poor", b" db"))
    [check] = People().history()
    assert [str(action) for action in check.actions] == ["Other duties: Took a later shift (Di)"]
    with Terminal("shift") as desk:
        assert "1 of 2 checked" in desk.wait_for("Who is next?")


def test_the_headset_stays_connected_and_keeps_nothing_for_the_next_wearer(outlet):
    sender = outlet(labels=MUSE)
    with closing(HeadsetFeed(SourceSpec.parse(outlet.source))) as headset:
        for _ in range(2):
            with closing(headset.signal()) as events:
                info = next(event for event in events if isinstance(event, StreamInfo))
                [first] = islice(events, 1)
            assert (info.channels, type(first), first.gap) == (MUSE, Chunk, 0)
            sender.change(silent=True)
            while not headset.outage:
                time.sleep(0.1)
            sender.change(silent=False)


def open_desk(tmp_path, *flags, roster="name,badge\nAnn Lee,0042\nZoë Roy,7\n"):
    roster_of(tmp_path, roster)
    return Terminal("shift", *flags, "--roster", tmp_path / "roster.csv", "--publish", "off")


def answer_all(desk, *answers):
    for question, answer in zip(QUESTIONS, answers, strict=True):
        desk.answer(question, answer)


@needs_a_terminal
def test_neither_skipping_nor_stopping_hides_a_warning(tmp_path):
    enrol_simulated("Ann Lee", 3), enrol_simulated("Zoë Roy", 3)
    with open_desk(tmp_path, "sim", "--speed", "max", "--quick") as desk:
        desk.answer("Who is next?", "0042")
        answer_all(desk, 7, 8, 16, 2)
        desk.answer("What was done", "0042")
        desk.answer("Check again", "1")
        answer_all(desk, "", "", "", "")
        card = desk.wait_for("What was done")
        assert all(
            it in card for it in ("Not answered. Sleepiness", "Uncertain at", "Says 7", "╰─")
        )
        desk.type("7\r")
        desk.answer("Sleepiness", 9)
        desk.answer("last 24 hours", 2)
        desk.wait_for("last 48 hours")
        desk.type("\x1b")
        desk.answer("Zoë Roy not finished, was POOR", "7")
        answer_all(desk, 2, 8, 16, 2)
        desk.answer("Says 9 of 9", "")
        shown = desk.wait_for("Who is next?")
        assert "Ann Lee good, was uncertain, skipped 4 Zoë Roy good, was POOR" in shown
    assert all(check.result.clean_seconds < 180 for check in People().checks())


@needs_a_terminal
def test_a_desk_without_eeg_forecasts_the_shift_and_outlasts_a_locked_database(tmp_path):
    start, end = (f"{hours_ago(it).astimezone():%H:%M}" for it in (-1, -9))
    (tmp_path / "site.toml").write_text("forecast_limit = 2")
    flags = ["--no-eeg", "--policy", tmp_path / "site.toml"]
    with open_desk(tmp_path, *flags, roster=f"name,start,end\nAnn,{start},{end}\nBo,,") as desk:
        desk.answer("NO EEG", "Ann")
        desk.answer("Sleepiness", "3\r8\r16")
        desk.wait_for("been awake")
        with closing(sqlite3.connect(People().path, isolation_level=None)) as other:
            other.execute("BEGIN EXCLUSIVE")
            desk.type("2\r")
            desk.wait_for("has not been stored yet")
            other.execute("ROLLBACK")
            desk.type("\r")
            assert "forecast to reach" in desk.wait_for("What was done")
            other.execute("BEGIN EXCLUSIVE")
            desk.type("\r")
            desk.wait_for("may be out of date")
        desk.type("Bo\r")
        answer_all(desk, 3, 8, 16, 2)
        desk.answer("What was done", "")
        desk.wait_for("Ann uncertain, no EEG Bo good, no EEG")
    assert [shift.person for shift in People().shifts()] == ["Ann"]


@needs_a_terminal
def test_a_rehearsal_keeps_the_first_releases_real_settings(tmp_path, home):
    home.mkdir()
    shutil.copy(Path(__file__).with_name("desk_first_release.json"), home / "desk.json")
    with open_desk(tmp_path, "sim", "--no-reaction") as desk:
        assert "is gone" in desk.wait_for("Who is next?")
    kept = Settings.remembered()
    assert (kept.source, kept.roster, kept.reaction) == ("lsl:Muse", "drivers.csv", True)
