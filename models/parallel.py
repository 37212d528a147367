"""Work in several processes, none of which outlives the command."""

import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from typing import TypeVar

from hypnostream.streamer.errors import HypnostreamError

_T = TypeVar("_T")


def in_processes(tasks: Iterable[Callable[[], _T]], jobs: int) -> Generator[_T, None, None]:
    """The result of each task, in order. With one job they run in this process."""
    if jobs in (0, 1):
        yield from (task() for task in tasks)
        return
    from joblib import Parallel, delayed

    pool = Parallel(
        jobs, return_as="generator", batch_size=1, initializer=_serve, initargs=(os.getpid(),)
    )
    with _deaf_to_ctrl_c():
        results = pool(delayed(task)() for task in tasks)
    try:
        for result in results:  # noqa: UP028 (`yield from` would close it with a warning)
            yield result
    except BrokenExecutor:
        raise HypnostreamError(
            "A worker process died, perhaps for lack of memory. Run again with fewer --jobs."
        ) from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks were cancelled
            results.close()


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers inherit this, and so leave Ctrl-C to their parent even while they start."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def _serve(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows it is not inherited
    threading.Thread(target=_end_with, args=[parent], daemon=True).start()


def _end_with(parent: int) -> None:
    """End this worker when its parent dies, since a killed parent cannot stop it."""
    if sys.platform == "win32":
        import _winapi

        handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
        _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
    os._exit(1)
