"""From a SOURCE as the user types it to a stream of events."""

import os
import re
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from hypnostream.devices.channels.units import doubt_about_unit, typical_amplitude
from hypnostream.devices.formats.companions import files_of_recording
from hypnostream.devices.live.awake import kept_awake
from hypnostream.devices.memory import is_in_memory, read_memory
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.cropping import Notes, cut
from hypnostream.devices.timing.pacing import paced
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.session import limited
from hypnostream.streamer.stream import Chunk, Event, HighPass, Notice, Source, StreamInfo
from hypnostream.streamer.text import readable

SIMULATOR_SPEED = 60  # a minute a second, so that stages change while one watches


def _parts(spec: str) -> tuple[str, str]:
    scheme, _, name = spec.partition(":")
    is_scheme = scheme.lower() in ("sim", "lsl", "brainflow")
    return (scheme.lower(), name) if is_scheme else ("file", spec)


def is_file(spec: str) -> bool:
    return _parts(spec)[0] == "file"


def is_simulator(spec: str) -> bool:
    return _parts(spec)[0] == "sim" or spec.lower() == "brainflow:synthetic"


def files_of(spec: Any, options: SourceOptions) -> list[Path]:
    """Those that reading this source reads."""
    if not isinstance(spec, str | os.PathLike):
        return [Path(name) for name in getattr(spec, "filenames", ()) if name]  # of an MNE Raw
    if is_file(os.fspath(spec)):
        return files_of_recording(Path(spec).expanduser())
    return [Path(name) for key, name in options.board_options.items() if key.startswith("file")]


def default_name(spec: str) -> str:
    """What a source is called in topics, unless the user names it."""
    scheme, name = _parts(spec)
    name = Path(name).stem if scheme == "file" else "" if scheme == "sim" else name
    return re.sub(r"[^\w.-]+", "-", readable(name)).strip("-")[:100] or scheme


def is_live(spec: str) -> bool:
    return _parts(spec)[0] in ("lsl", "brainflow")


def open_source(
    spec: Any, options: SourceOptions, *, stay_awake: bool = False, notes: Notes = list
) -> Source:
    """A SOURCE or a path; an array or an MNE Raw; or a source of the caller's own, as it is.

    Each adapter is imported on demand, so one's missing library does not stop another.
    With `stay_awake`, the computer does not go to sleep for as long as a headset streams.
    A scorer's `notes` can say where the lights went off and on, as a file's own annotations can.
    """
    source = _opened(spec, options, stay_awake, notes)
    highpass = options.stated_highpass()
    return _with_highpass(source, highpass) if highpass else source


def _with_highpass(source: Source, highpass: HighPass) -> Iterator[Event]:
    with closing(limited(source, None)) as events:
        for event in events:
            yield replace(event, highpass=highpass) if isinstance(event, StreamInfo) else event


def _opened(spec: Any, options: SourceOptions, stay_awake: bool, notes: Notes) -> Source:
    if is_in_memory(spec):
        part = _part(read_memory(spec, options), options, notes)
        return _with_unit_check(paced(part, options.speed or 1))
    if not isinstance(spec, str | os.PathLike):
        if not isinstance(spec, Iterable) or replace(options, speed=None) != SourceOptions():
            raise InputError(
                "Pass a path, an array, an MNE Raw, or a source of your own with no options."
            )
        return spec
    scheme, name = _parts(os.fspath(spec))
    if is_live(os.fspath(spec)):
        headset = _headset(scheme, name, options)
        return _with_unit_check(kept_awake(headset) if stay_awake else headset)
    if scheme == "sim":
        from hypnostream.devices.simulator import simulate

        part = _part(simulate(name.lower(), options), options, notes)
        return paced(part, options.speed or SIMULATOR_SPEED)
    from hypnostream.devices.replay import annotations_of, replay

    path = Path(name).expanduser()
    part = _part(replay(path, options), options, lambda: [*annotations_of(path), *notes()])
    return _with_unit_check(paced(part, options.speed or 1))


def _part(source: Source, options: SourceOptions, notes: Notes) -> Source:
    is_whole = options.start is None and options.end is None
    return source if is_whole else cut(source, options.start, options.end, notes)


def _headset(scheme: str, name: str, options: SourceOptions) -> Generator[Event, None, None]:
    if options.speed not in (None, 1, np.inf):
        raise InputError("A headset streams in real time. Leave out --speed.")
    if options.start is not None or options.end is not None:
        raise InputError("--start and --end cut a file. For a headset, use --duration.")
    if scheme == "lsl":
        from hypnostream.devices.lsl.adapter import lsl_source

        return lsl_source(name, options)
    from hypnostream.devices.brainflow.adapter import brainflow_source

    return brainflow_source(name, options)


def replay_file(path: Path) -> Source:
    """A recording that needs no flags, at full speed."""
    return open_source(str(path), SourceOptions(speed=np.inf))


def _with_unit_check(source: Source) -> Iterator[Event]:
    """Warn if the first two seconds of a stream are far too small or too large for EEG."""
    wanted = 0
    seen: list[Floats] = []
    for event in source:
        if isinstance(event, StreamInfo):
            wanted, seen = round(2 * event.rate), []
        elif wanted and isinstance(event, Chunk) and event.samples.size:
            seen.append(event.samples[:, :wanted])
            wanted -= seen[-1].shape[1]
            if not wanted and (doubt := doubt_about_unit(typical_amplitude(np.hstack(seen)))):
                yield Notice(doubt)
        yield event
