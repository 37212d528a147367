import threading
import time

import pytest

from hypnostream.models.loading import ModelSpec, load
from hypnostream.monitoring.replay.player import Player
from hypnostream.streamer.commands import Mark, Pause, Stop
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.pipeline import ModelSet, Pipeline
from hypnostream.streamer.session import INFO_INTERVAL_S, Session
from hypnostream.streamer.sources import limited
from hypnostream.streamer.stream import Chunk, Notice, StreamInfo
from hypnostream.streamer.transport.publisher import Publisher
from hypnostream.streamer.transport.subscriber import Subscriber
from support.signals import changing_signal, eeg_like, of_kind

INFO, SECOND = StreamInfo(100, ("Cz",)), Chunk(eeg_like(1, 100))


def states(messages):
    return [message.state for message in of_kind("status", messages)]


def codes(messages):
    return [message.code for message in of_kind("status", messages)]


def run(source, **options):
    return list(Session(source, Pipeline("bed"), **options).messages())


class Collected(list):
    activity = "Collecting"
    send = list.append


def test_a_run_begins_with_info_and_ends_with_a_status():
    messages = run([INFO, SECOND])
    assert [message.kind for message in messages] == ["info", "status", "bands", "status"]
    assert (states(messages), codes(messages)) == (["streaming", "ended"], [None, "finished"])


def test_duration_counts_gaps_and_closes_the_source():
    closed = []

    def source():
        try:
            yield from [INFO, SECOND, Chunk(eeg_like(9, 100), gap=200)]
        finally:
            closed.append(True)

    messages = run(limited(events := source(), 4.5))
    assert (len(of_kind("bands", messages)), messages[-1].t, closed) == (4, 4.5, [True])
    assert "gap" in codes(messages)
    assert list(events) == []


def test_silence_is_a_stall_and_info_is_repeated_through_it():
    times = [0]

    def source():
        yield from [INFO, SECOND]
        times.append(INFO_INTERVAL_S)
        yield from [Chunk.empty(1), Notice("Gone.", reconnecting=True), SECOND]

    messages = run(source(), clock=lambda: times[-1])
    assert states(messages) == ["streaming", "stalled", "reconnecting", "streaming", "ended"]
    assert [info.state for info in of_kind("info", messages)] == ["streaming", "stalled"]


def test_sinks_are_told_of_a_failure():
    def source():
        yield INFO
        raise InputError("The file is damaged.")

    with pytest.raises(InputError):
        run(source(), sinks=[sent := Collected()])
    last = sent[-1]
    assert (last.state, last.detail, last.code) == ("ended", "The file is damaged.", "failed")


def test_a_sources_own_notice_is_a_warning_whatever_its_words():
    messages = run([INFO, Notice("Jumped over a bad block."), Notice("Paused.", code="battery")])
    _, jumped, paused, _ = of_kind("status", messages)
    assert (jumped.is_warning, paused.is_warning, paused.code) == (True, True, "battery")


def test_commands_are_obeyed_between_chunks():
    def source():
        yield from [INFO, SECOND]
        for command in (Mark("cue"), Pause(), Stop()):
            session.commands.put(command)
        yield from [SECOND] * 5

    session = Session(source(), Pipeline("bed"))
    messages = list(session.messages())
    assert [(each.label, each.at) for each in of_kind("marker", messages)] == [("cue", 2)]
    assert (codes(messages), messages[-1].t) == ([None, "refused", "stopped"], 2)


def test_a_paused_replay_takes_no_samples_until_it_is_resumed():
    session = Session([INFO, SECOND, SECOND], Pipeline("bed"), playback=Player(1))
    session.commands.put(Pause())
    threading.Timer(0.3, session.commands.put, [Pause(False)]).start()
    messages = list(session.messages())
    assert [(each.code, each.t) for each in of_kind("status", messages)] == [
        (None, 0),
        ("paused", 0),
        ("resumed", 0),
        ("finished", 2),
    ]


def test_fast_forward_is_silent_and_restores_the_stagers_memory():
    def session(source, sinks=()):
        return Session(source, Pipeline("bed", ModelSet(load(ModelSpec.named()))), sinks)

    signal = changing_signal()
    before, after = Chunk(signal[:, :40_000]), Chunk(signal[:, 40_000:], gap=4_500)
    unbroken = list(session([INFO, before, after]).messages())

    resumed = session([INFO, after], [sent := Collected()])
    resumed.fast_forward([INFO, before])
    assert not sent
    first, *_ = resumed.messages()
    assert (first.kind, first.seq, first.t, len(first.hypnogram)) == ("info", 0, 400, 13)
    found, expected = of_kind("stage", sent), of_kind("stage", unbroken)[13:]
    assert len(found) == 12
    assert [(it.epoch, it.probabilities) for it in found] == [
        (it.epoch, it.probabilities) for it in expected
    ]


def test_every_session_on_a_shared_publisher_greets_a_new_subscriber(endpoint):
    def idle():
        yield INFO
        while True:
            time.sleep(0.01)
            yield Chunk.empty(1)

    with Publisher(endpoint) as publisher:
        options = {"subscriptions": publisher.subscriptions, "clock": lambda: 0}
        beds = [Session(idle(), Pipeline(name), [publisher], **options) for name in "ab"]
        runs = [bed.messages() for bed in beds]
        assert [next(messages).kind for messages in runs] == ["info", "info"]
        threads = [threading.Thread(target=list, args=[messages]) for messages in runs]
        for thread in threads:
            thread.start()
        with Subscriber(endpoint, kinds=["info"]) as subscriber:
            greetings = [subscriber.receive(10) for _ in beds]
        for bed, thread in zip(beds, threads, strict=True):
            bed.commands.put(Stop())
            thread.join()
    assert {message and message.source for message in greetings} == {"a", "b"}
