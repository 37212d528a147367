"""Parses a SOURCE as the user types it, and opens it as a stream of events."""

import math
import os
import re
from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal, Self, TypeAlias

import numpy as np

from hypnostream.devices.channels.montage_check import with_montage_check
from hypnostream.devices.channels.units import typical_amplitude, unit_warning
from hypnostream.devices.formats.registry import files_of_recording
from hypnostream.devices.live.awake import kept_awake
from hypnostream.devices.memory import is_in_memory, read_memory
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.recording.joining import joined
from hypnostream.devices.replay import annotations_of, replay
from hypnostream.devices.simulator import simulate
from hypnostream.devices.timing.cropping import Notes, cut
from hypnostream.devices.timing.pacing import paced
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.sources import limited, opened
from hypnostream.streamer.stream import Chunk, Event, HighPass, Notice, Source, StreamInfo
from hypnostream.streamer.text import readable

SIMULATOR_SPEED = 60  # a minute a second, so that stages change while one watches


SourceKind: TypeAlias = Literal[
    "sim", "lsl", "brainflow", "curry", "acquire", "file", "memory", "custom"
]
_SERVERS: tuple[SourceKind, ...] = ("curry", "acquire")  # without a colon, each is a file's name
_SCHEMES: tuple[SourceKind, ...] = ("sim", "lsl", "brainflow")


@dataclass(frozen=True, eq=False)
class SourceSpec:
    """A parsed SOURCE with its options. Nothing is read or connected until it is opened."""

    kind: SourceKind
    target: Any  # the text after the scheme, a file's name, an array, a Raw or the user's source
    options: SourceOptions
    joined_to: tuple[Path, ...] = ()  # other recordings of the same night

    @classmethod
    def parse(cls, given: Any, options: SourceOptions | None = None) -> Self:
        """From a SOURCE or a path, an array or an MNE Raw, or a source of the caller's own."""
        options = options or SourceOptions()
        if not isinstance(given, str | os.PathLike):
            return cls("memory" if is_in_memory(given) else "custom", given, options)
        text = os.fspath(given)
        scheme, colon, name = text.partition(":")
        schemes = (*_SCHEMES, *_SERVERS) if colon else _SCHEMES
        kind = next((each for each in schemes if each == scheme.lower()), None)
        return cls(kind, name, options) if kind else cls("file", text, options)

    @property
    def is_live(self) -> bool:
        return self.kind in ("lsl", "brainflow", *_SERVERS)

    @property
    def is_simulated(self) -> bool:
        is_synthetic = self.kind == "brainflow" and self.target.lower() == "synthetic"
        return self.kind == "sim" or is_synthetic

    @property
    def path(self) -> Path | None:
        return Path(self.target).expanduser() if self.kind == "file" else None

    @property
    def speed(self) -> float:
        """The multiple of real time at which it is replayed."""
        return self.options.speed or (SIMULATOR_SPEED if self.kind == "sim" else 1)

    @property
    def name(self) -> str:
        """Its name in topics, unless the user gives one."""
        if self.kind in ("memory", "custom"):
            return "custom"
        if self.kind == "sim":
            return "sim"
        name = Path(self.target).stem if self.kind == "file" else self.target
        return re.sub(r"[^\w.-]+", "-", readable(name)).strip("-")[:100] or self.kind

    @property
    def files(self) -> list[Path]:
        """The files that it reads."""
        if self.path:
            return [file for it in (self.path, *self.joined_to) for file in files_of_recording(it)]
        if self.kind in ("memory", "custom"):
            return [Path(name) for name in getattr(self.target, "filenames", ()) if name]  # a Raw's
        board_options = self.options.board_options
        return [Path(name) for key, name in board_options.items() if key.startswith("file")]

    def with_options(self, **changes: Any) -> Self:
        return replace(self, options=replace(self.options, **changes))

    def at_full_speed(self) -> Self:
        return self.with_options(speed=math.inf)

    def open(
        self, *, stay_awake: bool = False, notes: Notes = list, endless: bool = False
    ) -> Source:
        """Start reading it. Adapters load on demand, so a missing library stops only its own.

        With `stay_awake`, the computer does not sleep while a headset streams. A scorer's `notes`
        can mark lights off and on for --start and --end, as a file's own annotations can. An
        `endless` simulator goes on until its reader has had enough.
        """
        if self.kind == "custom":
            return self._custom()
        if self.is_live:
            headset = self._headset()
            source: Source = kept_awake(headset) if stay_awake else headset
        else:
            source = paced(self._recording(notes, endless), self.speed)
        if self.kind != "sim":
            source = _with_unit_check(source)
        if self.options.montage:
            source = with_montage_check(source, self.options.montage)
        highpass = self.options.stated_highpass()
        return _with_highpass(source, highpass) if highpass else source

    def open_for(self, duration: float | None, **how: Any) -> Generator[Event, None, None]:
        """Read so many seconds, or all. The other arguments are those of `open`."""
        return limited(self.open(endless=duration is not None, **how), duration)

    def _custom(self) -> Source:
        has_options = replace(self.options, speed=None) != SourceOptions()
        if has_options or not isinstance(self.target, Iterable):
            raise InputError(
                "Pass a path, an array, an MNE Raw, or a source of your own with no options."
            )
        return self.target

    def _headset(self) -> Generator[Event, None, None]:
        if self.options.speed not in (None, 1, math.inf):
            raise InputError("A headset streams in real time. Leave out --speed.")
        if self.options.start is not None or self.options.end is not None:
            raise InputError("--start and --end cut a file. For a headset, use --duration.")
        if self.kind == "lsl":
            from hypnostream.devices.lsl.adapter import lsl_source

            return lsl_source(self.target, self.options)
        if self.kind == "curry":
            from hypnostream.devices.neuroscan.curry import curry_source

            return curry_source(self.target, self.options)
        if self.kind == "acquire":
            from hypnostream.devices.neuroscan.acquire import acquire_source

            return acquire_source(self.target, self.options)
        from hypnostream.devices.brainflow.adapter import brainflow_source

        return brainflow_source(self.target, self.options)

    def _recording(self, notes: Notes, endless: bool) -> Source:
        options = self.options
        if options.start is None and options.end is None:
            return self._whole(endless)

        @cache
        def all_notes() -> list[tuple[float, str]]:
            path = None if self.joined_to else self.path
            own = [] if self.kind == "sim" else annotations_of(path, self._whole)
            return [*own, *notes()]

        return cut(self._whole(endless), options.start, options.end, all_notes)

    def _whole(self, endless: bool = False) -> Source:
        if self.path and self.joined_to:
            return joined([self.path, *self.joined_to], self.options)
        if self.path:
            return replay(self.path, self.options)
        if self.kind == "sim":
            return simulate(self.target.lower(), self.options, endless=endless)
        return read_memory(self.target, self.options)


def replay_file(path: Path) -> Source:
    """Open a recording that needs no flags, at full speed."""
    return SourceSpec.parse(path).at_full_speed().open()


def _with_highpass(source: Source, highpass: HighPass) -> Iterator[Event]:
    with opened(source) as events:
        for event in events:
            yield replace(event, highpass=highpass) if isinstance(event, StreamInfo) else event


def _with_unit_check(source: Source) -> Iterator[Event]:
    """Warn if the first two seconds of a stream are far too small or too large for EEG."""
    wanted = 0
    seen: list[Floats] = []
    for event in source:
        if isinstance(event, StreamInfo):
            wanted = round(2 * event.rate)
            seen = []
        elif wanted and isinstance(event, Chunk) and event.samples.size:
            seen.append(event.samples[:, :wanted])
            wanted -= seen[-1].shape[1]
            if not wanted and (warning := unit_warning(typical_amplitude(np.hstack(seen)))):
                yield Notice(warning)
        yield event
