"""Standard output and error: their encoding, and pipes or terminals that have closed."""

import codecs
import errno
import io
import os
import stat
import sys
from contextlib import suppress
from typing import TextIO

_SUBSTITUTES = dict(zip("▁▂▃▄▅▆▇█▉▊▋▌▍▎▏▕■●", "__--==######||||#*", strict=True))
_SUBSTITUTES |= dict(zip("µ·×–−─╵→↓✓✗²", "u.x---'>v+x2", strict=True))
_SUBSTITUTES |= {"±": "+-", "…": "...", "≥": ">="}


def prepare_output() -> None:
    codecs.register_error("substitute", _substitute)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=chosen_encoding(stream), errors="substitute")


def chosen_encoding(stream: TextIO) -> str:
    """UTF-8 on Windows, whose default code page has no block characters and few alphabets."""
    is_unchosen = sys.platform == "win32" and not os.environ.get("PYTHONIOENCODING")
    return "utf-8" if is_unchosen else stream.encoding


def _substitute(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(_SUBSTITUTES.get(letter, "?") for letter in letters), error.end


def is_reader_gone(error: OSError) -> bool:
    """Whether a pipe's reader, such as `head`, has what it wanted, or the terminal was closed."""
    if error.errno == errno.EINVAL:  # Windows' word for a broken pipe
        return sys.platform == "win32" and error.filename is None
    return error.errno == errno.EPIPE or (error.errno == errno.EIO and is_hung_up(sys.stdout))


def is_hung_up(stream: TextIO) -> bool:
    with suppress(OSError, ValueError):
        return stat.S_ISCHR(os.fstat(stream.fileno()).st_mode) and not os.isatty(stream.fileno())
    return False


def discard(stream: TextIO) -> None:
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, stream.fileno())
    os.close(nowhere)
