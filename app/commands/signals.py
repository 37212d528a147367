"""Ends a command in good order on Ctrl-C, on SIGTERM, or when its terminal is closed."""

import _thread
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from hypnostream.commands.streams import discard, is_hung_up

if sys.platform == "win32":
    _OTHER_ENDING = signal.SIGBREAK
else:
    _OTHER_ENDING = signal.SIGHUP

_CONSOLE_CLOSES = (2, 5, 6)  # its window is closed, the user logs off, the computer shuts down
_LAST_WORDS_S = 30  # Windows itself allows 5 s
_ECHO_S = 5  # a closing terminal sends several signals, which must not cut the clearing up short
_received: dict[int, float] = {}  # each signal that has interrupted the command, and when
_callbacks: list[object] = []  # which Windows may call for as long as the process lives


def run_interruptibly(command: Callable[[], int]) -> int:
    """Run a command and return its exit code.

    A signal unwinds it, so that it leaves no worker or partial file.
    """
    _hear_the_console_close()
    sys.unraisablehook = _interrupt_again
    with _handling(_interrupt):
        try:
            code = command()
        except BaseException:
            if not _received:
                raise
            code = 1
    return 128 + next(iter(_received)) if _received else code


def was_interrupted() -> bool:
    return bool(_received)


@contextmanager
def stop_requests() -> Iterator[Callable[[], bool]]:
    """Yield a function that says whether a signal has asked to stop. A second Ctrl-C interrupts."""
    requested_at: float | None = None

    def request(number: int) -> None:
        nonlocal requested_at
        if requested_at is None:
            requested_at = time.monotonic()
        elif not _is_echo(number, requested_at):
            _interrupt(number)

    with _handling(request):
        yield lambda: requested_at is not None


def _interrupt(number: int) -> None:
    if not (_received and _is_echo(number, max(_received.values()))):
        _received[number] = time.monotonic()
        raise KeyboardInterrupt


def _is_echo(number: int, earlier: float) -> bool:
    return number != signal.SIGINT and time.monotonic() - earlier < _ECHO_S


def _interrupt_again(lost: "sys.UnraisableHookArgs") -> None:
    """Repeat an interrupt that Python dropped because it struck in a finaliser."""
    if lost.exc_type is KeyboardInterrupt:
        threading.Timer(0.01, _thread.interrupt_main).start()
    elif not _received:
        sys.__unraisablehook__(lost)


@contextmanager
def _handling(react: Callable[[int], None]) -> Iterator[None]:
    def handle(number: int, _: object) -> None:
        for stream in filter(is_hung_up, (sys.stdout, sys.stderr)):
            discard(stream)
        react(number)

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(_OTHER_ENDING) != signal.SIG_IGN:  # as under nohup
        numbers.append(_OTHER_ENDING)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _hear_the_console_close() -> None:
    """On Windows, turn the closing of the console into SIGTERM.

    Windows sends no signal. It calls a handler, and ends the process when that returns.
    """
    if sys.platform == "win32":
        import ctypes

        def on_event(event: int) -> bool:
            if event in _CONSOLE_CLOSES:
                _thread.interrupt_main(signal.SIGTERM)
                time.sleep(_LAST_WORDS_S)
            return False

        _callbacks.append(ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(on_event))
        ctypes.windll.kernel32.SetConsoleCtrlHandler(_callbacks[-1], True)
