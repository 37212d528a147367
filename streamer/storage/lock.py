"""Marks a file as being written for as long as its writer lives, even before it exists."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from hypnostream.streamer.errors import InputError

if sys.platform == "win32":
    import msvcrt
else:
    import fcntl


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold a lock on a file beside `path`. The system releases it if the process is killed."""
    lock = _lock_file(path)
    try:
        descriptor = _acquire(lock)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
    if descriptor is None:
        raise _in_use(path)
    try:
        yield
    finally:
        _release(lock, descriptor)


def refuse_if_locked(path: Path) -> None:
    if os.path.lexists(_lock_file(path)):
        with locked(path):
            pass


def _in_use(path: Path) -> InputError:
    return InputError(
        f"Another monitor or review is writing {path}. Stop that one, or choose another name."
    )


def _lock_file(path: Path) -> Path:
    return Path(f"{os.path.realpath(path)}.lock")


def _acquire(lock: Path) -> int | None:
    while True:
        descriptor = os.open(lock, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            if sys.platform == "win32":
                msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
            else:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            os.close(descriptor)
            return None
        except OSError:  # some network drives have no locks
            return descriptor
        # Its last holder may have deleted it between our opening and our locking.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), lock.stat()):
                return descriptor
        os.close(descriptor)


def _release(lock: Path, descriptor: int) -> None:
    """POSIX must delete it while it is still held, and Windows cannot."""
    if sys.platform == "win32":
        os.close(descriptor)
    with suppress(OSError):
        lock.unlink()
    if sys.platform != "win32":
        os.close(descriptor)
