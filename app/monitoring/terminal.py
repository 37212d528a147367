"""Runs the monitor with its dashboard and, at a keyboard, its key bindings."""

import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress

from rich.console import Console

from hypnostream.dashboards.keys.keyboard import Keyboard
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.dashboards.live.scope import Scope
from hypnostream.monitoring.builder import MonitorBuilder
from hypnostream.monitoring.control import open_controller
from hypnostream.monitoring.key_bindings import KeyBindings
from hypnostream.monitoring.observers import SpectrogramObserver, WaveformObserver
from hypnostream.monitoring.replay.player import Player
from hypnostream.monitoring.settings import MonitorSettings, PublishSettings
from hypnostream.monitoring.sinks import open_publisher
from hypnostream.streamer.commands import Command, Pause, Seek, Stop
from hypnostream.streamer.session import Session

_POLL_S = 0.1
_MOST_QUEUED = 4  # or the seeks of a held key would go on after its release


def show_monitor(
    settings: MonitorSettings, publishing: PublishSettings, should_stop: Callable[[], bool]
) -> None:
    builder = MonitorBuilder(settings)
    with ExitStack() as stack:
        publisher = stack.enter_context(open_publisher(publishing))
        controller = stack.enter_context(open_controller(publishing))
        dashboard = stack.enter_context(Dashboard(Console(file=sys.stdout)))
        scope = dashboard.scope
        scope.reference = builder.reference

        keyboard = player = None
        if dashboard.has_screen:
            builder.observe(WaveformObserver(scope), SpectrogramObserver(scope.spectra))
            with suppress(EOFError):
                keyboard = stack.enter_context(closing(Keyboard(may_suspend=True)))
        if keyboard and not settings.source.is_live:
            player = stack.enter_context(closing(builder.player(scope.spectra)))

        session = stack.enter_context(builder.session(publisher, player, controller))
        if keyboard:
            stack.enter_context(closing(_KeyListener(keyboard, scope, session, player)))
        for message in stack.enter_context(closing(session.messages(should_stop))):
            dashboard.show(message)


class _KeyListener:
    """Reads the keyboard in a thread of its own, and is the `Controls` of the session."""

    def __init__(
        self, keyboard: Keyboard, scope: Scope, session: Session, player: Player | None
    ) -> None:
        self._keyboard = keyboard
        self._scope = scope
        self._session = session
        self._player = player
        self._is_closed = False
        scope.has_keys = scope.can_mark = True
        self._thread = threading.Thread(target=self._listen, name="keys", daemon=True)
        self._thread.start()

    @property
    def notice(self) -> str:
        return self._player.notice if self._player else ""

    @notice.setter
    def notice(self, text: str) -> None:
        if self._player:
            self._player.notice = text

    @property
    def speed(self) -> float | None:
        return self._player.speed if self._player else None

    @property
    def can_seek(self) -> bool:
        return bool(self._player and self._player.can_seek)

    @property
    def is_paused(self) -> bool:
        return self._session.is_paused

    @property
    def present(self) -> float:
        return self._session.present

    def send(self, command: Command) -> None:
        if not isinstance(command, Seek) or self._session.commands.qsize() < _MOST_QUEUED:
            self._session.commands.put(command)

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()

    def _listen(self) -> None:
        bindings = KeyBindings(self._scope, self)
        try:
            while not self._is_closed:
                self._scope.replay_line = bindings.help_line()
                if not (key := self._keyboard.key(_POLL_S)):
                    continue
                if not bindings.is_typing:
                    self._scope.press(key.lower())
                    if key.lower() == "q":
                        self.send(Stop())
                bindings.press(key)
        except EOFError:  # nobody is left to resume; a closed terminal also sends a signal
            if self._player:
                self.send(Pause(False))
        finally:
            self._scope.has_keys = False
            self._scope.replay_line = ""
