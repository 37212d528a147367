"""Files that name stages are not taken for hypnograms on that account."""

import pickle

import pytest

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.errors import InputError
from support.command import hypnostream, refusal

MINUTES = {"W": 30.5, "N1": 20, "N2": 200, "N3": 90, "REM": 100}
STAGES = list(MINUTES)
EVENTS = [(61 * n + n * n % 29, STAGES[n // 30]) for n in range(150)]

BY_STAGE = {
    "Stage,Minutes": [f"{stage},{minutes}" for stage, minutes in MINUTES.items()],
    "Stage,% of TIB": [f"{stage},{minutes / 4.405:.1f}" for stage, minutes in MINUTES.items()],
    "Stage,Latency,Duration": ["N1,12,20", "N2,15,200", "N3,31,90", "R,88,100"],
    "id,stage,minutes": [f"p{n},{s},{MINUTES[s] + n}" for n in range(9) for s in STAGES],
    "stage,hz,power": [f"{s},{n / 4},{MINUTES[s] * n % 17.3}" for s in STAGES for n in range(120)],
    "from,to,n": [f"{one},{other},{len(one + other)}" for one in STAGES for other in STAGES],
}
STAGED_EVENTS = {
    "Onset,Duration,Event,Stage": [f"{t},{11.5 + t % 7},Hypopnea,{stage}" for t, stage in EVENTS],
    "onset\tduration\tstage": [f"{t}\t{0.5 + t % 9 / 8}\t{stage}" for t, stage in EVENTS],
}
NOTES = {"Wake": [*(f"The cap was {'very ' * n}tight" for n in range(9)), "REM"]}


def saved(path, lines):
    path.write_text("\n".join(lines))
    return path


@pytest.mark.parametrize(
    ("heading", "rows", "looks_like"),
    [
        pytest.param(heading, rows, looks_like, id=heading)
        for tables, looks_like in (
            (BY_STAGE, "a table of results by stage"),
            (STAGED_EVENTS, "a list of events with the stage of each"),
            (NOTES, "plain text"),
        )
        for heading, rows in tables.items()
    ],
)
def test_each_command_says_what_the_file_looks_like(tmp_path, heading, rows, looks_like):
    path = saved(tmp_path / "a.txt", [heading, *rows])
    for words in (["score", path], ["inspect", path], ["compare", path, path]):
        assert f"looks like {looks_like}" in refusal(*words)


@pytest.mark.parametrize("heading", ["session", "Day", "group_id"])
def test_the_numbers_of_a_studys_design_are_no_stages(tmp_path, heading):
    rows = [f"sub-{n // 3},{n % 3 + 1},{n * 1.7 % 5:.2f}" for n in range(30)]
    path = saved(tmp_path / "a.csv", [f"subject,{heading},theta", *rows])
    assert "no sleep stages" in refusal("compare", path, path)


def test_the_refusal_can_be_sent_from_one_process_to_another(tmp_path):
    path = saved(tmp_path / "a.csv", ["Stage,Minutes", *BY_STAGE["Stage,Minutes"]])
    with pytest.raises(InputError, match="results by stage") as raised:
        read_hypnogram(path)
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


def test_of_our_own_tables_only_the_epochs_are_a_hypnogram(tmp_path):
    hypnostream("score", "sim", "--duration", 600, "--tables", tmp_path)
    assert len(read_hypnogram(tmp_path / "epochs.csv", column="TP9").stages) == 20
    for name in ("spectra.csv", "events.csv", "cycles.csv", "transitions.csv"):
        assert "from score --tables" in refusal("score", tmp_path / name)
        assert "from score --tables" in refusal("compare", tmp_path / name, tmp_path / name)


def test_a_nap_with_each_stage_once_is_read_and_doubted_only_without_onsets(tmp_path):
    nap = [stage for stage in STAGES for _ in range(2)]
    timed = [f"{60 * n},60,{stage}" for n, stage in enumerate(STAGES)]
    found = read_hypnogram(saved(tmp_path / "a.csv", timed))
    assert (found.stages, found.warnings) == (nap, [])

    runs = ["stage,duration", *(f"{stage},60" for stage in STAGES)]
    found = read_hypnogram(saved(tmp_path / "b.csv", runs))
    [warning] = found.warnings
    assert (found.stages, "table of totals" in warning) == (nap, True)
