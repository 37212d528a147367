"""Cutting a night, and what a paper needs of many."""

import csv
import math
from datetime import date, datetime, time

import edfio
import pytest

import hypnostream
from hypnostream import InputError
from hypnostream.streamer.results.hypnogram import Hypnogram, stages_from_letters
from hypnostream.streamer.results.scored_night import band_power
from hypnostream.streamer.sources import limited
from support import command
from support.browser import chromium
from support.files import source
from support.signals import gather, of_kind, sine


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """From 23:55 to 00:15, with its hypnogram beside it."""
    samples = gather(limited(source("sim"), 1200))[1]
    path = tmp_path_factory.mktemp("night") / "a.edf"
    edfio.Edf(
        [edfio.EdfSignal(samples[2] - samples[0], 256, label="Fpz-Cz", physical_dimension="uV")],
        recording=edfio.Recording(startdate=date(2026, 3, 1)),
        starttime=time(23, 55),
        annotations=[
            edfio.EdfAnnotation(120, None, "Lights Off"),
            edfio.EdfAnnotation(1020, None, "LIGHTS_ON"),
        ],
    ).write(path)
    path.with_name("a.hypnogram.txt").write_text("W\n" * 10 + "N1\n" * 6 + "N2\n" * 24)
    return path


@pytest.mark.parametrize("ends", [(120, "1020"), ("23:57", "0:12"), ("lights-off", "lights-on")])
def test_a_part_counts_from_its_own_start_and_keeps_its_reference_in_step(night, ends):
    reference, (start, end) = night.with_name("a.hypnogram.txt"), ends
    part = hypnostream.score(night, start=start, end=end, reference=reference)
    assert part.reference.stages == ["W"] * 6 + ["N1"] * 6 + ["N2"] * 18
    [first, *_] = of_kind("stage", hypnostream.monitor(night, start=start, speed=math.inf))
    assert (first.epoch, first.t) == (0, 30)
    assert first.recorded == datetime(2026, 3, 1, 23, 57, 30).astimezone()


def scoring_beside(folder, start):
    """It begins a minute into the night, and has the lights off from 180 to 900 s of that."""
    stages = [(0, 240, "Sleep stage W"), (240, 180, "Sleep stage N1"), (420, 720, "Sleep stage N2")]
    lights = [(120, None, "Lights off@@EEG F4-A1"), (840, None, "Lights on@@EEG Fpz-Cz")]
    notes = [edfio.EdfAnnotation(*row) for row in stages + lights]
    recording = edfio.Recording(startdate=start.date())
    edfio.Edf([], recording=recording, starttime=start.time(), annotations=notes).write(
        path := folder / "scoring.edf"
    )
    return path


def test_the_lights_may_be_marked_in_the_reference_alone(night, tmp_path):
    unmarked = edfio.read_edf(night)
    unmarked.set_annotations([])
    unmarked.write(path := tmp_path / "unmarked.edf")
    reference = scoring_beside(tmp_path, datetime(2026, 3, 1, 23, 56))
    part = hypnostream.score(path, start="lights-off", end="lights-on", reference=reference)
    assert part.reference.stages == ["W"] * 4 + ["N1"] * 6 + ["N2"] * 14
    flags = "--start", "lights-off", "--end", "lights-on", "--reference", reference
    done = command.hypnostream("monitor", path, *flags, "--speed", "max", "--publish", "off")
    theirs = [line.split()[-1] for line in done.stdout.splitlines() if "scorer" in line]
    assert theirs == part.reference.stages


@pytest.mark.parametrize("cut", [{"end": 600}, {"duration": 600}])
def test_a_part_is_aligned_as_the_whole_night_is(night, tmp_path, cut):
    reference = scoring_beside(tmp_path, datetime(2026, 3, 1, 22, 56))
    with pytest.warns(UserWarning, match="two time zones"):
        part = hypnostream.score(night, reference=reference, **cut)
    assert part.reference.stages == [None] * 2 + ["W"] * 8 + ["N1"] * 6 + ["N2"] * 4


@pytest.mark.parametrize(
    ("recording", "ends", "words"),
    [
        (None, {"start": 600, "end": 300}, "not after"),
        (None, {"start": "23:00"}, "before --start"),
        (None, {"end": "soon"}, "such as 23:30"),
        ("sim", {"start": "23:00"}, "no clock times"),
        (None, {"start": 100, "end": 110}, "The part of a.edf is shorter"),
        ("sim", {"start": "lights-off"}, "No annotation marks lights-off"),
    ],
)
def test_a_part_that_is_not_there_is_refused(night, recording, ends, words):
    with pytest.raises(InputError, match=words):
        hypnostream.score(recording or night, **ends)


def test_persistent_sleep_is_ten_unbroken_minutes():
    def figures(letters):
        return Hypnogram(stages_from_letters(letters)).statistics()

    found = figures("WW" + "1" * 19 + "W2?" + "2" * 10 + "3" * 10)
    assert (found["persistent_sleep_latency_min"], found["percent_of_sleep"]["N3"]) == (12, 25)
    assert figures("W" + "2" * 19)["persistent_sleep_latency_min"] is None


def test_band_power_is_in_square_microvolts(night):
    samples = gather(source(night))[1] + sine(14, 40, 1200, 256)
    powers = band_power(hypnostream.score(samples, rate=256, labels=["Fpz-Cz"]))
    assert [each["sigma"] for each in powers.values()] == pytest.approx(
        [800] * len(powers), rel=0.1
    )


def test_a_hypnogram_alone_gives_its_statistics(night):
    done = command.hypnostream("score", night.with_name("a.hypnogram.txt"), "--json")
    [record] = command.json_lines(done.stdout)
    assert (record["statistics"]["total_sleep_min"], record["model"]) == (15, None)
    assert "its scorer's" in done.stderr
    assert "need --reference" in command.refusal("score", night, "--column", "a")


def test_the_figure_alone(night, tmp_path):
    scored = hypnostream.score(night, duration=300)
    for suffix, mark in ((".png", b"\x89PNG"), (".svg", b"<svg")):
        scored.save(tmp_path / f"a{suffix}")
        assert mark in (tmp_path / f"a{suffix}").read_bytes()[:300]


def test_a_cohort_gets_events_pooled_agreement_and_an_overview(night, tmp_path):
    for name in ("one", "two & [b]"):
        (tmp_path / f"{name}.edf").write_bytes(night.read_bytes())
        (tmp_path / f"{name}.hypnogram.txt").write_text("W\n" * 10 + "N2\n" * 30)
    flags = ["--reference", tmp_path, "--events", "-o", out := tmp_path / "out", "--json"]
    one, two = command.json_lines(command.hypnostream("score", tmp_path, *flags).stdout)
    in_n2 = [e for e in one["events"] if (e["type"], e["stage"]) == ("spindle", "N2")]
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        row = next(csv.DictReader(file))
    density = len(in_n2) / one["statistics"]["minutes"]["N2"]
    assert float(row["spindles_per_min"]) == pytest.approx(density, rel=0.1)
    assert (row["reference_total_sleep_min"], row["reference_N2_percent"]) == ("15.0", "100.0")
    assert float(row["N2_delta_uv2"]) > float(row["N2_beta_uv2"])
    assert "All references together" in command.hypnostream("score", tmp_path, *flags[:-1]).stdout
    page = chromium(out / "cohort.overview.html", "--dump-dom")
    assert f"over the {one['agreement']['epochs'] + two['agreement']['epochs']} epochs" in page
