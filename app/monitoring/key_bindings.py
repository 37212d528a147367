"""What each key of the dashboard does."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from hypnostream.dashboards.keys.keyboard import Keyboard
from hypnostream.dashboards.keys.names import ENTER, ESCAPE, LEFT, RIGHT, edited
from hypnostream.dashboards.live.scope import Scope

Wish: TypeAlias = Literal["back", "forth", "change", "disagreement"]
_SPEEDS = (1, 2, 5, 10, 30, 60, 120, 300, 600)
_WISHES: dict[str, Wish] = {LEFT: "back", RIGHT: "forth", "n": "change", "d": "disagreement"}
_WISHES |= {",": "back", ".": "forth"}


@dataclass(frozen=True)
class GoTo:
    typed: str


class Controls:
    """A replay has a `speed`. Without one, only the view's keys work."""

    def __init__(self, scope: Scope, should_stop: Callable[[], bool], speed: float | None) -> None:
        """Raises `EOFError` without a keyboard."""
        self.scope, self.speed, self._should_stop = scope, speed, should_stop
        self._keyboard: Keyboard | None = Keyboard(should_stop, may_suspend=True)
        self.is_paused = self.can_jump = self._has_quit = False
        self.wish: Wish | GoTo | None = None
        self.remark = ""  # in place of the list of keys, until the next one
        self._typed: str | None = None  # a time to go to
        scope.has_keys = True

    def should_stop(self) -> bool:
        if self.speed is None:
            self.listen(0)
        return self._has_quit or self._should_stop()

    def listen(self, seconds: float) -> bool:
        """Whether a key came within so long."""
        self._describe()
        if not self._keyboard:
            time.sleep(seconds)
            return False
        try:
            key = self._keyboard.key(seconds)
        except EOFError:  # the terminal's closing is heard as a signal
            self.close()
            self.is_paused, key = False, None
        if key:
            self.remark = ""
            (self._press if self._typed is None else self._type)(key)
            self._describe()
        return bool(key)

    def close(self) -> None:
        if self._keyboard:
            self._keyboard.close()
        self._keyboard, self.scope.has_keys, self.scope.replay_line = None, False, ""

    def _press(self, key: str) -> None:
        self.scope.press(key := key.lower())
        self._has_quit |= key == "q"
        if self.speed is None:
            return
        if key == " ":
            self.is_paused = not self.is_paused
        elif key in "+=":
            self.speed = next((it for it in _SPEEDS if it > self.speed), self.speed)
        elif key in "-_":
            self.speed = next((it for it in _SPEEDS[::-1] if it < self.speed), self.speed)
        elif (key in _WISHES or key == "g") and not self.can_jump:
            self.remark = "A replay that is recorded or reported cannot jump."
        elif key == "g":
            self._typed = ""
        else:
            self.wish = _WISHES.get(key, self.wish)

    def _type(self, key: str) -> None:
        typed = self._typed or ""
        self._typed = None if key in (ENTER, ESCAPE) else edited(typed, key)
        if key == ENTER and typed.strip():
            self.wish = GoTo(typed.strip())

    def _describe(self) -> None:
        if self.speed is None or not self._keyboard:
            return
        pace = f"×{self.speed:g}".replace("×inf", "max")
        keys = [f"space {'play' if self.is_paused else 'pause'}", f"+- speed {pace}"]
        if self.can_jump:
            keys += ["←→ epoch", "g go to", "n next change"]
            keys += ["d differs"] * bool(self.scope.reference)
        line = self.remark or " · ".join(keys)
        if self._typed is not None:
            line = f"Go to (H:MM as the screen shows it, or seconds): {self._typed}█"
        self.scope.replay_line = line
