import time

import pytest

from hypnostream.streamer import session
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.pipeline import Pipeline
from hypnostream.streamer.stream import Chunk, Notice, StreamInfo
from support.signals import eeg_like, of_kind

INFO, SECOND = StreamInfo(100, ("Cz",)), Chunk(eeg_like(1, 100))


def states(messages):
    return [message.state for message in of_kind("status", messages)]


def test_a_run_begins_with_info_and_ends_with_a_status():
    messages = list(session.run([INFO, SECOND], Pipeline("bed")))
    assert [message.kind for message in messages] == ["info", "status", "bands", "status"]
    assert states(messages) == ["streaming", "ended"]


def test_duration_counts_gaps_and_closes_the_source():
    closed = []

    def source():
        try:
            yield from [INFO, SECOND, Chunk(eeg_like(9, 100), gap=200)]
        finally:
            closed.append(True)

    messages = list(session.run(session.limited(events := source(), 4.5), Pipeline("bed")))
    assert (len(of_kind("bands", messages)), messages[-1].t, closed) == (4, 4.5, [True])
    assert list(events) == []


def test_silence_is_a_stall_and_info_is_repeated_through_it():
    def source():
        yield from [INFO, SECOND]
        time.sleep(session.INFO_INTERVAL_S)
        yield from [Chunk.empty(1), Notice("Gone.", reconnecting=True), SECOND]

    messages = list(session.run(source(), Pipeline("bed")))
    assert states(messages) == ["streaming", "stalled", "reconnecting", "streaming", "ended"]
    assert [info.state for info in of_kind("info", messages)] == ["streaming", "stalled"]


def test_subscribers_hear_of_a_failure():
    def source():
        yield INFO
        raise InputError("The file is damaged.")

    messages = []
    with pytest.raises(InputError):
        messages.extend(session.run(source(), Pipeline("bed")))
    assert (messages[-1].state, messages[-1].detail) == ("ended", "The file is damaged.")
