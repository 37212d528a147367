"""Wires a source, the pipeline, the models and the publisher together."""

import os
from collections.abc import Callable, Generator
from contextlib import ExitStack, closing
from typing import Any

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.sources import default_name, open_source
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.running import RunningQuality
from hypnostream.models.staging.stager import Stager
from hypnostream.people.database import People, person_id
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes, Message
from hypnostream.streamer.pipeline import Model, Pipeline
from hypnostream.streamer.publisher import Publisher
from hypnostream.streamer.session import run
from hypnostream.streamer.stream import Source


def monitor(
    source: str | os.PathLike[str] | Source = "sim",
    *,
    name: str | None = None,
    model: str | os.PathLike[str] = "stager",
    person: str | None = None,
    eyes: Eyes = "closed",
    publish: str | None = None,
    duration: float | None = None,
    mains: int | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    **options: Any,
) -> Generator[Message, None, None]:
    """Run the monitor and yield its messages, as `hypnostream monitor` does.

    `source` is what the command takes, or a source of your own. The other arguments and `options`
    (`speed`, `rate`, `unit`, `scale`, `labels`, `montage`, `channels`, `board_options`, `wait`,
    `seed`) are the command's flags, but nothing is published unless `publish` names an endpoint.
    `should_stop` is asked between chunks, and ends the run in good order.
    """
    if isinstance(source, str | os.PathLike):
        name = name or default_name(os.fspath(source))
        source = open_source(os.fspath(source), SourceOptions(**options))
    elif options:
        raise InputError(f"A source of your own takes no options. Leave out {', '.join(options)}.")
    if eyes not in ("closed", "open"):
        raise InputError(f"--eyes is {eyes!r}. Pass closed or open.")
    enrolments = None if person is None else People().enrolments(person_id(person))
    models: list[Model] = [
        Stager(ModelFile.load(os.fspath(model))),
        RunningQuality(eyes, enrolments),
    ]
    pipeline = Pipeline(name or "custom", models, mains)

    with ExitStack() as stack:
        publisher = stack.enter_context(Publisher(publish)) if publish else None
        messages = run(
            source,
            pipeline,
            duration=duration,
            should_stop=should_stop,
            wants_info=publisher.has_newcomers if publisher else lambda: False,
        )
        for message in stack.enter_context(closing(messages)):
            if publisher:
                publisher.send(message)
            yield message
