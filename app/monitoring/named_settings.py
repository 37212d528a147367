"""Settings from arguments that are named as the flags are, in Python or in a ward's file."""

import os
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from hypnostream import arguments
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.monitoring.settings import ModelSettings, MonitorSettings
from hypnostream.streamer.errors import InputError


def settings_of(given: Mapping[str, Any]) -> MonitorSettings:
    """From all the arguments of `monitor`."""
    options, reading = options_of(given)
    spec = SourceSpec.parse(given["source"], options)
    used = [key for key, value in asdict(options).items() if value != getattr(SourceOptions(), key)]
    if used and spec.kind == "custom":
        raise InputError(f"A source of your own takes no options. Leave out {', '.join(used)}.")
    models = ModelSettings(
        models=[model_of(each) for each in arguments.one_or_several(given["model"])],
        person=arguments.text_of(given["person"]),
        eyes=given["eyes"],
        every=arguments.integer_of("every", given["every"]),
        events=given["events"],
        upstates=given["upstates"],
        invert=given["invert"],
    )
    return MonitorSettings(
        source=spec,
        models=models,
        name=arguments.text_of(given["name"]),
        duration=arguments.number_of("duration", given["duration"]),
        mains=arguments.integer_of("mains", given["mains"]),
        samples=given["samples"],
        markers=arguments.text_of(given["markers"]),
        record=arguments.path_of("record", given["record"]),
        report=arguments.path_of("report", given["report"]),
        overwrite=given["overwrite"],
        resume=given["resume"],
        lsl_out=given["lsl_out"],
        reference=arguments.path_of("reference", given["reference"]),
        scoring=reading,
    )


def model_of(given: Any) -> str | os.PathLike[str]:
    if not isinstance(given, str | os.PathLike):
        raise InputError(f"model is {given!r:.60}. Pass a model's name or the path of its file.")
    return given


def options_of(given: Mapping[str, Any]) -> tuple[SourceOptions, HypnogramOptions]:
    """From the arguments that `monitor` and `score` share."""
    numbers = {key: arguments.number_of(key, given[key]) for key in ("rate", "scale", "wait")}
    source = SourceOptions(
        speed=arguments.speed_of(given["speed"]),
        rate=numbers["rate"],
        unit=arguments.text_of(given["unit"]),
        scale=numbers["scale"],
        labels=tuple(arguments.names_of(given["labels"])),
        montage=arguments.text_of(given["montage"]),
        channels=tuple(arguments.names_of(given["channels"])),
        stream=arguments.text_of(given["stream"]),
        sample_bits=arguments.integer_of("sample_bits", given["sample_bits"]),
        board_options=arguments.board_options_of(given["board_options"]),
        wait=numbers["wait"],
        seed=arguments.integer_of("seed", given["seed"]) or 0,
        start=given["start"],
        end=given["end"],
        highpass=given["highpass"],
    )
    hypnogram = HypnogramOptions(
        arguments.text_of(given["scoring"]),
        arguments.text_of(given["column"]),
        arguments.number_of("epoch_length", given["epoch_length"]),
    )
    return source, hypnogram
