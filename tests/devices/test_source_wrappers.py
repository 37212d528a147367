"""The contract of whatever wraps a source: markers and other channels pass through, in time."""

from contextlib import closing

import numpy as np
import pytest

import hypnostream
from hypnostream.devices import source_spec
from hypnostream.devices.faults import with_faults
from hypnostream.devices.live.awake import kept_awake
from hypnostream.devices.recording.files import NightFiles
from hypnostream.devices.recording.recorder import Recorder
from hypnostream.devices.survey import survey
from hypnostream.devices.timing.cropping import cut
from hypnostream.devices.timing.muselsl_gaps import without_excess
from hypnostream.devices.timing.pacing import paced
from hypnostream.streamer.sources import limited, with_notices
from hypnostream.streamer.stream import (
    AuxChunk,
    AuxStream,
    Chunk,
    HighPass,
    Marker,
    Notice,
    StreamInfo,
)
from support.signals import eeg_like, of_kind

MOTION = AuxStream("motion", "acceleration", "g", 50, ("x",))
INFO = StreamInfo(100, ("Cz",), aux=(MOTION,))


def source():
    """Eight seconds with a gap. Each auxiliary sample holds its own time."""
    yield INFO
    for start, gap in ((0, 0), (4, 100)):
        yield Marker(start + 1.5, f"at {start + 1.5}")
        yield AuxChunk(MOTION, start, start + np.arange(200)[None] / 50)
        yield Chunk(eeg_like(4, 100)[:, gap:], gap)


WRAPPERS = {
    "limited": lambda events, _: limited(events, 8),
    "with_notices": lambda events, _: with_notices(events, [Notice("Mind.")]),
    "cut": lambda events, _: cut(events, 0, 8, list),
    "paced": lambda events, _: paced(events, 1000),
    "faults": lambda events, _: with_faults(events, {"pops": 1}),
    "muselsl": lambda events, _: without_excess(events),
    "kept_awake": lambda events, _: kept_awake(events),
    "unit check": lambda events, _: source_spec._with_unit_check(events),
    "high-pass": lambda events, _: source_spec._with_highpass(events, HighPass(1)),
    "recorder": lambda events, recorder: recorder.tap(events),
}


def timed_events(events):
    """The markers and the auxiliary chunks, each with the seconds of EEG that came before it."""
    position, markers, chunks = 0, [], []
    for event in events:
        if isinstance(event, Chunk):
            position += event.span
        elif isinstance(event, Marker | AuxChunk):
            (markers if isinstance(event, Marker) else chunks).append((event, position / 100))
    return markers, chunks


@pytest.mark.parametrize("name", WRAPPERS)
def test_nothing_is_lost_or_comes_after_its_eeg(name, tmp_path):
    with closing(Recorder(NightFiles(tmp_path / "a.bdf", overwrite=False))) as recorder:
        events = list(WRAPPERS[name](source(), recorder))
    markers, chunks = timed_events(events)
    assert events[0].aux == (MOTION,)
    assert [marker for marker, _ in markers] == [Marker(1.5, "at 1.5"), Marker(5.5, "at 5.5")]
    assert np.hstack([it.samples[0] for it, _ in chunks]) == pytest.approx(np.arange(400) / 50)
    assert all(passed <= event.t for event, passed in [*markers, *chunks])


def test_a_paced_replay_gives_nothing_early():
    markers, chunks = timed_events(paced(source(), 10))  # in pieces of a second
    assert all(0 <= event.t - passed < 1 for event, passed in [*markers, *chunks])
    assert [chunk.t for chunk, _ in chunks] == [chunk.samples[0, 0] for chunk, _ in chunks]
    assert len(chunks) == 8


def test_a_part_has_only_its_own_events_and_on_its_own_clock():
    markers, chunks = timed_events(limited(cut(source(), 2, None, list), 3.6))
    assert [marker for marker, _ in markers] == [Marker(3.5, "at 5.5")]
    assert [chunk.t for chunk, _ in chunks] == [0, 2]
    assert np.hstack([it.samples[0] for it, _ in chunks]) == pytest.approx(2 + np.arange(180) / 50)


def test_the_monitor_publishes_markers_and_never_takes_other_channels_for_eeg():
    messages = list(hypnostream.monitor(source()))
    assert [(it.at, it.label) for it in of_kind("marker", messages)] == [
        (1.5, "at 1.5"),
        (5.5, "at 5.5"),
    ]
    only_eeg = [event for event in source() if isinstance(event, StreamInfo | Chunk)]
    expected = of_kind("bands", hypnostream.monitor(only_eeg))
    assert [it.power for it in of_kind("bands", messages)] == [it.power for it in expected]


def test_inspection_counts_only_eeg():
    assert survey(source()).samples == 700
