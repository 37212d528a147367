"""Keeps the computer from going to sleep while a headset streams."""

import threading
from collections.abc import Generator, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress

from hypnostream.streamer.stream import Event, Notice, StreamInfo

_ANSWER_S = 5.0
_MAY_SLEEP = "Could not keep this computer awake. Turn off sleep in its power settings."


def kept_awake(source: Generator[Event, None, None]) -> Iterator[Event]:
    """The source, with a notice after its first description if the system refuses."""
    with closing(source), _awake() as is_awake:
        for event in source:
            yield event
            if isinstance(event, StreamInfo) and not is_awake:
                yield Notice(_MAY_SLEEP)
                break
        yield from source


@contextmanager
def _awake() -> Iterator[bool]:
    """Hold the wake lock in a thread, since wakepy must release it in the one that took it."""
    answer: Future[bool] = Future()
    is_over = threading.Event()

    def hold() -> None:
        try:
            from wakepy import keep

            with keep.running(on_fail="pass") as mode:
                answer.set_result(bool(mode.active))
                is_over.wait()
        except Exception:  # whatever the desktop's fault, the night goes on
            if not answer.done():
                answer.set_result(False)

    thread = threading.Thread(target=hold, name="awake", daemon=True)
    thread.start()
    try:
        is_awake = False
        with suppress(TimeoutError):
            is_awake = answer.result(_ANSWER_S)
        yield is_awake
    finally:
        is_over.set()
        thread.join(_ANSWER_S)
