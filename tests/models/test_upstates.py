import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hypnostream
from hypnostream.models.features.slow_phase import analytic_signal, value_at
from hypnostream.models.upstates.predictor import UpstatePredictor, shipped_weights
from hypnostream.models.upstates.training import Stretch, fit
from hypnostream.streamer.messages import Stage
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.stream import Chunk, HighPass, StreamInfo
from support.command import hypnostream as command
from support.command import json_lines, refusal
from support.files import read
from support.reference import reference
from support.signals import eeg_like, of_kind, sine


class Scripted:
    """A stager that gives these stages, and then the last one again."""

    name = "scripted"

    def __init__(self, *stages):
        self.stages = stages

    def start(self, info):
        return self

    def push(self, seconds, earlier):
        ends = [t for t in range(seconds.start + 1, seconds.start + len(seconds) + 1) if not t % 30]
        stages = [self.stages[min(t // 30, len(self.stages)) - 1] for t in ends]
        return [
            Stage(t=t, epoch=t // 30 - 1, stage=it, probabilities=it and {it: 1.0}, reason=None)
            for t, it in zip(ends, stages, strict=True)
        ]


def waves(seconds=90, rate=256):
    return sine(1, 60, seconds, rate) + 0.5 * eeg_like(seconds, rate)


def messages_of(chunks, rate=256, stages=("N3",), channels=("C3-M2",), invert=False, **info):
    models = ModelSet(Scripted(*stages), of_samples=[UpstatePredictor(invert=invert)])
    pipeline = Pipeline("bed", models, bands=False)
    pipeline.configure(StreamInfo(rate, channels, **info))
    return [message for chunk in chunks for message in pipeline.push(chunk)]


def upstates(samples, **options):
    return of_kind("upstate", messages_of([Chunk(samples)], **options))


def degrees_off(found, samples, rate=256):
    times = np.array([each.at for each in found])
    return np.degrees(np.angle(value_at(analytic_signal(samples[0], rate), rate, times).mean()))


@pytest.mark.parametrize("rate", [100, 125, 199.7, 256, 1000])
def test_peaks_are_foretold_80_ms_ahead_at_any_rate(rate):
    found = upstates(samples := waves(rate=rate), rate=rate)
    assert len(found) > 15
    assert abs(degrees_off(found, samples, rate)) < 20
    assert all(0.08 <= each.at - each.t <= 0.13 for each in found)


@given(st.lists(st.integers(1, 9000), min_size=1, max_size=6).filter(lambda it: sum(it) > 200))
def test_the_chunks_change_nothing(sizes):
    samples = waves(70)
    samples[:, 12_000:12_100] = np.nan
    edges = np.cumsum(np.resize(sizes, 600))
    chunks = map(Chunk, np.split(samples, edges[edges < samples.shape[1]], axis=1))
    messages = messages_of(chunks, stages=("N2", "W"))
    found, expected = (
        [(each.t, each.at, each.amplitude) for each in it]
        for it in (of_kind("upstate", messages), upstates(samples, stages=("N2", "W")))
    )
    assert found == expected != []
    assert [each.t for each in messages] == sorted(each.t for each in messages)


def test_no_later_sample_is_needed():
    samples = waves()
    for upstate in upstates(samples)[::10]:
        assert upstates(samples[:, : round(upstate.t * 256)])[-1].at == upstate.at


@pytest.mark.parametrize("other", ["W", "N1", "REM", None])
def test_only_n2_and_n3_have_them(other):
    times = [each.t for each in upstates(waves(120), stages=(other, "N2", other))]
    assert 60 <= min(times) < max(times) < 90


@pytest.mark.parametrize("fault", ["lost", "flat", "pop", "muscle"])
def test_a_fault_stops_them_at_once_and_they_come_back(fault):
    samples = waves()
    due = next(each.t for each in upstates(samples) if each.t > 50)
    span = slice(round((due - 0.1) * 256), round((due + 0.2) * 256))
    part = samples[0, span]
    noise = np.random.default_rng(0).normal(0, 30, len(part))
    faults = {"lost": np.nan, "flat": part[0], "pop": part + 300, "muscle": part + noise}
    samples[0, span] = faults[fault]
    times = np.array([each.t for each in upstates(samples)])
    assert not np.any((due - 0.03 < times) & (times < due + 3))
    assert np.any(times > due + 3)


def test_the_other_side_takes_over_from_an_electrode_that_slips():
    samples = np.vstack([waves(), waves()])
    samples[0, 50 * 256 :] = 0
    found = upstates(samples, channels=("C3-M2", "C4-M1"))
    assert {each.derivation for each in found if each.t < 50} == {"C3-M2"}
    assert {each.derivation for each in found if each.t > 50.1} == {"C4-M1"}


def test_invert_aims_at_the_other_peak():
    samples = waves()
    assert abs(degrees_off(upstates(samples, invert=True), -samples)) < 20
    assert "--upstates" in refusal("monitor", "sim", "--invert", "--publish", "off")


def test_behind_a_high_pass_there_is_a_warning_and_no_upstate():
    messages = messages_of([Chunk(waves())], highpass=HighPass(2))
    [warning] = of_kind("status", messages)
    assert ("high-pass" in warning.detail, of_kind("upstate", messages)) == (True, [])


@pytest.mark.slow
def test_the_dry_run_has_the_monitors_upstates_and_reports_them(tmp_path):
    flags = ["sim", "--duration", 2400, "--upstates", "--json"]
    [night] = json_lines(command("score", *flags, "--report", tmp_path / "a.html").stdout)
    live = hypnostream.monitor("sim", speed="max", duration=2400, upstates=True)
    times = [each.at for each in of_kind("upstate", live)]
    assert [each["at"] for each in night["upstates"]] == times != []
    assert night["stages"] == hypnostream.score("sim", duration=2400).stages
    page = (tmp_path / "a.html").read_text("utf-8")
    assert "True phase at each foretold peak" in page
    assert "Mean wave" in page


@pytest.mark.slow
@pytest.mark.parametrize("name", ["ucddb018", "prerau_excerpt"])
def test_real_nights_meet_the_targets(name):
    path = reference(f"data/nights/{name}.edf")
    [night] = json_lines(
        command(
            "score", path, "--upstates", "--json", "--reference", path.with_suffix(".hypnogram.txt")
        ).stdout
    )
    figures = night["upstate_figures"]
    assert figures["positive_percent"] >= 90
    assert abs(figures["mean_error_degrees"]) <= 15
    assert figures["per_min_of_n3"] >= 20
    assert figures["in_w_or_rem_percent"] < 3
    info, samples, _ = read(path)
    times = np.array([each["at"] for each in night["upstates"]])
    true = value_at(analytic_signal(samples[0], info.rate), info.rate, times)
    assert 100 * np.mean(true.real > 0) == pytest.approx(figures["positive_percent"], abs=1)


@pytest.mark.slow
def test_the_shipped_filter_is_the_fit_on_the_stretches():
    recordings = map(read, sorted(reference("data/stretches").glob("*_N3.edf")))
    stretches = [Stretch.of(samples[0], info.rate) for info, samples, _ in recordings]
    np.testing.assert_allclose(fit(stretches), shipped_weights(), atol=1e-3)
