import numpy as np
import pytest

from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.results.hypnogram import Hypnogram, stages_from_letters
from support.reference import reference


def of(letters):
    return Hypnogram(stages_from_letters(letters)).statistics()


def test_a_night_by_hand():
    assert of("WW?12W?W23RRW2WW") == {
        "time_in_bed_min": 8,
        "total_sleep_min": 3.5,
        "efficiency_percent": 43.75,
        "sleep_latency_min": 1.5,
        "rem_latency_min": 3.5,
        "waso_min": 1.5,
        "awakenings": 2,
        "unscored_min": 1,
        "minutes": {"W": 3.5, "N1": 0.5, "N2": 1.5, "N3": 0.5, "REM": 1},
        "percent_of_sleep": {"N1": 14.29, "N2": 42.86, "N3": 14.29, "REM": 28.57},
        "persistent_sleep_latency_min": None,
    }


def test_what_a_night_does_not_define_is_none():
    undefined = {"sleep_latency_min", "rem_latency_min", "waso_min", "awakenings"}
    undefined.add("persistent_sleep_latency_min")
    assert {name for name, value in of("WW?").items() if value is None} == undefined
    assert of("??")["efficiency_percent"] is None


@pytest.mark.parametrize(
    "name", ["SC4001EC-Hypnogram.edf", "yasa_integers.txt", "noxturnal_events.csv"]
)
def test_the_statistics_are_yasas(name):
    stages = read_hypnogram(reference(f"formats/hypnograms/{name}")).stages
    yasa = pytest.importorskip("yasa", reason="YASA comes with the peers extra")
    theirs = yasa.Hypnogram([stage or "UNS" for stage in stages]).sleep_statistics()
    ours = Hypnogram(stages).statistics()
    assert ours.pop("minutes") == {"W": theirs["WAKE"]} | {
        s: theirs[s] for s in ("N1", "N2", "N3", "REM")
    }
    shares = {stage: theirs[f"%{stage}"] for stage in ("N1", "N2", "N3", "REM")}
    assert ours.pop("percent_of_sleep") == pytest.approx(shares, abs=0.006)
    assert ours.pop("persistent_sleep_latency_min") >= theirs["SOL_5min"]
    # YASA counts the steps from sleep to wake, so it misses one across a gap and counts the last.
    scored = yasa.Hypnogram(list(filter(None, stages))).sleep_statistics()
    awakenings = scored["SFI"] * scored["TST"] / 60 - (list(filter(None, stages))[-1] == "W")
    expected = [
        *(theirs[key] for key in ("TIB", "TST", "SE", "SOL")),
        theirs["Lat_REM"] - theirs["SOL"],
        theirs["WASO"],
        awakenings,
        theirs.get("UNS", 0),
    ]
    np.testing.assert_allclose(list(ours.values()), expected, atol=0.006)


def test_an_edit_changes_the_statistics_and_keeps_the_scorers_stages():
    original = Hypnogram(["W", "N2", None, "N2"])
    edited = original.with_stage(2, "REM").with_stage(0, "N1")
    assert (edited.stages, edited.scored) == (["N1", "N2", "REM", "N2"], original.stages)
    assert [it.statistics()["total_sleep_min"] for it in (original, edited)] == [1, 2]
    assert edited.with_stage(0, "W").edits == {2: "REM"}
    with pytest.raises(InputError, match="no epoch 4"):
        original.with_stage(4, "W")
