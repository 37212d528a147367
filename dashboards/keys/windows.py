"""The keys of a Windows console. `msvcrt` can only be polled, and takes à for an arrow key."""

import codecs
import ctypes
import sys
from ctypes import wintypes
from typing import IO

from hypnostream.dashboards.keys.names import ARROWS

assert sys.platform == "win32"

_kernel = ctypes.WinDLL("kernel32")
_kernel.GetStdHandle.restype = wintypes.HANDLE
_STANDARD_INPUT = -10
_KEY_EVENT = 1
_TIMED_OUT = 0x102
_EXTENDED_FLAGS = 0x80
_QUICK_EDIT = 0x40
_ARROWS = dict(enumerate(map(ord, ARROWS), start=0x25))  # by their virtual keys


class _Event(ctypes.Structure):
    _fields_ = (
        ("kind", wintypes.WORD),
        ("is_down", wintypes.BOOL),
        ("repeats", wintypes.WORD),
        ("virtual_key", wintypes.WORD),
        ("scan_code", wintypes.WORD),
        ("letter", wintypes.WORD),
        ("modifiers", wintypes.DWORD),
    )


class KeySource:
    def __init__(self, may_suspend: bool) -> None:
        self._input = wintypes.HANDLE(_kernel.GetStdHandle(_STANDARD_INPUT))
        self._decoder = codecs.getincrementaldecoder("utf-16-le")("ignore")
        self._before = wintypes.DWORD()
        if not _kernel.GetConsoleMode(self._input, ctypes.byref(self._before)):
            raise EOFError  # NUL passes for a terminal
        # A click in the window would otherwise freeze the program until the next key.
        _kernel.SetConsoleMode(self._input, self._before.value & ~_QUICK_EDIT | _EXTENDED_FLAGS)

    def read(self, seconds: float) -> str:
        """Return typed text as soon as there is any, or nothing after `seconds`."""
        if _kernel.WaitForSingleObject(self._input, int(1000 * seconds)) == _TIMED_OUT:
            return ""
        events = (_Event * 256)()
        count = wintypes.DWORD()
        if not _kernel.ReadConsoleInputW(self._input, events, len(events), ctypes.byref(count)):
            raise EOFError
        presses = (it for it in events[: count.value] if it.kind == _KEY_EVENT and it.is_down)
        letters = (_ARROWS.get(it.virtual_key, it.letter) for it in presses)
        return self._decoder.decode(b"".join(letter.to_bytes(2, "little") for letter in letters))

    def round_trip(self, output: IO[str]) -> float | None:
        """Always None, since the console answers for the terminal."""
        return None

    def close(self) -> None:
        _kernel.FlushConsoleInputBuffer(self._input)
        _kernel.SetConsoleMode(self._input, self._before)
