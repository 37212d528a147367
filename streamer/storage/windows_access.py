"""Windows' counterpart of an owner-only mode: an access list with one user on it."""

import ctypes
import sys
from ctypes import wintypes
from functools import cache
from pathlib import Path

assert sys.platform == "win32"

_advapi = ctypes.WinDLL("advapi32")
_kernel = ctypes.WinDLL("kernel32")
_OWN_TOKEN = wintypes.HANDLE(-4)
_TOKEN_USER = 1
_SDDL_REVISION = 1
_ACCESS_LIST = 4


def admit_only_this_user(path: Path) -> None:
    """Restrict a path to this user. It has no effect on a drive without access lists."""
    # Protected from the folder's list, with full access for the user, and passed on to contents.
    rules = f"D:P(A;{'OICI' if path.is_dir() else ''};FA;;;{user_identifier()})"
    descriptor = wintypes.LPVOID()
    if _advapi.ConvertStringSecurityDescriptorToSecurityDescriptorW(
        rules, _SDDL_REVISION, ctypes.byref(descriptor), None
    ):
        _advapi.SetFileSecurityW(str(path), _ACCESS_LIST, descriptor)
        _kernel.LocalFree(descriptor)


@cache
def user_identifier() -> str:
    """The SID of whoever runs this process, such as S-1-5-21-…-1001."""
    user = (wintypes.LPVOID * 32)()
    size = wintypes.DWORD()
    text = wintypes.LPWSTR()
    if not (
        _advapi.GetTokenInformation(
            _OWN_TOKEN, _TOKEN_USER, user, ctypes.sizeof(user), ctypes.byref(size)
        )
        and _advapi.ConvertSidToStringSidW(wintypes.LPVOID(user[0]), ctypes.byref(text))
    ):
        return "OW"  # whoever owns the file
    identifier = str(text.value)
    _kernel.LocalFree(text)
    return identifier
