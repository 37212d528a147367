import math

import numpy as np
import pytest

import hypnostream
from hypnostream import Chunk, StreamInfo
from hypnostream.devices.faults import parse_faults, with_faults
from hypnostream.models.events.detector import EventDetector
from hypnostream.models.features.derivations import central_derivations
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.results.event_figures import densities
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import HighPass
from support.files import source
from support.reference import reference
from support.signals import MUSE, eeg_like, gather, of_kind, timeless

SPINDLES, SLOW_WAVES = np.arange(20.3, 170, 14.37), np.arange(27.1, 170, 14.37)


def planted(rate, spindle_hz=13, spindle_s=1.2, spindle_uv=25):
    t = np.arange(int(180 * rate)) / rate
    samples = np.interp(t, np.arange(180 * 256) / 256, eeg_like(180, 256)[0] / 2)
    for onset in SPINDLES:
        phase = np.clip((t - onset) / spindle_s, 0, 1)
        samples += spindle_uv * np.sin(np.pi * phase) * np.sin(2 * np.pi * spindle_hz * t)
    for onset in SLOW_WAVES:
        samples -= 80 * np.sin(2 * np.pi * np.clip((t - onset) / 1.1, 0, 1))
    return samples[None]


def found_in(samples, rate, span=10**9, channels=("C3-M2",), highpass=None):
    pipeline = Pipeline("test", ModelSet(extras=[EventDetector()]), bands=False)
    pipeline.configure(StreamInfo(rate, channels, highpass=highpass))
    return [event for piece in Chunk(samples).split(span) for event in pipeline.push(piece)]


def onsets(events, kind):
    return [event.onset for event in events if event.type == kind]


@pytest.mark.parametrize("rate", [100, 255.5, 1000])
def test_planted_events_are_found_in_place_and_within_two_seconds(rate):
    events = found_in(planted(rate), rate)
    assert onsets(events, "spindle") == pytest.approx(SPINDLES, abs=0.25)
    assert onsets(events, "slow_wave") == pytest.approx(SLOW_WAVES, abs=0.4)
    assert all(0 < event.t - event.onset - event.duration <= 2 for event in events)


def test_they_depend_on_no_chunking_and_no_later_sample():
    samples = planted(256)
    whole = found_in(samples, 256)
    assert timeless(found_in(samples, 256, span=100)) == timeless(whole)
    early = [event for event in whole if event.t <= 94]
    assert timeless(found_in(samples[:, : 94 * 256], 256)) == timeless(early)


@pytest.mark.parametrize("change", [{"spindle_hz": 9}, {"spindle_s": 4.5}, {"spindle_uv": 2}])
def test_alpha_a_long_rhythm_and_a_trace_are_no_spindles(change):
    assert len(onsets(found_in(planted(256, **change), 256), "spindle")) <= 1


def test_the_flutter_of_a_strong_background_is_seldom_a_spindle():
    """Its sigma is over the limit in µV, so only the averaged measures keep it out."""
    assert len(onsets(found_in(3 * eeg_like(1200, 256)[:1], 256), "spindle")) < 10


def test_nothing_is_found_in_bad_signal_or_counted_against_it():
    samples = planted(256)
    samples[:, 60 * 256 : 120 * 256] += 900 * np.sin(np.arange(60 * 256) * 2 * math.pi * 50 / 256)
    assert not [event for event in found_in(samples, 256) if 59 < event.onset < 120]
    with pytest.warns(UserWarning, match="unscored"):
        night = hypnostream.score(samples, rate=256, labels=["C3-M2"], events=True)
    assert night.events.watched.round().tolist() == [1, 1, 0, 0, 1, 1]


@pytest.mark.parametrize("span", [256, 10**9])
def test_the_other_side_stands_in_while_an_electrode_is_off(span):
    samples = np.tile(planted(256), (2, 1))
    samples[0, 60 * 256 : 120 * 256] = 0
    events = [it for it in found_in(samples, 256, span, ("C3-M2", "C4-M1")) if it.type == "spindle"]
    outside_the_wait = SPINDLES[(SPINDLES < 58) | (SPINDLES > 75)]
    assert onsets(events, "spindle") == pytest.approx(outside_the_wait, abs=0.25)
    assert [it.derivation == "C4-M1" for it in events] == [75 < it.t < 135 for it in events]


def test_events_move_on_to_a_headbands_ears_as_the_stager_does():
    samples = gather(limited(source("sim"), 900))[1]
    samples[[1, 2], 300 * 256 :] = 0
    with pytest.warns(UserWarning, match="band powers are from only"):
        night = hypnostream.score(samples, rate=256, labels=MUSE, events=True)
    assert night.events.derivation == "TP9"
    assert densities(night)["spindles_per_min"] > 1


def test_a_night_that_was_staged_but_hardly_watched_says_so():
    samples = gather(limited(source("sim"), 900))[1]
    samples[[0, 3], 300 * 256 :] = 0
    with (
        pytest.warns(UserWarning, match="slow waves to be found in only"),
        pytest.warns(match="band"),
    ):
        night = hypnostream.score(samples, rate=256, labels=MUSE, events=True)
    assert None not in night.stages


@pytest.mark.parametrize(
    ("channels", "first"),
    [
        ("F7-O1 F8-F7 Fp1-F7 Fp1-F8 Fp1-O1", "Fp1-O1"),
        ("F3 C3 M2", "C3-M2"),
        ("F3-M2 F4-M1 C3-M2 O1-M2", "C3-M2"),
        ("Fpz Fp1 Cz C3 C4 M1 M2", "C4-M1"),
        ("Fp1 F7 O1", "Fp1-O1"),
        ("TP9 AF7 AF8 TP10", "AF7-TP10"),
    ],
)
def test_a_central_or_a_long_derivation_comes_first(channels, first):
    assert central_derivations(channels.split())[0].name == first


def test_a_short_pair_is_searched_only_with_a_warning():
    [warning] = of_kind("status", found_in(planted(100), 100, channels=["Fp1-F7"]))
    assert "too close" in warning.detail


def with_fault(faults):
    source = [StreamInfo(256, ["C3-M2"]), Chunk(planted(256))]
    return gather(with_faults(source, parse_faults(faults)))[1]


@pytest.mark.parametrize("faults", ["line=2", "sweat", "highpass", "heartbeat=2", "pops"])
def test_events_are_found_in_the_repaired_signal_in_any_chunks(faults):
    samples, stated = with_fault(faults), HighPass(2, 2, "It") if faults == "highpass" else None
    events = found_in(samples, 256, highpass=stated)
    assert timeless(found_in(samples, 256, span=300, highpass=stated)) == timeless(events)
    for kind, planted_at in (("spindle", SPINDLES), ("slow_wave", SLOW_WAVES)):
        found = np.array([onset for onset in onsets(events, kind) if onset > 62])
        distances = np.abs(found[:, None] - planted_at[planted_at > 62])
        assert (distances.min(axis=0) > 0.7).sum() <= 1
        assert (distances.min(axis=1) > 0.7).sum() <= 1


def test_the_monitor_and_score_agree_on_real_sleep_with_usual_densities():
    path = reference("data/nights/prerau_excerpt.edf")
    night = hypnostream.score(path, events=True, duration=2400)
    live = of_kind("event", hypnostream.monitor(path, events=True, duration=2400, speed=math.inf))
    assert sorted(event.onset for event in live) == [event.onset for event in night.events.found]
    assert 3.5 < densities(night)["spindles_per_min"] < 5.5
