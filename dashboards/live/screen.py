"""The terminal's alternate screen, which is given back at the end and during Ctrl-Z."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from rich.console import Console, RenderableType
from rich.live import Live

_GLANCE_S = 0.2
_FRAME_S = 0.25
_AFTER_THE_BEAT_S = 0.03
_SWITCH_S = 0.0002  # at Python's 5 ms, the signal would wait on the drawing again and again


def until_the_next_frame(since_the_beat: float) -> float:
    """Frames keep time with the beat, and leave at least half their period free."""
    least = _FRAME_S / 2
    return least + (_AFTER_THE_BEAT_S - since_the_beat - least) % _FRAME_S


class Screen:
    """Draws `view` four times a second or, without `auto_refresh`, on each `refresh`."""

    def __init__(
        self, console: Console, view: Callable[[], RenderableType], *, auto_refresh: bool = True
    ) -> None:
        # Another thread may have `sys.stdout` redirected just now, which Rich would make lasting.
        self._live = Live(
            console=console,
            screen=True,
            get_renderable=view,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._beat = time.monotonic()
        self._terminal = console.file
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._undo = ExitStack()
        if sys.platform != "win32" and threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGTSTP, self._on_ctrl_z)
            self._undo.callback(signal.signal, signal.SIGTSTP, before)
        self._live.start(refresh=True)
        if auto_refresh:
            self._undo.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(_SWITCH_S)
            threading.Thread(target=self._keep_drawing, name="screen", daemon=True).start()

    def beat(self) -> None:
        """Work has just been done that comes again in a second. No frame is to be in its way."""
        self._beat = time.monotonic()

    def refresh(self) -> None:
        with self._lock:
            if self._live.is_started:
                self._live.refresh()

    def close(self) -> None:
        self._closed.set()
        with self._undo, self._lock:
            self._live.stop()

    def _keep_drawing(self) -> None:
        while not self._closed.wait(until_the_next_frame(time.monotonic() - self._beat)):
            self.refresh()

    def _on_ctrl_z(self, *_: object) -> None:
        # The signal may have struck in the middle of drawing, which has to finish first.
        threading.Thread(target=self._step_aside, daemon=True).start()

    def _step_aside(self) -> None:
        with self._lock:
            self._live.stop()
        if sys.platform != "win32":
            signal.raise_signal(signal.SIGSTOP)
        while self._is_in_background() and not self._closed.wait(_GLANCE_S):
            pass
        with self._lock:
            if not self._closed.is_set():
                self._live.start(refresh=True)

    def _is_in_background(self) -> bool:
        if sys.platform != "win32":
            with suppress(OSError, ValueError):
                return os.tcgetpgrp(self._terminal.fileno()) != os.getpgrp()
        return False
