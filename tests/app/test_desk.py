import signal
import time
from contextlib import closing
from datetime import datetime
from itertools import islice

import pytest
from rich.console import Console

from hypnostream import InputError
from hypnostream.dashboards.check.board import Banner, board
from hypnostream.desk.feed import HeadsetFeed
from hypnostream.desk.roster import Member, Roster
from hypnostream.desk.roster_status import roster_statuses, start_of_today
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.people.database import People
from hypnostream.streamer.stream import Chunk, StreamInfo
from support.command import refusal
from support.people import ENROLMENT, enrol_simulated, record, store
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
        ("Ann,1\nann,2", "Two lines"),
        ("Ann,01\nBo,1", "Two lines"),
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


def test_today_holds_only_real_checks_since_midnight_or_just_before():
    assert start_of_today(datetime(2026, 3, 2, 14)).replace(tzinfo=None) == datetime(2026, 3, 2)
    assert start_of_today(datetime(2026, 3, 2, 1)).replace(tzinfo=None) == datetime(2026, 3, 1, 19)
    store("0042"), record("Zoë Roy", time=datetime(2026, 1, 1))
    record("Zoë Roy", headset="simulator at 256 Hz"), enrol_simulated("Zoë Roy")
    found = roster_statuses(People(), Roster([ANN, ZOE]), ENROLMENT.setup).values()
    assert [(it.stored_as, it.enrolments, it.is_checked) for it in found] == [
        ("0042", 1, True),
        ("Zoë Roy", 0, False),
    ]
    assert (
        roster_statuses(People(), Roster([ANN]), ENROLMENT.setup, "this computer")[ANN].enrolments
        == 0
    )


@pytest.mark.parametrize("count", [3, 20, 90])
def test_the_board_fits_and_hides_no_warning(count):
    roster = Roster([Member(f"[bold]Driver {number} {'x' * 40}") for number in range(count)])
    record(roster.members[-1].name, "poor"), record(roster.members[-1].name, "good")
    everyone, console = (
        list(roster_statuses(People(), roster, None).values()),
        Console(width=80, height=24),
    )
    view = board(console, Banner("lsl", "", False, True), ["word " * 30], everyone, everyone)
    lines = ["".join(part.text for part in line) for line in console.render_lines(view)]
    assert len(lines) <= 22
    assert any("[bold]Driver" in line and "good, was POOR" in line for line in lines)
    assert f"1 of {count} checked today" in lines[1]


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
        desk.type("Took a later shift\r")
        desk.answer("Ann Lee POOR", "zoe")
        desk.answer("Enter alone takes 2", "")
        for question in QUESTIONS:
            desk.answer(question, "")
        desk.answer("now has 1 recording", "7")  # a badge picks the next person
        desk.wait_for("Has 1 enrolment")
        desk.type("\x1b")
        desk.wait_for("to enrol (1 of 3)")
        desk.process.send_signal(signal.SIGINT)
        assert desk.finish() == 0
        assert not any(word in desk.drawn.lower() for word in (b"theta", b"p_poor", b" db"))
    [check] = People().history()
    assert [action.text for action in check.actions] == ["Took a later shift"]
    with Terminal("shift") as desk:
        assert "1 of 2 checked today" in desk.wait_for("Who is next?")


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
