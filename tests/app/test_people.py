import csv
import shutil
import sqlite3
import sys
import time
from contextlib import closing
from datetime import datetime
from pathlib import Path

import pytest

from hypnostream import InputError
from hypnostream.models.quality.enrolment import Setup
from hypnostream.people import backup
from hypnostream.people.database import People
from hypnostream.people.names import find, person_id, suggestion
from hypnostream.people.period import Period
from hypnostream.people.summary import everyone
from support.browser import chromium
from support.command import hypnostream, json_lines, refusal
from support.people import ENROLMENT, execute, hours_ago, record, store
from support.privacy import is_private

# The first release (de1b552) wrote it, by one `enroll` and three `check`s on the simulator.
FORMAT_1 = Path(__file__).with_name("people_format_1.sqlite")
# 2ca1aaf wrote it, on the simulator. Ann Lee's first enrolment, and Bo's second, were sleepless.
FORMAT_2 = Path(__file__).with_name("people_format_2.sqlite")
WRITER = """
import sys
from hypnostream import SleepQuality
from hypnostream.people.database import People
for n in range(int(sys.argv[2])):
    result = SleepQuality(t=n, label=None, p_poor=None, basis="personal", reason="x" * 9000)
    result.person = sys.argv[1]
    People().record(result, "headset")
    print(n, flush=True)
"""
KILLED_MIGRATION = """
import os, sqlite3, sys
from hypnostream.people.database import People
def connect(*arguments, real=sqlite3.connect, **options):
    database = real(*arguments, **options)
    database.execute("PRAGMA cache_size = 0")  # so that changed pages reach the file early
    database.set_trace_callback(lambda statement: sys.argv[1] in statement and os._exit(9))
    return database
sqlite3.connect = connect
People().prepare()
"""


def test_only_the_owner_can_read_the_data(home, tmp_path):
    store("a")
    hypnostream("history", "--csv", tmp_path / "out.csv", "--report", tmp_path / "out.html")
    backup.back_up(People(), tmp_path / "out.sqlite")
    assert all(map(is_private, [home, *home.iterdir(), *tmp_path.glob("out.*")]))


def test_a_person_is_listed_exported_and_erased_with_a_trace_that_names_nobody(home, tmp_path):
    for person in ("Zoë d'Arc", "other"):
        People().add_action(store(person), f"{person} went home")
        People().note_attempt(person, f"{person} said 9")
    assert "Zoë d'Arc: 1 baseline, 1 check" in hypnostream("people").stdout
    [export] = json_lines(hypnostream("people", "export", "Zoe\u0308 d'Arc").stdout)
    assert export["baselines"][0]["spectra"] == {"Cz": [1] * 46}
    assert [check["person"] for check in export["checks"]] == ["Zoë d'Arc"]
    assert export["checks"][0]["actions"][0]["text"] == "Zoë d'Arc went home"
    hypnostream("people", "rename", "zoë d'arc", "Jo d'Arc")
    backup.back_up(People(), tmp_path / "copy")
    backup.restore(People(), tmp_path / "copy", pytest.fail)

    assert "--yes" in refusal("people", "erase", "Jo d'Arc")
    hypnostream("people", "erase", "Jo d'Arc", "--yes")
    assert [b"d'Arc" in path.read_bytes() for path in home.iterdir()] == [False, False]
    assert [(row["person"], row["checks"]) for row in everyone(People())] == [("other", 1)]
    assert [(it.kind, it.person) for it in People().audit_entries()] == [
        ("aborted check", None),
        ("aborted check", "other"),
        ("renamed", None),
        ("restored", None),
        ("erased", None),
    ]
    assert "Nobody has the ID" in refusal("history", "--person", "Jo d'Arc")


def test_a_renamed_person_keeps_everything_and_cannot_take_anothers_name():
    store("Ann"), store("Bo")
    with pytest.raises(InputError, match="'Bo' is another person's"):
        People().rename("Ann", "bo")
    People().rename("Ann", "ANN")
    assert [check.result.person for check in People().checks()] == ["ANN", "Bo"]
    assert len(People().enrolments("ANN")) == 1


def test_enrolments_are_listed_and_removed_one_by_one():
    store("a"), store("b"), store("a")
    listed = json_lines(hypnostream("people", "enrolments", "A", "--json").stdout)
    assert [each["number"] for each in listed] == [1, 3]
    assert "no enrolment 2" in refusal("people", "remove", "a", 2)
    hypnostream("people", "remove", "a", 1)
    assert [each.number for each in People().baselines()] == [2, 3]
    assert "removed enrolment" in hypnostream("history").stdout


def test_a_name_is_found_whatever_its_case_and_spacing_but_never_guessed():
    names = ["Ann Lee", "Straße", "JO", "jo", "José Núñez"]
    typed = ["ann  lee ", "ＡＮＮ ＬＥＥ", "STRASSE", "jo", "Ann Le", "Jose Nunez"]
    assert [find(text, names) for text in typed] == [*["Ann Lee"] * 2, "Straße", "jo", None, None]
    with pytest.raises(InputError, match="'JO' or 'jo'"):
        find("Jo", names)
    for text in ("Ann Le", "Lee, Ann", "ann", "Anne Lea"):
        assert suggestion(text, names) == " Did you mean 'Ann Lee'?"
    assert "José" in suggestion("Jose Nunez", names)
    assert suggestion("Bob Smith", names) == ""


@pytest.mark.parametrize("text", ["", "  ", "x" * 201, "\udcff"])
def test_what_cannot_be_an_id(text):
    with pytest.raises(InputError, match="cannot be an ID"):
        person_id(text)


def test_simulated_checks_are_no_part_of_the_record_of_real_ones():
    store("a"), record("a", "poor", headset="simulator at 256 Hz")
    assert (
        "a: 1 baseline, 1 check (simulated: 0 baselines, 1 check)" in hypnostream("people").stdout
    )
    shown = hypnostream("history", "--person", "a").stdout
    assert "1 check: 1 good. Simulated, and not counted, 1 check: 1 poor." in shown


def test_a_period_takes_its_days_whole_and_in_local_time():
    for day, hour in ((1, 23), (2, 0), (2, 23), (3, 0)):
        record("a", time=datetime(2026, 3, day, hour, 30))

    def numbers(since=None, until=None, last=None):
        return [it.number for it in Period.parse(since, until, last).of(People().history())]

    assert numbers("2026-03-02", "2026-03-02") == [2, 3]
    assert numbers("2026-03-02 06:00") == [3, 4]
    assert (numbers(until="2026-03-02", last=2), numbers(last=9)) == ([2, 3], [1, 2, 3, 4])
    assert len(json_lines(hypnostream("history", "--last", 1, "--json").stdout)) == 1
    assert "2026-03-31" in refusal("history", "--since", "03/04/2026")
    with pytest.raises(InputError, match="later than"):
        numbers("today", "yesterday")


def test_the_spreadsheet_holds_no_formula_and_replaces_no_file(tmp_path):
    names = ["=1+1", "@x", "-2", "+3", 'a,"b"\nc', "李"]
    for name in names:
        People().add_action(store(name), "=2")
    hypnostream("history", "--csv", path := tmp_path / "out.csv")
    with path.open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["person"] for row in rows] == [f"'{name}" for name in names[:4]] + names[4:]
    assert (rows[0]["theta_db"], rows[0]["action"]) == ("-1.5", "'=2")
    assert "new name" in refusal("history", "--csv", path)


def test_the_auditors_page_shows_what_was_done_and_keeps_text_as_text(tmp_path):
    People().add_action(record("<script>a()</script>", "poor"), "<b>Sent home</b>")
    record("Bo", "poor")
    People().note_attempt("Bo", "It was stopped.")
    hypnostream("history", "--report", page := tmp_path / "audit.html", "--since", "yesterday")
    shown = chromium(page, "--dump-dom")
    assert "<script" not in shown
    for words in ("&lt;b&gt;Sent home", "poor results: check 2.", "Aborted check", "screening aid"):
        assert words in shown


@pytest.mark.parametrize("damage", ["'{\"kind'", "'[]'", "x'ff00'", "'{}'", "7"])
def test_a_damaged_row_is_reported_and_the_rest_are_read(damage):
    store("a"), store("a")
    execute(f"UPDATE checks SET result = {damage} WHERE id = 1")
    execute(f"UPDATE baselines SET spectra = {damage} WHERE id = 2")
    people = People((warnings := []).append)
    assert [it.number for it in (*people.checks(), *people.baselines(), *people.checks())] == [
        2,
        1,
        2,
    ]
    assert [line.split(" is ")[0] for line in warnings] == ["Check 1 of 'a'", "Enrolment 2 of 'a'"]
    people.remove_enrolment("a", 2)


def test_writers_at_once_lose_nothing(spawn):
    writers = [spawn([sys.executable, "-c", WRITER, name, 40]) for name in "abc"]
    assert [writer.wait() for writer in writers] == [0] * 3
    assert [row["checks"] for row in everyone(People())] == [40] * 3


def test_a_kill_in_mid_write_loses_nothing_that_was_stored(spawn):
    for round_number in range(3):
        writer = spawn([sys.executable, "-c", WRITER, round_number, 10**6])
        writer.stdout.readline()
        time.sleep(0.05 + round_number / 100)
        writer.kill()
        confirmed = 1 + len(writer.stdout.readlines())
        assert len(People().checks(str(round_number))) in (confirmed, confirmed + 1)


def test_the_earliest_database_of_format_1_opens_whole(home):
    home.mkdir()
    with closing(sqlite3.connect(People().path)) as database:
        database.executescript(Path(__file__).with_name("people_format_1.sql").read_text("utf-8"))
    [enrolment] = People().enrolments("driver 7")
    assert enrolment.setup == Setup("simulator at 256 Hz", ("AF7",), "", "closed")
    assert enrolment.spectra["AF7"].shape == (46,)
    assert "poor" in hypnostream("history", "--person", "driver 7").stdout


@pytest.mark.everyday
def test_the_first_releases_database_is_migrated_whole_and_its_baseline_still_serves(home):
    home.mkdir()
    shutil.copy(FORMAT_1, People().path)
    before = json_lines("\n".join(result for [result] in execute("SELECT result FROM checks")))
    after = json_lines(hypnostream("history", "--json").stdout)
    assert execute("PRAGMA user_version") == [(3,)]
    assert [old | new for old, new in zip(after, before, strict=True)] == after
    assert all(check["simulated"] for check in after)
    hypnostream("check", "sim:deprived", "--person", "ANN LEE ", "--publish", "off", code=2)
    hypnostream("check", "sim:deprived", "--person", "Ann Lee", "--publish", "off", code=4)


def test_a_database_of_format_2_is_migrated_whole_and_its_baselines_are_repaired(home):
    home.mkdir()
    shutil.copy(FORMAT_2, People().path)
    tables = ("people", "baselines", "checks", "actions", "traces")
    before = {table: execute(f"SELECT * FROM {table}") for table in tables}
    assert "Took a later shift" in hypnostream("history").stdout
    for table, rows in before.items():
        assert [row[: len(rows[0])] for row in execute(f"SELECT * FROM {table}")] == rows
    assert [each.is_held for each in People().enrolments("Ann Lee")] == [True, False, False]
    assert [each.is_accepted for each in People().enrolments("Bo")] == [False, True]
    assert People().integrity().problems == []
    hypnostream("check", "sim:deprived", "--person", "Ann Lee", "--publish", "off", code=4)


@pytest.mark.parametrize("moment", ["CREATE TABLE actions", "INSERT INTO chain", "COMMIT"])
def test_a_kill_during_the_migration_leaves_the_old_format_whole(home, spawn, moment):
    home.mkdir()
    shutil.copy(FORMAT_1, People().path)
    assert spawn([sys.executable, "-c", KILLED_MIGRATION, moment]).wait() == 9
    assert Path(f"{People().path}-journal").exists()
    assert execute("PRAGMA user_version") == [(1,)]
    assert [check.result.label for check in People().checks()] == ["poor", "uncertain", None]
    assert len(People().enrolments("Ann Lee")) == 1


@pytest.mark.everyday
def test_a_backup_replaces_a_damaged_database_which_is_kept(home, tmp_path):
    store("a")
    hypnostream("people", "backup", copy := tmp_path / "copy.sqlite")
    People().path.write_bytes(damaged := b"not a database" * 100)
    assert "--yes" in refusal("people", "restore", copy)
    hypnostream("people", "restore", copy, "--yes")
    assert People().enrolments("a")[0].setup == ENROLMENT.setup
    assert [path.read_bytes() for path in home.glob("people-replaced-*")] == [damaged]


def test_a_restore_warns_of_erasures_that_it_undoes_and_takes_only_a_backup(tmp_path):
    store("a")
    backup.back_up(People(), copy := tmp_path / "copy.sqlite")
    People().erase("a")
    for content in (b"", b"names", copy.read_bytes()[:9000]):
        (tmp_path / "other").write_bytes(content)
        with pytest.raises(InputError, match="not a whole people database"):
            backup.restore(People(), tmp_path / "other", pytest.fail)
    assert People().names() == []
    backup.restore(People(), copy, (warnings := []).append)
    assert (People().names(), len(warnings)) == (["a"], 1)
    backup.restore(People(), FORMAT_1, pytest.fail)
    assert People().names() == ["Ann Lee", "ann lee"]


def test_a_newer_or_damaged_database_is_refused_and_left_alone():
    store("a")
    execute("PRAGMA user_version = 4")
    assert "newer release" in refusal("history")
    People().path.write_bytes(damaged := b"not a database" * 100)
    assert "damaged" in refusal("enroll", "--person", "a")
    assert People().path.read_bytes() == damaged


def test_an_emptied_database_is_not_taken_for_a_new_one():
    store("a")
    People().path.write_bytes(b"")
    for command in (["history"], ["people"], ["enroll", "--person", "a"]):
        assert "is empty" in refusal(*command)
    assert People().path.read_bytes() == b""


def test_a_kill_while_the_database_is_first_made_does_no_harm(spawn):
    assert spawn([sys.executable, "-c", KILLED_MIGRATION, "CREATE TABLE actions"]).wait() == 9
    store("a")
    assert [path.name for path in People().path.parent.iterdir()] == ["people.sqlite"]


@pytest.mark.parametrize("meanwhile", ["erased", "restored"])
def test_a_note_never_lands_on_another_persons_check(tmp_path, meanwhile):
    People().prepare()
    backup.back_up(People(), tmp_path / "copy")
    on_screen = record("Ann", "poor", hours_ago(1))
    if meanwhile == "erased":
        People().erase("Ann")
    else:
        backup.restore(People(), tmp_path / "copy", pytest.fail)
    record("Bo")
    with pytest.raises(InputError, match="no longer on record"):
        People().add_action(on_screen, "Sent home")
    assert [check.actions for check in People().checks()] == [[]]
