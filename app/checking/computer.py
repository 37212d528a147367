"""Identifies and vets the computer of a PVT. 40 ms of input lag look like a sleepless night."""

import ctypes
import os
import platform
import sys

from hypnostream.dashboards.check.kiosk import Kiosk
from hypnostream.streamer.errors import InputError

_SIGNS_OF_DISTANCE = (
    "SSH_CONNECTION",
    "SSH_CLIENT",
    "SSH_TTY",
    "XRDP_SESSION",
    "VNCDESKTOP",
    "CHROME_REMOTE_DESKTOP_SESSION",
    "CODESPACES",
)
_IS_REMOTE_SESSION = 0x1000  # for Windows' GetSystemMetrics
_LONGEST_LAG_S = 0.025
_WAY_OUT = "Take the test at the computer's own keyboard, or leave out --reaction."


def this_computer() -> str:
    """The computer's name with its terminal program, since those differ by tens of ms."""
    terminal = "Windows Terminal" if "WT_SESSION" in os.environ else os.environ.get("TERM_PROGRAM")
    return f"{platform.node()} ({terminal})" if terminal else platform.node()


def refuse_a_remote_session() -> None:
    signs = [f"{name} is set" for name in _SIGNS_OF_DISTANCE if os.environ.get(name)]
    if sys.platform == "win32" and ctypes.windll.user32.GetSystemMetrics(_IS_REMOTE_SESSION):
        signs.append("Remote Desktop")
    if signs:
        raise InputError(f"A remote terminal ({signs[0]}) cannot time reactions. {_WAY_OUT}")


def refuse_a_slow_terminal(kiosk: Kiosk) -> None:
    """Refuse a terminal that answers slowly, as an undeclared remote one does."""
    assert kiosk.keyboard
    if (lag := kiosk.keyboard.lag(kiosk.console.file)) > _LONGEST_LAG_S:
        raise InputError(
            f"This terminal takes {1000 * lag:.0f} ms to answer, as a remote one does. {_WAY_OUT}"
        )
