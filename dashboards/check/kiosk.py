"""The whole screen and the keyboard, for as long as people are led through checks."""

from collections.abc import Callable
from typing import TypeVar

from rich.console import Console, Group, RenderableType
from rich.layout import Layout
from rich.padding import Padding
from rich.text import Text

from hypnostream.dashboards.keys.keyboard import Keyboard
from hypnostream.dashboards.keys.names import ENTER, ESCAPE, edited
from hypnostream.dashboards.live.screen import Screen
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.errors import InputError

_T = TypeVar("_T")
_REDRAW_S = 1.0


class Stopped(Exception):
    """The user pressed Escape or Ctrl-C, or closed the terminal."""


class Kiosk:
    """A full-screen view with prompts. It takes the screen only once there is something to show."""

    def __init__(
        self, console: Console, keyboard: Keyboard | None, should_stop: Callable[[], bool]
    ) -> None:
        self.console = console
        self.keyboard = keyboard
        self.title = self.warning = ""  # above whatever is shown
        self._should_stop = should_stop
        self._screen: Screen | None = None
        self._shown: RenderableType = ""

    @property
    def is_showing(self) -> bool:
        return self._screen is not None

    def show(self, body: RenderableType, *footer: Text) -> None:
        """The footer's lines are seen, however long the body is."""
        top = [one_line(f" {self.title} ", "bold reverse")] if self.title else []
        top += [Text(f" {harmless(self.warning)}", "bold yellow")] if self.warning else []
        self._shown = page = Layout(Group(*top, body))
        if footer:
            page.split_column(Layout(page.renderable), Layout(Group(*footer), size=len(footer)))
        if self._screen:
            self._screen.refresh()
        else:
            self._screen = Screen(self.console, lambda: self._shown, auto_refresh=False)

    def key(self, seconds: float) -> str | None:
        """The next key within so long. Escape raises `Stopped`."""
        try:
            key = self.keyboard.key(seconds) if self.keyboard else None
        except EOFError:
            raise KeyboardInterrupt from None
        if key == ESCAPE or self._should_stop():
            raise Stopped
        return key

    def forget_keys(self) -> None:
        if self.keyboard:
            self.keyboard.forget()

    def ask(
        self,
        body: RenderableType | Callable[[str], RenderableType],
        prompt: str,
        read: Callable[[str], _T],
        hint: str = "",
    ) -> _T:
        """Take lines until `read` raises no `InputError`. The body may follow what is typed."""
        assert self.keyboard
        typed = complaint = ""
        while True:
            if not self.keyboard.has_more:  # as it has while a scanner types
                room = max(self.console.width - len(prompt) - 4, 1)
                entry = Text.assemble(" ", (prompt, "bold"), " ", typed[-room:], (" ", "reverse"))
                below = one_line(f" {complaint or hint}", "bold red" if complaint else "dim")
                self.show(body(typed) if callable(body) else body, entry, below)
            key = self.key(_REDRAW_S)
            if key == ENTER:
                try:
                    return read(typed.strip())
                except InputError as error:
                    typed = ""
                    complaint = str(error)
            elif key:
                typed = edited(typed, key)
                complaint = ""

    def close(self) -> None:
        if self._screen:
            self._screen.close()


def page(heading: str, *lines: str) -> RenderableType:
    paragraphs = (Text(harmless(line, 2000)) for line in lines)
    return Padding(Group(Text(harmless(heading), "bold"), Text(), *paragraphs), (1, 2))


def one_line(text: str, style: str = "") -> Text:
    return Text(harmless(text), style, no_wrap=True, overflow="ellipsis")
