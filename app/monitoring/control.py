"""Carries out the requests of --control, for one source or for a ward's."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path
from typing import NamedTuple

import msgspec

from hypnostream.monitoring.history import History
from hypnostream.monitoring.replay.player import Player
from hypnostream.monitoring.settings import PublishSettings
from hypnostream.streamer.commands import CANNOT_SEEK, Command, Mark, Pause, Seek, SetSpeed
from hypnostream.streamer.messages import Control
from hypnostream.streamer.requests import (
    MarkRequest,
    NightRequest,
    PauseRequest,
    Refused,
    Reply,
    Request,
    SeekRequest,
)
from hypnostream.streamer.session import Session
from hypnostream.streamer.transport.control import ControlSocket

_MOST_QUEUED = 200
_MOST_AHEAD_S = 60  # of a marker


class Target(NamedTuple):
    session: Session
    history: History
    player: Player | None


class Controller:
    """Owns the control socket, and passes each request to its source's session."""

    def __init__(self, endpoint: str, keys: Path | None) -> None:
        self._targets: dict[str, Target | None] = {}  # None between a bed's sessions
        self._socket = ControlSocket(endpoint, self._answer, keys)

    def expect(self, *names: str) -> None:
        """Name all sources first, so that a request without a name never reaches the wrong one."""
        self._targets = dict.fromkeys(names)

    @contextmanager
    def serving(self, name: str, target: Target) -> Iterator[None]:
        self._targets[name] = target
        try:
            yield
        finally:
            self._targets[name] = None

    def state(self, player: Player | None) -> Control:
        speed = player.speed if player else 1
        can_seek = bool(player and player.can_seek)
        finite = speed if math.isfinite(speed) else None
        return Control(self._socket.endpoint, player is not None, can_seek, finite)

    def close(self) -> None:
        self._socket.close()

    def _answer(self, request: Request) -> bytes:
        session, history, player = self._target(request.source)
        if isinstance(request, NightRequest):
            return history.reply()
        if session.commands.qsize() >= _MOST_QUEUED:
            raise Refused("busy", "The monitor is behind with its requests. Send fewer.")
        command = _command(request, session, player)
        session.commands.put(command)
        return msgspec.json.encode(
            Reply(True, at=command.at if isinstance(command, Mark) else None)
        )

    def _target(self, name: str | None) -> Target:
        targets = dict(self._targets)
        if name is None and len(targets) <= 1:
            name = next(iter(targets), "")
        elif name not in targets and targets:
            cause = "There are several sources" if name is None else f"No source is {name!r:.60}"
            raise Refused("unknown_source", f"{cause}. Name one of {', '.join(targets)}.")
        target = targets.get(name or "")
        if not (target and target.history.info) or target.session.pipeline.state == "ended":
            raise Refused("not_ready", "The source has no signal yet. Try again once it streams.")
        return target


def _command(request: Request, session: Session, player: Player | None) -> Command:
    if isinstance(request, MarkRequest):
        present = session.present
        if request.at is None and session.is_catching_up:
            raise Refused("not_ready", "The night is being resumed. Try again once it streams.")
        if request.at is not None and request.at > present + _MOST_AHEAD_S:
            raise Refused(
                "malformed",
                f"The signal is only at {present:.0f} s. Give `at` on the clock of `t`.",
            )
        return Mark(request.label, present if request.at is None else request.at, "control")
    if not player:
        raise Refused("not_a_replay", "Only a replay can pause, seek or change speed.")
    if isinstance(request, PauseRequest):
        return Pause(request.paused)
    if isinstance(request, SeekRequest):
        if not player.can_seek:
            raise Refused("cannot_seek", CANNOT_SEEK)
        return Seek(request.to, request.pause, is_remote=True)
    assert not isinstance(request, NightRequest)
    return SetSpeed(request.speed)


def open_controller(settings: PublishSettings) -> AbstractContextManager[Controller | None]:
    if not settings.control or settings.control.lower() == "off":
        return nullcontext()
    return closing(Controller(settings.control, settings.keys))
