"""Wires a source, the pipeline, the models and the publisher together."""

import os
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any, TypeAlias

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.recorder import Recorder
from hypnostream.devices.sources import default_name, open_source
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.running import RunningQuality
from hypnostream.models.staging.stager import Stager
from hypnostream.people.database import People, person_id
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes, Message, Stage
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.publisher import Publisher
from hypnostream.streamer.session import limited, run
from hypnostream.streamer.stream import Source

_Path: TypeAlias = str | os.PathLike[str]


def monitor(
    source: _Path | Source = "sim",
    *,
    name: str | None = None,
    model: _Path = "stager",
    person: str | None = None,
    eyes: Eyes = "closed",
    publish: str | None = None,
    keys: _Path | None = None,
    insecure: bool = False,
    record: _Path | None = None,
    overwrite: bool = False,
    duration: float | None = None,
    mains: int | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    **options: Any,
) -> Generator[Message, None, None]:
    """Run the monitor and yield its messages, as `hypnostream monitor` does.

    `source` is what the command takes, or a source of your own. The other arguments and `options`
    (such as `speed`, `rate`, `labels`, `channels` and `board_options`) are the command's flags, but
    nothing is published unless `publish` names an endpoint.
    `should_stop` is asked between chunks, and ends the run in good order.
    """
    if isinstance(source, str | os.PathLike):
        if record and Path(record).resolve() == Path(source).resolve():
            raise InputError("--record names the file that is being replayed. Choose another.")
        name = name or default_name(os.fspath(source))
        source = open_source(os.fspath(source), SourceOptions(**options))
    elif options:
        raise InputError(f"A source of your own takes no options. Leave out {', '.join(options)}.")
    if eyes not in ("closed", "open"):
        raise InputError(f"--eyes is {eyes!r}. Pass closed or open.")
    pipeline = Pipeline(name or "custom", _models(model, person, eyes), mains)

    with ExitStack() as stack:
        publisher = recorder = None
        source = stack.enter_context(closing(limited(source, duration)))
        if record:
            recorder = stack.enter_context(closing(Recorder(Path(record), overwrite=overwrite)))
            source = recorder.tap(source)
        if publish:
            folder = Path(keys) if keys else None
            publisher = stack.enter_context(Publisher(publish, keys=folder, insecure=insecure))
        wants_info = publisher.has_newcomers if publisher else lambda: False
        messages = run(source, pipeline, should_stop=should_stop, wants_info=wants_info)
        for message in stack.enter_context(closing(messages)):
            if publisher:
                publisher.send(message)
            if recorder and isinstance(message, Stage):
                recorder.annotate(message)
            yield message


def _models(name: _Path, person: str | None, eyes: Eyes) -> list[Model]:
    """A stager, then a model of sleep quality. The named one replaces its like, or is added."""
    enrolments = None if person is None else People().enrolments(person_id(person))
    file, quality = ModelFile.load(os.fspath(name)), RunningQuality(eyes, enrolments)
    if file.kind != "classifier":
        return [Stager(file), quality]
    from hypnostream.models.classifier.live import LiveClassifier

    own = LiveClassifier(file, eyes)
    if own.kind == "stage":
        return [own, quality]
    stager = Stager(ModelFile.load("stager"))
    if own.kind == "prediction":
        return [stager, quality, own]
    if person is not None:
        raise InputError(f"{file.name} rates sleep without a baseline. Leave out --person.")
    return [stager, own]
