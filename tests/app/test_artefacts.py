"""A headband's faults as the user meets them: in messages, results, the report and recordings."""

import math
import warnings

import edfio
import numpy as np
import pytest

import hypnostream
from hypnostream.devices.faults import FAULTS, parse_faults, with_faults
from hypnostream.devices.source_spec import replay_file
from hypnostream.models.evaluation.metrics import strict_kappa
from hypnostream.models.loading import ModelSpec, load
from hypnostream.models.staging.training.recordings import scorers_stages, staged_live
from hypnostream.streamer.results.hypnogram import EarlyRem
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Chunk, HighPass, StreamInfo
from support import command
from support.files import read
from support.reference import reference
from support.signals import eeg_like, gather, of_kind, stages_of, timeless


def monitored(source, **options):
    return list(hypnostream.monitor(source, speed=math.inf, **options))


@pytest.mark.parametrize("fault", FAULTS)
def test_each_fault_changes_the_signal_alike_in_any_chunks(fault):
    info, clean = StreamInfo(100, ["C3", "C4"]), Chunk(eeg_like(1900, 100, 2))
    whole, pieces = (
        gather(with_faults([info, *chunks], {fault: 1}))[1]
        for chunks in ([clean], clean.split(7777))
    )
    np.testing.assert_allclose(whole, pieces, atol=1e-9)
    assert not np.allclose(whole, clean.samples, atol=1)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["sim:pop"], "pops"),
        (["sim:pops=lots"], "0.1 to 10"),
        (["sim:pops=0"], "0.1 to 10"),
        (["sim", "--highpass", "2:9"], "order from 1 to 8"),
        (["sim", "--highpass", "20"], "0 to 5 Hz"),
    ],
)
def test_a_wrong_fault_or_filter_gets_one_line(arguments, words):
    assert words in command.refusal("inspect", *arguments, "--duration", 1)


def test_score_counts_them_and_the_report_gives_advice(tmp_path):
    flags = ["--duration", 600, "--json", "--report", tmp_path / "n.html"]
    [record] = command.json_lines(
        command.hypnostream("score", "sim:pops+line+bridged", *flags).stdout
    )
    assert set(record["artefacts"]) == {"pop", "line", "low_amplitude"}
    assert [n for n, stage in enumerate(record["stages"]) if not stage] == [4, 5, 6, 7]
    page = (tmp_path / "n.html").read_text("utf-8")
    assert all(
        words in page for words in ("Electrode pops", "Move chargers", "bridged or detached")
    )


def test_the_stages_of_a_faulty_night_depend_on_no_chunking():
    info, samples, _ = gather(limited(replay_file("sim:pops+sweat+highpass"), 420))
    whole, pieces = (
        of_kind("stage", hypnostream.monitor([info, *chunks]))
        for chunks in ([Chunk(samples)], Chunk(samples).split(999))
    )
    assert timeless(whole) == timeless(pieces)
    assert "highpass" in whole[-1].artefacts


def test_bands_and_the_recording_keep_the_fault(tmp_path):
    messages = monitored("sim:line=5", duration=120, record=tmp_path / "n.bdf")
    assert "line" in of_kind("stage", messages)[-1].artefacts
    clean = monitored("sim", duration=120)
    added = [
        np.array([m.power[0] for m in of_kind("bands", it)]).sum(1).mean()
        for it in (messages, clean)
    ]
    assert added[0] - added[1] == pytest.approx(20**2 / 2, rel=0.1)
    raw = gather(limited(replay_file("sim:line=5"), 120))[1]
    np.testing.assert_allclose(read(tmp_path / "n.bdf")[1], raw, atol=0.1)


@pytest.mark.parametrize("highpass", ["2:2", 0])
def test_a_recording_keeps_what_was_said_of_the_filter(tmp_path, highpass):
    live = monitored("sim:highpass", duration=240, highpass=highpass, record=tmp_path / "n.bdf")
    replayed = monitored(tmp_path / "n.bdf")
    for messages in (live, replayed):
        assert not any(m.is_warning for m in of_kind("status", messages))
        assert ("highpass" in of_kind("stage", messages)[-1].artefacts) == bool(highpass)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("HP:2Hz LP:45Hz N:50Hz", (2, None)),
        ("HP: 1,500 Hz; LP: 70 Hz", (1.5, None)),
        ("LP:35Hz TC:0.1s", (1.59, 1)),
        ("HP:DC LP:104Hz", None),
        ("HP:10Hz", None),
        ("", None),
    ],
)
def test_an_edfs_prefiltering_is_read(tmp_path, text, expected):
    signal = edfio.EdfSignal(
        eeg_like(5, 100)[0], 100, label="C3", physical_dimension="uV", prefiltering=text
    )
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    found = read(tmp_path / "a.edf")[0].highpass
    assert (found and (found.hz, found.order)) == expected


@pytest.mark.parametrize("stated", [None, HighPass(2, 2, "It")])
@pytest.mark.parametrize("faults", ["", "highpass"])
def test_undoing_a_filter_makes_no_eeg_of_white_noise(stated, faults):
    noise = Chunk(np.random.default_rng(0).normal(0, 20, (1, 600 * 256)))
    source = with_faults([StreamInfo(256, ["C3"], highpass=stated), noise], parse_faults(faults))
    assert not any(m.stage for m in of_kind("stage", hypnostream.monitor(source)))


def test_a_bridged_pair_gives_way_to_another_and_is_named():
    samples = eeg_like(240, 100, 3)
    samples[1, 12_000:] = samples[0, 12_000:] + 0.03 * samples[1, 12_000:]
    last = stages_of(samples, 100, ["Fp1", "M2", "M1"])[-1]
    assert (last.derivations, last.artefacts) == (["Fp1-M1"], ["low_amplitude"])


@pytest.mark.parametrize(
    ("stages", "p_rem", "warns"),
    [
        ("W W N1 REM REM", 0.6, True),
        ("W REM", 0.6, True),
        ("W N1 REM", 0.95, False),
        ("W " * 60 + "N2 " * 30 + "REM", 0.6, True),
        ("N2 " * 31 + "REM", 0.6, False),
    ],
)
def test_rem_that_is_early_and_unsure_is_flagged_once(stages, p_rem, warns):
    watch = EarlyRem()
    assert sum(bool(watch.push(stage, p_rem)) for stage in stages.split()) == warns


@pytest.fixture(scope="module")
def kappa_under():
    paths = [reference(f"data/nights/{name}.edf") for name in ("prerau_excerpt", "ucddb018")]
    scorer, stager = np.concatenate([*map(scorers_stages, paths)]), load(ModelSpec.named()).ensemble

    def kappa(faults):
        sources = (with_faults(replay_file(path), parse_faults(faults), 7) for path in paths)
        return strict_kappa(scorer, np.concatenate([staged_live(stager, it) for it in sources]))

    kappa.clean = kappa("")
    return kappa


@pytest.mark.parametrize(
    ("faults", "most"),
    [
        ("bridged+pops", 0.03),
        ("sweat+line", 0.03),
        ("heartbeat", 0.03),
        ("noise", 0.03),
        ("shift", 0.06),
        ("highpass", 0.06),
    ],
)
@pytest.mark.slow
def test_real_nights_lose_little_to_a_fault(kappa_under, faults, most):
    assert kappa_under(faults) >= kappa_under.clean - most


def test_no_stretch_of_wake_gets_over_a_minute_of_rem():
    paths = sorted(reference("data/stretches").glob("*_W.edf"))
    with warnings.catch_warnings(action="ignore"):
        assert max(hypnostream.score(it, live=True).stages.count("REM") for it in paths) <= 2


def test_a_consumer_chips_filter_and_interference_are_recognised():
    with pytest.warns(UserWarning, match="seems to apply a high-pass"):
        night = hypnostream.score(reference("data/wearable/bedtime_hour.edf"), live=True)
    assert min(night.artefacts["line"], night.artefacts["highpass"]) > 100
    assert night.stages[:20] == ["W"] * 20
    assert night.stages[-40:].count("W") <= 2


def test_the_check_does_not_trouble_a_supervisor_with_the_stagers_warnings():
    done = command.hypnostream("check", "sim:rested+highpass", "--duration", 300, code=None)
    assert "high-pass" not in done.stdout + done.stderr
    assert any(
        "high-pass" in m.detail
        for m in of_kind("status", monitored("sim:rested+highpass", duration=300))
    )
