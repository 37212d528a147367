"""Turns the dashboard's keys into commands for the session."""

import threading
from contextlib import suppress
from datetime import datetime

from hypnostream.dashboards.keys.keyboard import Keyboard
from hypnostream.dashboards.keys.names import ENTER, ESCAPE, LEFT, RIGHT, edited
from hypnostream.dashboards.live.scope import Scope
from hypnostream.devices.timing.cropping import seconds_at
from hypnostream.monitoring.replay.player import CANNOT_SEEK, Player
from hypnostream.streamer.commands import Command, Pause, Seek, SetSpeed, Stop
from hypnostream.streamer.session import Session

_SPEEDS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_SEEKS = {
    **dict.fromkeys((LEFT, ","), Seek("previous_epoch")),
    **dict.fromkeys((RIGHT, "."), Seek("next_epoch")),
    "n": Seek("next_change", pause=True),
    "d": Seek("next_disagreement", pause=True),
}
_POLL_S = 0.1
_MOST_QUEUED = 4  # or the seeks of a held key would go on after its release


class KeyBindings:
    """Reads the keyboard in a thread of its own. Without a `player`, only the view's keys work."""

    def __init__(
        self, keyboard: Keyboard, scope: Scope, session: Session, player: Player | None
    ) -> None:
        self._keyboard = keyboard
        self._scope = scope
        self._session = session
        self._player = player
        self._speed = player.speed if player else 1  # as requested; the session may lag behind
        self._typed: str | None = None  # a time to go to
        self._is_closed = False
        scope.has_keys = True
        self._thread = threading.Thread(target=self._listen, name="keys", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()

    def _listen(self) -> None:
        try:
            while not self._is_closed:
                self._scope.replay_line = self._help_line()
                if (key := self._keyboard.key(_POLL_S)) and (command := self._command_of(key)):
                    self._session.commands.put(command)
        except EOFError:  # nobody is left to resume; a closed terminal also sends a signal
            if self._player:
                self._session.commands.put(Pause(False))
        finally:
            self._scope.has_keys = False
            self._scope.replay_line = ""

    def _command_of(self, key: str) -> Command | None:
        if self._player:
            self._player.notice = ""
            if self._typed is not None:
                return self._type(key, self._player)
        self._scope.press(key := key.lower())
        if key == "q":
            return Stop()
        return self._replay_command(key, self._player) if self._player else None

    def _replay_command(self, key: str, player: Player) -> Command | None:
        if key == " ":
            return Pause(not self._session.is_paused)
        if key in "+=":
            self._speed = next((it for it in _SPEEDS if it > self._speed), self._speed)
            return SetSpeed(self._speed)
        if key in "-_":
            self._speed = next((it for it in _SPEEDS[::-1] if it < self._speed), self._speed)
            return SetSpeed(self._speed)
        if key == "g" and player.can_seek:
            self._typed = ""
        elif key == "g":
            player.notice = CANNOT_SEEK
        elif key in _SEEKS and self._session.commands.qsize() < _MOST_QUEUED:
            return _SEEKS[key]
        return None

    def _type(self, key: str, player: Player) -> Seek | None:
        typed = self._typed or ""
        self._typed = None if key in (ENTER, ESCAPE) else edited(typed, key)
        if key != ENTER or not typed.strip():
            return None
        if (seconds := _seconds_in(typed.strip(), self._scope.start)) is None:
            player.notice = f"{typed[:20]!r} is not a time. Write it as 2:30, or in seconds."
            return None
        return Seek(seconds)

    def _help_line(self) -> str:
        if not self._player:
            return ""
        if self._typed is not None:
            return f"Go to (H:MM as the screen shows it, or seconds): {self._typed}█"
        pace = f"×{self._speed:g}".replace("×inf", "max")
        keys = [f"space {'play' if self._session.is_paused else 'pause'}", f"+- speed {pace}"]
        if self._player.can_seek:
            keys += ["←→ epoch", "g go to", "n next change"]
            if self._scope.reference:
                keys.append("d differs")
        return self._player.notice or " · ".join(keys)


def _seconds_in(typed: str, start: datetime | None) -> float | None:
    """H:MM is a time of day if the recording has a clock, and otherwise counts from its start."""
    if start or ":" not in typed:
        return seconds_at(typed, start.astimezone() if start and start.tzinfo else start)
    with suppress(ValueError):
        hours, minutes, seconds = (*map(int, typed.split(":")), 0)[:3]
        return 3600 * hours + 60 * minutes + seconds
    return None
