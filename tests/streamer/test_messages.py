import json

import jsonschema
import pytest

import hypnostream
from hypnostream.streamer.messages import KINDS, MarkerMessage, decode, encode, json_schema
from hypnostream.streamer.results.hypnogram import MAX_EPOCHS, RecentStages
from support.command import json_lines
from support.reference import PROJECT

SCHEMA = json.loads((PROJECT / "docs/messages.schema.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module")
def messages():
    sample = {}
    for message in hypnostream.monitor(
        "sim", speed=float("inf"), duration=1000, every=15, samples=True, events=True
    ):
        sample[message.kind, str(getattr(message, "signal", ""))] = message
    own = hypnostream.Prediction(
        t=30.0, model="m", label="a", probabilities={"a": 1.0}, reason=None
    )
    impedance = hypnostream.Impedance(t=0.0, kilohms={"Cz": 4.2, "Fp1": None})
    sensors = hypnostream.Sensors(t=1.0, movement=0.01, position="left", battery=None)
    upstate = hypnostream.Upstate(t=1.0, at=1.1, amplitude=30.0, derivation="C3-M2")
    return [
        *sample.values(),
        own,
        sensors,
        impedance,
        upstate,
        MarkerMessage(t=2.0, label="cue", at=1.5),
    ]


def test_the_published_schema_is_current():
    assert json_schema() == SCHEMA


def test_every_kind_of_message_is_strict_json_that_fits_the_schema(messages):
    assert {message.kind for message in messages} == set(KINDS)
    for message in messages:
        [parsed] = json_lines(encode(message).decode())
        jsonschema.validate(parsed, SCHEMA)
        assert parsed["time"].endswith("Z")
        assert decode(encode(message)) == message


def test_unknown_fields_are_ignored_and_unknown_kinds_skipped(messages):
    parsed = json.loads(encode(messages[0]))
    assert decode(json.dumps(parsed | {"mood": 1}).encode()) == messages[0]
    assert decode(json.dumps(parsed | {"kind": "mood"}).encode()) is None


def test_the_hypnogram_keeps_a_day_and_marks_skipped_epochs():
    hypnogram = RecentStages(["W", "N1"])
    hypnogram.add(4, "REM")
    assert (hypnogram.letters, hypnogram.seconds_asleep) == ("W1??R", 60)
    hypnogram.add(10**9, "N3")
    assert (len(hypnogram), hypnogram.first_epoch) == (MAX_EPOCHS, 10**9 + 1 - MAX_EPOCHS)
