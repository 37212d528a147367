"""The keys of `hypnostream dashboard`, which reach a monitor through its --control."""

import math
from pathlib import Path

from hypnostream.dashboards.keys.names import LEFT, RIGHT
from hypnostream.dashboards.live.dashboard import Dashboard
from hypnostream.dashboards.live.state import SourceState
from hypnostream.monitoring.key_bindings import KeyBindings
from hypnostream.streamer.commands import Command, Mark, Pause, Seek, SetSpeed
from hypnostream.streamer.errors import HypnostreamError
from hypnostream.streamer.messages import Control
from hypnostream.streamer.transport.client import Client
from hypnostream.streamer.transport.endpoints import is_local

_TIMEOUT_S = 1.0  # for which the screen gets no messages
_NO_CONTROL = "This monitor takes no requests. Start it with --control."
_ONLY_THERE = "This monitor takes requests only from its own computer. See docs/control.md."


class RemoteKeys:
    """Gives each key to the screen, and to the source that has the screen."""

    def __init__(self, dashboard: Dashboard, keys: Path | None) -> None:
        self._dashboard = dashboard
        self._keys = keys
        self._place: tuple[str, str] | None = None
        self._bindings: KeyBindings | None = None

    def press(self, key: str | None) -> bool:
        """Call it often, with a key or None. Returns whether the user has quit."""
        dashboard = self._dashboard
        bindings = self._current_bindings()
        if key and bindings and bindings.is_typing:
            bindings.press(key)
        elif key in ("q", "Q"):
            return True
        elif key:
            if bindings and not (dashboard.has_several and key in (LEFT, RIGHT)):
                bindings.press(key)
            dashboard.press(key)
        dashboard.scope.replay_line = bindings.help_line() if bindings else ""
        return False

    def _current_bindings(self) -> KeyBindings | None:
        dashboard = self._dashboard
        if (place := dashboard.in_view) != self._place:
            self._place = place
            controls = place and _RemoteControls(dashboard, place, self._keys)
            self._bindings = KeyBindings(dashboard.scope, controls) if controls else None
        if place:
            source = dashboard.source_at(place)
            dashboard.scope.can_mark = bool(source.info and source.info.control)
            dashboard.scope.start = source.began
        return self._bindings


class _RemoteControls:
    def __init__(self, dashboard: Dashboard, place: tuple[str, str], keys: Path | None) -> None:
        self.notice = ""
        self._dashboard = dashboard
        self._place = place
        self._keys = keys

    @property
    def speed(self) -> float | None:
        control = self._control
        return control.speed or math.inf if control and control.is_replay else None

    @property
    def can_seek(self) -> bool:
        return bool(self._control and self._control.can_seek)

    @property
    def is_paused(self) -> bool:
        return self._source.code == "paused"

    @property
    def present(self) -> float:
        """Messages come once a second, and a headset goes on between them."""
        return self._source.t if self.speed else self._source.present

    def send(self, command: Command) -> None:
        publisher, name = self._place
        try:
            endpoint = _beside(publisher, self._control)
            with Client(endpoint, source=name, keys=self._keys, timeout=_TIMEOUT_S) as client:
                match command:
                    case Mark(label, at):
                        client.mark(label, at)
                    case Pause(is_paused):
                        client.pause(is_paused)
                    case SetSpeed(speed) if math.isfinite(speed):
                        client.set_speed(speed)
                    case Seek(target, pause):
                        client.seek(target, pause=pause)
        except HypnostreamError as error:
            self.notice = str(error)

    @property
    def _source(self) -> SourceState:
        return self._dashboard.source_at(self._place)

    @property
    def _control(self) -> Control | None:
        return self._source.info.control if self._source.info else None


def _beside(publisher: str, control: Control | None) -> str:
    """The control socket on the publisher's host. A message never chooses the host."""
    if not control:
        raise HypnostreamError(_NO_CONTROL)
    if is_local(control.endpoint):
        if not is_local(publisher):
            raise HypnostreamError(_ONLY_THERE)
        return control.endpoint
    host = publisher.rpartition(":")[0] if publisher.startswith("tcp://") else "tcp://127.0.0.1"
    return f"{host}:{control.endpoint.rpartition(':')[2]}"
