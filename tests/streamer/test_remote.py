"""Keys, and what a subscriber may be sent. Everything here stays on loopback."""

import io
import json
import shutil
import time
from contextlib import ExitStack

import pytest
import zmq
import zmq.auth
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.console import Console

import hypnostream
from hypnostream import InputError, Status, Subscriber
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.streamer.messages import decode, encode
from hypnostream.streamer.transport.endpoints import is_local
from hypnostream.streamer.transport.keys import make_keys
from hypnostream.streamer.transport.publisher import Publisher
from hypnostream.streamer.transport.subscription import receive_any
from support.command import hypnostream as command
from support.privacy import is_private

STATUS = Status(source="bed", t=1, state="streaming", detail="")


@pytest.mark.everyday
def test_a_monitor_with_keys_admits_its_client_and_ends(tmp_path, endpoint):
    command("keys", tmp_path)
    with Subscriber(endpoint, kinds=["stage"], keys=tmp_path / "desk") as desk:
        flags = ["--keys", tmp_path / "monitor", "--publish", endpoint]
        command("monitor", "--duration", 90, *flags)
        assert desk.receive(5).kind == "stage"


@pytest.mark.parametrize("keys", ["ours/former", "theirs/desk", None])
@pytest.mark.realtime
def test_a_refused_client_says_so_once_and_backs_off(tmp_path, endpoint, keys, caplog):
    make_keys(tmp_path / "ours", ["former"])
    make_keys(tmp_path / "theirs", ["desk"])
    (tmp_path / "ours/monitor/clients/former.key").unlink()
    with Publisher(endpoint, keys=tmp_path / "ours/monitor") as publisher:
        knocks = publisher._socket.get_monitor_socket(zmq.EVENT_ACCEPTED)
        with knocks, Subscriber(endpoint, keys=keys and tmp_path / keys) as client:
            assert client.receive(3) is None
            publisher._socket.disable_monitor()
            assert 2 <= len(list(iter(lambda: knocks.poll(0) and knocks.recv_multipart(), 0))) <= 6
    assert caplog.messages == [client.refusal]
    assert "refused the connection" in client.refusal


@pytest.mark.realtime
def test_a_refused_client_gets_in_once_it_is_listed(tmp_path, endpoint):
    make_keys(tmp_path, ["desk"])
    key = (tmp_path / "monitor/clients/desk.key").rename(tmp_path / "desk.key")
    publisher = Publisher(endpoint, keys=tmp_path / "monitor")
    with publisher, Subscriber(endpoint, keys=tmp_path / "desk") as desk:
        while not desk.refusal:
            desk.receive(0.1)
        key.rename(tmp_path / "monitor/clients/desk.key")
        while not desk.receive(0.1):
            publisher.send(STATUS)
        assert desk.refusal is None


def test_only_listed_clients_get_in(tmp_path, endpoint):
    command("keys", tmp_path, "--client", "desk", "--client", "former")
    (tmp_path / "monitor/clients/former.key").unlink()
    with ExitStack() as stack:
        publisher = stack.enter_context(Publisher(endpoint, keys=tmp_path / "monitor"))
        desk, *others = (
            stack.enter_context(Subscriber(endpoint, keys=keys))
            for keys in (tmp_path / "desk", tmp_path / "former", None)
        )
        for _ in range(10):
            publisher.send(STATUS)
            time.sleep(0.1)
        assert desk.receive(5) == STATUS
        assert [other.receive(0.2) for other in others] == [None, None]


def test_a_key_folder_as_the_first_release_laid_it_out_still_works(tmp_path, endpoint):
    (tmp_path / "monitor/clients").mkdir(parents=True)
    (tmp_path / "desk").mkdir()
    zmq.auth.create_certificates(tmp_path / "monitor", "monitor")
    public, _ = zmq.auth.create_certificates(tmp_path / "desk", "client")
    shutil.move(public, tmp_path / "monitor/clients/desk.key")
    shutil.copy(tmp_path / "monitor/monitor.key", tmp_path / "desk")
    assert make_keys(tmp_path, ["desk", "new"]) == [tmp_path / "new"]
    with Publisher(endpoint, keys=tmp_path / "monitor") as publisher:
        for name in ("desk", "new"):
            with Subscriber(endpoint, keys=tmp_path / name) as client:
                while not client.receive(0.1):
                    assert not client.refusal
                    publisher.send(STATUS)


def test_keys_are_private_and_never_replaced(tmp_path):
    command("keys", tmp_path)
    secrets = {path: path.read_bytes() for path in tmp_path.rglob("*.key_secret")}
    assert "night" in command("keys", tmp_path, "--client", "desk", "--client", "night").stdout
    assert len(secrets) == 2
    assert all(path.read_bytes() == content for path, content in secrets.items())
    assert all(map(is_private, secrets))
    shutil.rmtree(tmp_path / "desk")
    with pytest.raises(InputError, match="no usable key"):
        Subscriber(keys=tmp_path / "desk")


def test_beyond_loopback_needs_keys_or_consent():
    assert all(map(is_local, ["tcp://127.0.0.2:1", "tcp://[::1]:1", "ipc://a"]))
    assert not any(map(is_local, ["tcp://*:1", "tcp://0.0.0.0:1", "tcp://127.0.0.1.example:1"]))
    # No interface has this name, so nothing could be bound even if the guard failed.
    with pytest.raises(InputError, match="--insecure"):
        Publisher("tcp://no-such-interface:5556")
    with pytest.raises(InputError, match="Cannot publish"):
        Publisher("tcp://no-such-interface:5556", insecure=True)


@pytest.mark.parametrize(
    "frames",
    [
        [b"one frame"],
        [b"a", encode(STATUS), b"c"],
        [b"a", b"\xff{"],
        [b"a", b'{"x":' + b"[" * 100_000],
        [b"a", encode(STATUS).replace(b'"t":1', b'"t":NaN')],
        [b"a", encode(STATUS) + b" " * 2**21],
        [b"a", b" " * 2**26],
    ],
    ids=range(7),
)
def test_a_subscriber_outlives_a_malformed_or_oversized_message(endpoint, frames):
    good = Status(source="after", t=1, state="ended", detail="")
    with zmq.Context() as context, context.socket(zmq.XPUB) as sender:
        sender.linger = 0
        sender.bind(endpoint)
        with Subscriber(endpoint) as subscriber:
            sender.recv()
            sender.send_multipart(frames)
            while not (message := subscriber.receive(0.1)):
                sender.send_multipart([b"status/after", encode(good)])
    assert message == good


def test_no_message_that_decodes_can_break_a_view():
    real = {m.kind: json.loads(encode(m)) for m in hypnostream.monitor(speed=1e9, duration=70)}
    odd = [None, "", "\x1b[2J[/]", 0, 1e12, -1e308, 10**12, [], {}, ["x"] * 300, {"W": 1}, "REM"]
    odd += [[[1e308] * 5] * 4, [[None] * 5], "?" * 2880]
    edits = st.sampled_from([(kind, field) for kind in real for field in real[kind]])

    @given(st.lists(st.tuples(edits, st.sampled_from(odd)), max_size=30), st.booleans())
    @settings(max_examples=100)
    def draw(changes, several):
        console = Console(file=io.StringIO(), width=80, height=24)
        dashboard = Dashboard(console, ["", "other"][: 1 + several])
        for (kind, field), value in [(("info", "v"), 1), *changes]:
            if message := decode(json.dumps(real[kind] | {field: value}).encode()):
                dashboard.show(message)
        console.print(dashboard.view())
        assert "\x1b" not in console.file.getvalue()

    draw()


def test_a_hundred_monitors_are_all_heard():
    with zmq.Context() as context, ExitStack() as stack:
        senders = [stack.enter_context(context.socket(zmq.XPUB)) for _ in range(100)]
        ports = [sender.bind_to_random_port("tcp://127.0.0.1") for sender in senders]
        subscribers = stack.enter_context(Subscriber(ports)).subscriptions
        for sender in senders:
            sender.recv()
            sender.send_multipart([b"status/bed", encode(STATUS)])
        dashboard = Dashboard(Console(file=io.StringIO(), width=100, height=110))
        heard = 0
        while heard < 100:
            for subscriber, message in receive_any(subscribers, 1):
                dashboard.show(message, subscriber.endpoint)
                heard += 1
    console = Console(file=io.StringIO(), width=100)
    console.print(dashboard.view())
    assert console.file.getvalue().count("\nbed ") == 100
