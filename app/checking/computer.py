"""Identifies and vets the computer of a PVT. 40 ms of input lag look like a sleepless night."""

import ctypes
import os
import platform
import re
import shutil
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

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


def computer_names() -> list[str]:
    """The computer's lasting name, and then those under which earlier releases may have stored it.

    Each includes the terminal program, since those differ by tens of ms.
    """
    terminal = "Windows Terminal" if "WT_SESSION" in os.environ else os.environ.get("TERM_PROGRAM")
    names = [*_lasting_names(platform.system()), platform.node()]
    return [f"{name} ({terminal})" if terminal else name for name in names]


@cache
def _lasting_names(system: str) -> list[str]:
    """The host name follows the network on macOS, and can on Linux. On Windows it does not."""
    names = []
    with suppress(OSError, subprocess.SubprocessError):
        if system == "Darwin":
            hardware = _output_of("ioreg", "-rd1", "-c", "IOPlatformExpertDevice")
            names += re.findall(r'"IOPlatformUUID" = "([\w-]+)"', hardware)
            names.append(f"{_output_of('scutil', '--get', 'LocalHostName')}.local")
        elif system == "Linux":
            text = Path("/etc/hostname").read_text("utf-8", "replace")
            names += re.findall(r"^(?!localhost)[\w.-]+", text, re.MULTILINE)
    return names


def _output_of(program: str, *arguments: str) -> str:
    command = [shutil.which(program) or f"/usr/sbin/{program}", *arguments]
    return subprocess.check_output(command, timeout=5).decode(errors="replace").strip()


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
