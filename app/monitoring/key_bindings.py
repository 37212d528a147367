"""Turns the dashboard's keys into commands for the session."""

from contextlib import suppress
from datetime import datetime
from typing import Protocol

from hypnostream.dashboards.keys.names import ENTER, ESCAPE, LEFT, RIGHT, edited
from hypnostream.dashboards.live.scope import Scope
from hypnostream.dashboards.text.words import clock
from hypnostream.devices.timing.cropping import seconds_at
from hypnostream.streamer.commands import CANNOT_SEEK, Command, Mark, Pause, Seek, SetSpeed
from hypnostream.streamer.requests import LONGEST_LABEL

_SPEEDS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_SEEKS = {
    **dict.fromkeys((LEFT, ","), Seek("previous_epoch")),
    **dict.fromkeys((RIGHT, "."), Seek("next_epoch")),
    "n": Seek("next_change", pause=True),
    "d": Seek("next_disagreement", pause=True),
}


class Controls(Protocol):
    """A source that the keys steer, in this process or in another."""

    notice: str  # for the screen: why a command failed, or is taking long

    @property
    def speed(self) -> float | None:
        """None unless it is a replay."""

    @property
    def can_seek(self) -> bool: ...

    @property
    def is_paused(self) -> bool: ...

    @property
    def present(self) -> float: ...

    def send(self, command: Command) -> None: ...


class KeyBindings:
    """Turns keys into commands, and keeps the line of help under the screen."""

    def __init__(self, scope: Scope, controls: Controls) -> None:
        self._scope = scope
        self._controls = controls
        self._speed = controls.speed or 1  # as requested; the session may lag behind
        self._seen_speed = controls.speed
        self._typed: str | None = None  # a time to go to, or a marker's text
        self._marked_at: float | None = None  # while that is a marker's

    @property
    def is_typing(self) -> bool:
        return self._typed is not None

    def press(self, key: str) -> None:
        self._controls.notice = ""
        if command := self._type(key) if self.is_typing else self._command_of(key.lower()):
            self._controls.send(command)

    def help_line(self) -> str:
        controls = self._controls
        if self._typed is not None and self._marked_at is not None:
            return f"Marker at {clock(self._marked_at)} (Enter keeps, Esc drops): {self._typed}█"
        if self._typed is not None:
            return f"Go to (H:MM as the screen shows it, or seconds): {self._typed}█"
        if controls.speed is None:
            return controls.notice
        if controls.speed != self._seen_speed:  # which a client can change too
            self._speed = self._seen_speed = controls.speed
        pace = f"×{self._speed:g}".replace("×inf", "max")
        keys = [f"space {'play' if controls.is_paused else 'pause'}", f"+- speed {pace}"]
        if controls.can_seek:
            keys += ["←→ epoch", "g go to", "n next change"]
            if self._scope.reference:
                keys.append("d differs")
        return controls.notice or " · ".join(keys)

    def _command_of(self, key: str) -> Command | None:
        controls = self._controls
        if key == "m":
            self._typed = ""
            self._marked_at = controls.present
        elif controls.speed is None:
            return None
        elif key == " ":
            return Pause(not controls.is_paused)
        elif key in "+=":
            self._speed = next((it for it in _SPEEDS if it > self._speed), self._speed)
            return SetSpeed(self._speed)
        elif key in "-_":
            self._speed = next((it for it in _SPEEDS[::-1] if it < self._speed), self._speed)
            return SetSpeed(self._speed)
        elif key == "g" and controls.can_seek:
            self._typed = ""
            self._marked_at = None
        elif key == "g":
            controls.notice = CANNOT_SEEK
        return _SEEKS.get(key)

    def _type(self, key: str) -> Command | None:
        typed = self._typed or ""
        if key not in (ENTER, ESCAPE):
            if len((line := edited(typed, key)).encode(errors="replace")) <= LONGEST_LABEL:
                self._typed = line
            return None
        self._typed = None
        if key == ENTER and self._marked_at is not None:
            return Mark(typed.strip() or "mark", self._marked_at)
        if key == ESCAPE or not typed.strip():
            return None
        if (seconds := _seconds_in(typed.strip(), self._scope.start)) is None:
            self._controls.notice = (
                f"{typed[:20]!r} is not a time. Write it as 2:30, or in seconds."
            )
            return None
        return Seek(seconds)


def _seconds_in(typed: str, start: datetime | None) -> float | None:
    """H:MM is a time of day if the recording has a clock, and otherwise counts from its start."""
    if start or ":" not in typed:
        return seconds_at(typed, start.astimezone() if start and start.tzinfo else start)
    with suppress(ValueError):
        hours, minutes, seconds = (*map(int, typed.split(":")), 0)[:3]
        return 3600 * hours + 60 * minutes + seconds
    return None
