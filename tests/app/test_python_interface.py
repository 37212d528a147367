"""The Python functions take what the commands take, and refuse the rest in one clear line."""

import inspect
import re
from pathlib import Path

import numpy as np
import pytest
import typer

import hypnostream
from hypnostream.commands.cli import app
from support import command
from support.study import write_study

QUICK = {"speed": "max", "duration": 60}


@pytest.mark.parametrize(
    ("name", "of_the_command_alone"),
    [("monitor", {"json"}), ("score", {"json", "output", "jobs", "scheduler"})],
)
def test_every_flag_is_a_documented_argument(name, of_the_command_alone):
    options = typer.main.get_command(app).commands[name].params
    flags = {it.opts[0][2:].replace("-", "_") for it in options if it.opts[0].startswith("--")}
    function = getattr(hypnostream, name)
    parameters = set(inspect.signature(function).parameters)
    assert flags - parameters == of_the_command_alone | {"board_option"}
    described = re.findall(r"^ +([\w, ]+):", function.__doc__, re.M)
    assert parameters <= {word for line in described for word in line.split(", ")}


@pytest.mark.parametrize("channels", ["AF7,TP10", ["AF7", "TP10"], [2, 4], "2, 4"])
def test_values_may_be_written_as_on_the_command_line(channels):
    [info, *_] = hypnostream.monitor(channels=channels, speed="max", duration="2", mains="50")
    assert info.channels == ["AF7", "TP10"]


def test_a_port_will_do_for_an_endpoint(endpoint):
    port = int(endpoint.rpartition(":")[2])
    with hypnostream.Subscriber(port, kinds=["stage"]) as subscriber:
        for _ in hypnostream.monitor(publish=port, **QUICK):
            pass
        assert subscriber.receive(10).epoch == 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"speed": "fast"}, "or max"),
        ({"duration": "long"}, "duration is 'long'"),
        ({"every": 2.5}, "whole number"),
        ({"record": 5}, "Pass a path"),
        ({"model": 3}, "model's name"),
        ({"publish": 99999}, "not an endpoint"),
        ({"should_stop": True}, "Pass a function"),
        ({"board_options": ["COM3"]}, "KEY=VALUE"),
        ({"scoring": "rk"}, "--reference"),
    ],
)
def test_a_wrong_value_is_named(options, words):
    with pytest.raises(hypnostream.InputError, match=words):
        next(hypnostream.monitor(**options))


def test_a_misspelt_argument_is_named_with_its_function():
    with pytest.raises(TypeError, match=r"monitor\(\).*'sped'"):
        hypnostream.run("sim", print, sped=2)


def test_run_refuses_an_async_callback_and_kinds_that_cannot_come():
    async def callback(message):
        pass

    with pytest.raises(hypnostream.InputError, match="async for"):
        hypnostream.run("sim", callback)
    with pytest.raises(hypnostream.InputError, match="Pass events="):
        hypnostream.run("sim", print, kinds=["event"])
    seen = []
    with pytest.warns(UserWarning, match="Pass every="):
        hypnostream.run("sim", seen.append, kinds=["stage", "stage_now"], **QUICK)
    assert len(seen) == 2


def test_reports_exports_and_references(tmp_path):
    (tmp_path / "h.txt").write_text("W\nW\n")
    paths = [tmp_path / name for name in ("a.html", "a.csv", "b.html")]
    given = {"reference": tmp_path / "h.txt", **QUICK}
    night = hypnostream.score("sim", report=paths[0], export=paths[1], **given)
    list(hypnostream.monitor(report=paths[2], **given))
    assert all("Agreement with h.txt" in paths[n].read_text("utf-8") for n in (0, 2))
    assert hypnostream.score(paths[1]).stages == night.stages
    with pytest.raises(hypnostream.InputError, match="exists"):
        hypnostream.score("sim", report=paths[0], **QUICK)


@pytest.mark.parametrize("form", [list, np.array, "file"])
def test_stages_give_the_statistics_that_the_command_gives(tmp_path, form):
    stages = ["W", "W", "N1", "N2", "?", "N3", "REM", "W"]
    (path := tmp_path / "h.txt").write_text("\n".join(stages))
    night = hypnostream.score(path if form == "file" else form(stages))
    [record] = command.json_lines(command.hypnostream("score", path, "--json").stdout)
    assert (night.stages, night.statistics) == (record["stages"], record["statistics"])
    with pytest.raises(hypnostream.InputError, match="no signal to draw"):
        night.save(tmp_path / "a.html")


def test_a_label_that_is_no_stage_is_named():
    with pytest.raises(hypnostream.InputError, match="'deep' is no stage"):
        hypnostream.score(["W", "deep"])


def test_classifiers_run_beside_a_stager_and_a_second_stager_is_told_of(tmp_path):
    study = write_study(tmp_path)
    study.write_text(study.read_text().replace(",poor", ",tense").replace(",good", ",calm"))
    command.hypnostream("features", study, "--set", "de", "-o", tmp_path / "de.csv")
    models = [tmp_path / "one.npz", tmp_path / "two.npz"]
    for model in models:
        command.hypnostream("train", tmp_path / "de.csv", "--method", "bayes", "-o", model)
    older = Path(__file__).parents[1] / "models" / "adapted_format_3.npz"
    flags = [word for model in (older, *models, "stager") for word in ("--model", model)]
    flags += ["--speed", "max", "--publish", "off", "--json"]
    done = command.hypnostream("monitor", tmp_path / "0-good.edf", *flags)
    messages = command.json_lines(done.stdout)
    assert messages[0]["models"][0] == "stager"
    assert [it["model"] for it in messages if it["kind"] == "prediction"] == ["one", "two"] * 2
    assert "--model stager replaces adapted_format_3" in done.stderr


def test_a_flag_that_takes_one_value_says_when_it_gets_two():
    done = command.hypnostream("inspect", "sim", "--duration", 5, "--duration=1", "--speed", "max")
    assert done.stderr == "--duration is given more than once, so 1 replaces 5.\n"
