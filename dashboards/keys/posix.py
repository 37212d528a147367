"""The keys of a terminal on Linux or macOS."""

import codecs
import os
import re
import select
import sys
import time
from contextlib import suppress
from typing import IO, Any

from hypnostream.dashboards.keys.names import ARROWS

assert sys.platform != "win32"

import termios  # noqa: E402

_LOCAL_MODES, _SPECIAL_KEYS = 3, 6  # their places among a terminal's settings
_SEQUENCE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|O.)")  # an arrow key or the like
_ARROWS = dict(zip("DACB", ARROWS, strict=True))  # by the last letters of their sequences
_WHERE_IS_THE_CURSOR = "\x1b[6n"
_ITS_ANSWER = re.compile(r"\x1b\[\d+;\d+R")
_ANSWER_S = 0.5


class KeySource:
    def __init__(self, may_suspend: bool) -> None:
        self._input = sys.stdin.fileno()
        self._may_suspend = may_suspend
        self._decoder = codecs.getincrementaldecoder(sys.stdin.encoding)("ignore")
        self._unread = ""
        self._before: list[Any] | None = None
        self._take_over()

    def read(self, seconds: float) -> str:
        """Return typed text as soon as there is any, or nothing after `seconds`."""
        text = self._unread or self._raw(seconds)
        self._unread = ""
        return _SEQUENCE.sub(lambda found: _ARROWS.get(found[0][-1], ""), text)

    def round_trip(self, output: IO[str]) -> float | None:
        """The seconds that the terminal takes to answer, if it does."""
        print(_WHERE_IS_THE_CURSOR, end="", file=output, flush=True)
        asked = time.perf_counter()
        while (left := asked + _ANSWER_S - time.perf_counter()) > 0:
            self._unread, answers = _ITS_ANSWER.subn("", self._unread + self._raw(left))
            if answers:
                return time.perf_counter() - asked
        return None

    def close(self) -> None:
        with suppress(termios.error):  # of a terminal that has been closed
            if self._before and not self._is_in_background():
                termios.tcsetattr(self._input, termios.TCSAFLUSH, self._before)

    def _is_in_background(self) -> bool:
        with suppress(OSError):
            return os.tcgetpgrp(self._input) not in (0, os.getpgrp())
        return False

    def _take_over(self) -> bool:
        """Again after each Ctrl-Z, and never in the background, where that would stop us."""
        if self._is_in_background():
            return False
        try:
            settings = termios.tcgetattr(self._input)
            if not self._before or settings[_LOCAL_MODES] & termios.ICANON:
                self._before = termios.tcgetattr(self._input)
                settings[_LOCAL_MODES] &= ~(termios.ECHO | termios.ICANON)
                special = settings[_SPECIAL_KEYS]
                special[termios.VMIN] = 1
                special[termios.VTIME] = 0
                if not self._may_suspend:
                    special[termios.VSUSP] = os.fpathconf(self._input, "PC_VDISABLE")
                termios.tcsetattr(self._input, termios.TCSANOW, settings)
        except termios.error:
            raise EOFError from None
        return True

    def _raw(self, seconds: float) -> str:
        if not self._take_over():
            time.sleep(seconds)
            return ""
        if not select.select([self._input], [], [], seconds)[0] or self._is_in_background():
            return ""
        with suppress(OSError):
            if typed := os.read(self._input, 4096):
                return self._decoder.decode(typed)
        raise EOFError
