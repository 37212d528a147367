"""Random nights in every format, and each kind of trouble that hypnograms bring."""

import gzip
import json
import zipfile
from datetime import datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.errors import InputError
from support.hypnograms import (
    AASM,
    FORMATS,
    ISO,
    START,
    WITH_A_START,
    at,
    epochs,
    lines,
    runs,
    written,
)

_RUNS = st.lists(st.tuples(st.sampled_from(list(AASM)), st.integers(1, 60)), max_size=25)
_CORE = [("W", 3), ("N1", 1), ("N2", 7), ("N3", 2), ("N2", 1), ("REM", 4)]
nights = st.tuples(_RUNS, _RUNS).map(
    lambda parts: [stage for stage, n in (*parts[0], *_CORE, *parts[1]) for _ in range(n)]
)
NIGHT = ["W"] * 9 + ["N1"] * 4 + ["N2"] * 80 + ["N3"] * 45 + ["N2"] * 7 + ["REM"] * 31 + ["W"] * 4


@pytest.fixture
def read(tmp_path):
    def from_text(text, name="a.csv", **options):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return read_hypnogram(tmp_path / name, **options)

    return from_text


@pytest.mark.parametrize("name", FORMATS)
@given(night=nights)
@settings(max_examples=10)
@pytest.mark.slow
def test_a_random_night_comes_back_as_it_was_written(tmp_path, name, night):
    found = read_hypnogram(written(tmp_path, name, night))
    assert (found.stages, found.warnings) == (night, [])
    assert (found.start and found.start.time()) == (START.time() if name in WITH_A_START else None)


def test_what_mne_itself_saves(tmp_path):
    pytest.importorskip("pandas", reason="MNE writes its CSV with pandas")
    mne = pytest.importorskip("mne", reason="MNE comes with the formats extra")
    onsets, durations, stages = zip(*runs(NIGHT)[1:], strict=True)
    for name, start in (("a.txt", None), ("b.csv", None), ("c.csv", "2024-03-15 23:10:00.0")):
        mne.Annotations(onsets, durations, stages, start).save(tmp_path / name)
        found = read_hypnogram(tmp_path / name)
        assert found.fitted_to(len(NIGHT), START)[0] == [None] * 9 + NIGHT[9:]


@pytest.mark.parametrize("length", [1, 20])
def test_shorter_epochs_go_to_the_stage_that_fills_most_of_ours(read, length):
    starts = range(0, 30 * len(NIGHT), length)
    labels = [NIGHT[(start + length // 2) // 30] for start in starts]
    timed = "\n".join(f"{start}\t{label}" for start, label in zip(starts, labels, strict=True))
    assert read(f"onset\tstage\n{timed}").stages == NIGHT
    assert read("\n".join(labels), epoch_length=length).stages == NIGHT
    assert read(f"# Epoch length: {length}\n" + "\n".join(labels)).stages == NIGHT


def test_a_list_by_the_second_is_known_by_its_runs_and_a_blocky_night_is_not_mistaken(read):
    by_second = read("\n".join(stage for stage in NIGHT for _ in range(30)))
    assert (by_second.stages, len(by_second.warnings)) == (NIGHT, 1)
    blocky = [stage for stage in ("W", "N2", "N3", "REM", "W") for _ in range(60)]
    assert read("\n".join(blocky)).stages == blocky


@pytest.mark.parametrize("style", [ISO, "%H:%M:%S", "%d.%m.%Y %H:%M"])
@pytest.mark.parametrize(
    ("start", "shift"),
    [(datetime(2024, 3, 31, 1, 20), 3600), (datetime(2024, 10, 27, 2, 20), -3600)],
)
def test_both_clock_changes(read, style, start, shift):
    def local(t):
        return at(t + shift * (t >= 2400), style, start)

    found = read(lines("time,stage\n", lambda t, d, s: f"{local(t)},{s}")(NIGHT))
    assert (found.stages, len(found.warnings)) == (NIGHT, 1)
    if "%S" in style:
        by_runs = lines("time,duration,stage\n", lambda t, d, s: f"{local(t)},{d},{s}", runs)
        assert read(by_runs(NIGHT)).stages == NIGHT


def test_a_clock_change_in_times_with_their_zone_needs_no_guess(read):
    def local(t):
        return (
            at(t + 3600 * (t >= 2400), ISO, datetime(2024, 3, 31, 1, 20))
            + f"+0{1 + (t >= 2400)}:00"
        )

    found = read(lines("time,stage\n", lambda t, d, s: f"{local(t)},{s}")(NIGHT))
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_an_hour_without_rows_on_an_ordinary_night_stays_unscored(read):
    start = datetime(2024, 1, 17, 1, 20)
    text = lines("time,stage\n", lambda t, d, s: f"{at(t + 3600 * (t >= 2400), ISO, start)},{s}")
    assert read(text(NIGHT)).stages == NIGHT[:80] + [None] * 120 + NIGHT[80:]


@pytest.mark.parametrize("name", ["american.csv", "german.csv", "french.csv", "serials.csv"])
def test_more_than_a_day(tmp_path, name):
    assert read_hypnogram(written(tmp_path, name, NIGHT * 40)).stages == NIGHT * 40


@pytest.mark.parametrize("event", ["Arousal", "Artifact", "Whatever", "Wake", "2"])
@pytest.mark.parametrize("has_durations", [True, False])
def test_an_event_inside_a_stage_does_not_end_it(read, event, has_durations):
    if event == "Wake" and not has_durations:
        event = "Lights on"
    rows = sorted([*runs(NIGHT), (607, 4, event), (3011, 2, event)])
    kept = slice(None) if has_durations else slice(None, None, 2)
    table = [("onset", "duration", "stage"), *rows, (5370, 30, "W")]
    found = read("\n".join(",".join(map(str, row[kept])) for row in table))
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_an_unknown_label_is_named_and_can_be_explained(read):
    night = ["Light" if stage == "N2" else stage for stage in NIGHT]
    timed = "onset,duration,stage\n" + "\n".join("{},{},{}".format(*run) for run in runs(night))
    found = read(timed)
    assert found.stages == [None if stage == "N2" else stage for stage in NIGHT]
    assert "'Light'" in found.warnings[0]
    with pytest.raises(InputError, match=r"'Light'.*--scoring Light="):
        read("\n".join(night))
    assert read(timed, scoring="light=N2").stages == NIGHT
    assert read("\n".join(night), scoring="Light=N2").stages == NIGHT


@pytest.mark.parametrize("first", ["L", "?", "#N/A", '""', "-1"])
def test_a_leading_row_that_is_unscored_keeps_its_place(read, first):
    assert read("\n".join([first, first, *NIGHT])).stages == [None, None, *NIGHT]


def test_no_leading_row_is_dropped_without_a_word(read):
    with pytest.raises(InputError, match="'X'"):
        read("\n".join(["X", "X", *NIGHT]))
    assert "'Night of bed 3'" in read("\n".join(["Night of bed 3", *NIGHT])).warnings[0]
    numbered = "\n".join(f"{n},{stage}" for n, stage in enumerate(["X", *NIGHT]))
    with pytest.raises(InputError, match="'X'"):
        read(numbered)
    timed = "\n".join(f"{at(t)},{stage}" for t, _, stage in epochs(["X", "X", *NIGHT]))
    assert read(timed).stages == [None, None, *NIGHT]


def test_numbers_from_1_get_a_warning_and_a_way_to_say_so(read):
    text = "\n".join(str(AASM[stage] + 1) for stage in NIGHT)
    assert "No 0 occurs" in read(text).warnings[0]
    found = read(text, scoring="1=W,2=N1,3=N2,4=N3,5=REM")
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_a_bids_sidecar_says_what_the_numbers_mean(read, tmp_path):
    levels = {"1": "Wake", "2": "N1", "3": "N2", "4": "N3", "5": "REM"}
    (tmp_path / "a_events.json").write_text(json.dumps({"value": {"Levels": levels}}))
    rows = "".join(f"{t}\t{d}\t{AASM[s] + 1}\n" for t, d, s in epochs(NIGHT))
    found = read(f"onset\tduration\tvalue\n{rows}", "a_events.tsv")
    assert (found.stages, found.warnings) == (NIGHT, [])


def test_visbrains_numbers_are_read_by_their_description(read, tmp_path):
    (tmp_path / "a_description.txt").write_text("time 10\nW 4\nN1 3\nN2 2\nN3 1\nREM 0\nArt -1")
    assert read("".join(f"{4 - AASM[stage]}\n" * 3 for stage in NIGHT), "a.txt").stages == NIGHT


def two_scorers(layout, one, other):
    theirs = NIGHT[::-1]
    if layout == "columns":
        return f"epoch,{other},{one}\n" + "".join(
            f"{n},{theirs[n]},{s}\n" for n, s in enumerate(NIGHT)
        )
    if layout == "json":
        return json.dumps({other: theirs, one: NIGHT})
    rows = [(*run, who) for night, who in ((NIGHT, one), (theirs, other)) for run in runs(night)]
    return "onset,duration,stage,by\n" + "".join("{},{},{},{}\n".format(*row) for row in rows)


@pytest.mark.parametrize("layout", ["columns", "rows", "json"])
def test_of_two_scorers_the_humans_is_taken_or_the_user_is_asked(read, layout):
    found = read(text := two_scorers(layout, "manual", "auto"))
    assert (found.stages, found.scorer) == (NIGHT, "manual")
    assert "Taking 'manual'" in found.warnings[0]
    chosen = read(text, column="Auto")
    assert (chosen.stages, chosen.warnings) == (NIGHT[::-1], [])
    with pytest.raises(InputError, match=r"'scorer_1'.*--column"):
        read(two_scorers(layout, "scorer_1", "scorer_2"))
    with pytest.raises(InputError):
        read(text, column="nobody")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("onset,duration,stage\n0,30,W\n0,30,N2\n30,30,N2", "two stages at 0 s"),
        ("onset,stage\n0,W\n2,N1\n3,N2\n9,N3\n12,REM", "--epoch-length 30"),
        ("onset,stage\n0,W\nsoon,N1\n900,N2", "'soon N1'"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
        ("<html></html>", "looks like a web page"),
    ],
)
def test_what_is_unclear_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_spreadsheets_error_in_a_time_is_mended_from_its_neighbours(read):
    rows = [f"{at(t, ISO)},{stage}" for t, _, stage in epochs(NIGHT)]
    rows[0], rows[13] = "#DIV/0!,W", "#####,N2"
    found = read("\n".join(["time,stage", *rows, "Total,180"]))
    assert (found.stages, found.start, len(found.warnings)) == (NIGHT, START, 1)


def test_a_packed_hypnogram(tmp_path):
    plain = written(tmp_path, "utime.ids", NIGHT)
    (tmp_path / "a.ids.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(plain, "../night/a.ids")
    for name in ("a.ids.gz", "a.zip"):
        assert read_hypnogram(tmp_path / name).stages == NIGHT
