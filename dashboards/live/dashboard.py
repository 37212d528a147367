"""Shows messages: as a live screen on a terminal, and as plain lines anywhere else."""

import threading
from collections.abc import Sequence
from typing import Self

from rich.console import Console, Group, RenderableType
from rich.text import Text

from hypnostream.dashboards.keys.names import BACKSPACE, DOWN, ENTER, ESCAPE, LEFT, RIGHT, UP
from hypnostream.dashboards.live.monitor_view import impedance_view, monitor_view
from hypnostream.dashboards.live.overview import in_order, overview
from hypnostream.dashboards.live.panels.impedance import impedance_summary
from hypnostream.dashboards.live.scope import Scope
from hypnostream.dashboards.live.screen import Screen
from hypnostream.dashboards.live.signal_view import signal_view
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import clock, counted, duration, predicted
from hypnostream.streamer.messages import (
    Bands,
    Impedance,
    Info,
    MarkerMessage,
    Message,
    Prediction,
    Samples,
    SleepQuality,
    Stage,
    Status,
)
from hypnostream.streamer.results.hypnogram import STAGES, Hypnogram

MAX_SOURCES = 1000
_MAX_NOTICES = 10


class Dashboard:
    """Shows the messages of one or more sources. Any of `endpoints` that is silent is shown so."""

    def __init__(self, console: Console, endpoints: Sequence[str] = ()) -> None:
        self._console = console
        self._endpoints = endpoints
        self._sources: dict[tuple[str, str], SourceState] = {}
        self._notices: dict[str, None] = {}
        self._lock = threading.Lock()  # the screen is drawn in a thread of its own
        self._screen: Screen | None = None
        self._selected: tuple[str, str] | None = None  # among several sources
        self._is_open = False  # whether that one has the screen
        self.scope = Scope()
        self.refusals: dict[str, str] = {}  # by endpoint, why it is silent

    def show(self, message: Message, endpoint: str = "") -> None:
        key = endpoint, message.source
        with self._lock:
            source = self._sources.get(key)
            if source is None and len(self._sources) >= MAX_SOURCES:
                return
            if source is None or source.is_restart(message):
                source = self._sources[key] = SourceState(message.source)
                if self._endpoints and (key == self._selected or not self._is_open):
                    self.scope.signal = None
            is_in_view = len(self._sources) == 1 or (self._is_open and key == self._selected)
            if isinstance(message, Samples) and self._endpoints and is_in_view:
                self.scope.take(message)
            if not self.has_screen and (line := plain_line(source, message, self.scope.reference)):
                print(line, file=self._console.file, flush=True)
            source.update(message)
            source.began = source.began or self.scope.start
        is_notice = isinstance(message, Status) and message.is_warning
        if is_notice and len(self._notices) < _MAX_NOTICES:
            self._notices[source.notice] = None
        self._open_screen()
        if self._screen and isinstance(message, Bands):
            self._screen.beat()

    def press(self, key: str) -> None:
        """Among several sources, select one, open it or go back. Other keys change its view."""
        with self._lock:
            places = {source: place for place, source in self._sources.items()}
            order = [places[source] for source in in_order(places)]
            if not self.has_several or (self._is_open and key not in (ESCAPE, BACKSPACE, LEFT)):
                self.scope.press(key.lower())
            elif key in (ESCAPE, BACKSPACE, LEFT):
                self._selected = self._selected if self._is_open else None
                self._is_open = False
            elif order and key in (UP, DOWN):
                step = 1 if key == DOWN else -1
                row = order.index(self._selected) + step if self._selected else min(step, 0)
                self._selected = order[row % len(order)]
            elif order and key in (ENTER, RIGHT):
                self._selected = self._selected or order[0]
                self._is_open = True
                self.scope.signal = None

    @property
    def in_view(self) -> tuple[str, str] | None:
        """The endpoint and the name of the source that has the screen to itself."""
        if self.has_several:
            place = self._selected if self._is_open else None
        else:
            place = next(iter(self._sources), None)
        return place if place and self._sources[place].info else None

    def source_at(self, place: tuple[str, str]) -> SourceState:
        return self._sources[place]

    @property
    def _silent(self) -> list[str]:
        active = {endpoint for endpoint, _ in self._sources}
        return [endpoint for endpoint in self._endpoints if endpoint not in active]

    @property
    def has_several(self) -> bool:
        return len(self._sources) + len(self._silent) > 1

    def __enter__(self) -> Self:
        # A monitor opens its screen at the first message, so that a refusal is a plain line.
        if self._endpoints:
            self._open_screen()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        sources = [source for source in self._sources.values() if source.info]
        if self._screen:
            self._screen.close()
            if sources and not error_type:
                self._console.print(self.view(spare_rows=2))
            for notice in self._notices:  # the screen had room for only the start of the last
                self._console.print(Text(notice, "yellow"))
        for source in sources:
            if source.t or not error_type:
                print(summary(source), file=self._console.file, flush=True)

    def view(self, spare_rows: int = 0) -> RenderableType:
        width = self._console.width
        height = self._console.height - spare_rows
        with self._lock:
            sources = list(self._sources.values())
            silent = self._silent
            selected = self._sources[self._selected] if self._selected else None
            if self._is_open and selected:
                sources = [selected]
            elif self.has_several:
                keys = (
                    [Text("↑↓ select · Enter open · q quit", "dim")] if self.scope.has_keys else []
                )
                rows = overview(sources, silent, width, height - len(keys), self.refusals, selected)
                return Group(rows, *keys)
            if sources and sources[0].info:
                return self._one_source(sources[0], height)
        endpoint = "".join(silent)
        why_silent = self.refusals.get(endpoint, f"Waiting for a monitor on {endpoint}.")
        waiting = sources[0].notice if sources else why_silent
        way_out = "Esc goes back." if self._is_open else "Ctrl-C stops."
        return Text(f"{harmless(waiting)}\n\n{way_out}")

    def _one_source(self, source: SourceState, height: int) -> RenderableType:
        scope = self.scope
        console = self._console
        line = scope.replay_line
        mark = "m mark · " if scope.can_mark else ""
        has_signal = scope.signal and not scope.is_hidden
        if self._is_open:
            usual = f"{mark}Esc all sources · q quit"
            line = f"{line.replace('←→', ',.')} · Esc back" if line else usual
        elif not line and scope.has_keys and not has_signal and (scope.is_hidden or mark):
            line = f"{mark}{'v signal · ' if scope.is_hidden else ''}q quit"
        below = [Text(f" {harmless(line)}", no_wrap=True, overflow="ellipsis")] if line else []
        if source.is_checking_impedances:
            return Group(impedance_view(source, console.width, height - len(below)), *below)
        if has_signal:
            return Group(signal_view(source, scope, console, height - len(below)), *below)
        return Group(monitor_view(source, console.width, height - len(below)), *below)

    @property
    def has_screen(self) -> bool:
        return self._console.is_terminal and not self._console.is_dumb_terminal

    def _open_screen(self) -> None:
        if self._screen is None and self.has_screen:
            self._screen = Screen(self._console, self.view)


def plain_line(source: SourceState, message: Message, reference: Hypnogram | None) -> str | None:
    """A line for a message that is news, given the state before it. Otherwise None."""
    match message:
        case Info() if not source.info or source.info.channels != message.channels:
            text = f"{counted(len(message.channels), 'channel')} at {message.rate:g} Hz"
            if message.simulated:
                text += ", SIMULATED"
            text += f": {' '.join(message.channels)}"
            if message.recording:
                text += f", recording to {message.recording.path}"
        case Stage(stage=None):
            text = f"no stage  {message.reason}"
        case Stage(stage=str(stage), probabilities=dict(probabilities)):
            text = f"{stage:<3} {probabilities.get(stage, 0):4.0%}"
            if reference and message.epoch < len(reference.stages):
                text += f"  scorer {reference.stage_at(message.epoch) or '?'}"
            if message.artefacts:
                text += f"  [{', '.join(message.artefacts)}]"
            if bad := [f"{name} {signal}" for name, signal in source.contacts if signal != "good"]:
                text += f"  ({', '.join(bad)})"
        case SleepQuality(label=str(label)) if not source.quality or source.quality.label != label:
            text = f"sleep quality {label}  {message.reason}"
        case Prediction():
            text = predicted(message)
        case MarkerMessage():
            text = f"marker at {message.at:.2f} s  {message.label}"
        case Impedance() if not (source.impedance and source.impedance.t > message.t - 30):
            text = (impedance_summary(message) or Text("no impedance was measured")).plain
        case Status():
            text = f"{message.state}  {message.detail}".rstrip()
        case _:
            return None
    return f"{clock(message.t)}  {source.name}  {harmless(text)}"


def summary(source: SourceState) -> str:
    hypnogram = source.hypnogram
    simulated = "simulated " if source.info and source.info.simulated else ""
    text = f"{source.name}: {duration(source.t)} of {simulated}signal"
    if not hypnogram:
        return f"{text}, too short for a stage."
    parts = [f"{stage or 'unscored'} {duration(seconds)}" for stage in (*STAGES, None)
             if (seconds := hypnogram.seconds_in(stage))]  # fmt: skip
    window = " in the last 24 h" if hypnogram.first_epoch else ""
    return f"{text}, asleep {duration(hypnogram.seconds_asleep)}{window} ({', '.join(parts)})."
