import json
import sys
import time

import pytest
import zmq

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Stage, Status
from hypnostream.streamer.transport.endpoints import full_endpoint
from hypnostream.streamer.transport.publisher import Publisher
from hypnostream.streamer.transport.subscriber import Subscriber

STATUS = Status(source="bed-3", t=1, state="streaming", detail="")
STAGE = Stage(source="bed-3", t=30, epoch=0, stage=None, probabilities=None, reason="Flat.")


def wait_for_subscriber(publisher):
    while not publisher.subscriptions():
        time.sleep(0.01)


def test_a_message_is_a_topic_and_one_json_object(endpoint):
    with Publisher(endpoint) as publisher, zmq.Context() as context, context.socket(zmq.SUB) as sub:
        sub.connect(endpoint)
        sub.subscribe("stage/")
        wait_for_subscriber(publisher)
        publisher.send(STATUS)
        publisher.send(STAGE)
        topic, payload = sub.recv_multipart()
    assert topic == b"stage/bed-3"
    assert json.loads(payload)["reason"] == "Flat."


def test_the_subscriber_gives_typed_messages_of_the_kinds_asked_for(endpoint):
    with Subscriber(endpoint, kinds=["stage"]) as subscriber, Publisher(endpoint) as publisher:
        wait_for_subscriber(publisher)
        publisher.send(STATUS)
        publisher.send(STAGE)
        assert next(iter(subscriber)) == STAGE
        assert subscriber.receive(0.1) is None


def test_a_subscriber_that_never_reads_loses_messages_and_stalls_nothing(endpoint):
    with Subscriber(endpoint) as subscriber, Publisher(endpoint) as publisher:
        wait_for_subscriber(publisher)
        for seq in range(40_000):
            publisher.send(Status(seq=seq, t=0, state="streaming", detail="x" * 2000))
        received = len(list(iter(lambda: subscriber.receive(0.5), None)))
    assert 0 < received < 40_000


def test_a_port_in_use_is_a_clear_error(endpoint):
    with Publisher(endpoint), pytest.raises(InputError, match=r"in use.*--publish"):
        Publisher(endpoint)


@pytest.mark.skipif(sys.platform != "linux", reason="ipc paths are short or absent elsewhere")
def test_an_ipc_path_in_use_is_not_taken_over(tmp_path):
    with Publisher(f"ipc://{tmp_path}/s"), pytest.raises(InputError, match="in use"):
        Publisher(f"ipc://{tmp_path}/s")


@pytest.mark.parametrize("text", ["5557", "localhost:5557", "tcp://127.0.0.1:5557"])
def test_a_port_alone_means_loopback(text):
    assert full_endpoint(text) == "tcp://127.0.0.1:5557"


@pytest.mark.parametrize("text", ["", "bed", "tcp://127.0.0.1", "70000", "udp://127.0.0.1:1"])
def test_what_is_no_endpoint_is_refused(text):
    with pytest.raises(InputError, match="not an endpoint"):
        full_endpoint(text)
