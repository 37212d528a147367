"""Receives the messages of one or more monitors as typed objects."""

import os
import time
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import Self

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import KINDS, Message, checked_kinds
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT, full_endpoint
from hypnostream.streamer.transport.subscription import Subscription, receive_any

_POLL_S = 0.25  # on Windows, Ctrl-C cannot interrupt a longer wait
_ASYNC_POLL_S = 0.004


class Subscriber:
    """Connects to monitors, which need not be running yet, and yields their messages.

    Whatever is malformed, or of a kind that this release does not know, is skipped. If a
    monitor turns it away, it logs a warning, puts that in `refusal`, and tries ever more rarely.

    Parameters:
        endpoint: a monitor's, such as "tcp://127.0.0.1:5556" or a port here, or a list of them.
        kinds: the kinds of message to receive, such as ["stage"]. By default, all.
        sources: the exact names to receive, so that "bed-1" brings no "bed-10". By default, all.
        keys: a folder from `hypnostream keys`, for monitors that were started with keys.
    """

    def __init__(
        self,
        endpoint: str | int | Iterable[str | int] = DEFAULT_ENDPOINT,
        *,
        kinds: Iterable[str] = (),
        sources: Iterable[str] = (),
        keys: str | os.PathLike[str] | None = None,
    ) -> None:
        given = (
            [endpoint]
            if isinstance(endpoint, str) or not isinstance(endpoint, Iterable)
            else endpoint
        )
        if not (endpoints := list(dict.fromkeys(map(full_endpoint, given)))):
            raise InputError(f"No endpoint is given. Name one, such as {DEFAULT_ENDPOINT}.")
        self.endpoint = endpoints[0]
        self._sources = {sources} if isinstance(sources, str) else set(sources)
        kinds = checked_kinds(kinds)
        prefixes = [f"{kind}/{name}" for kind in kinds or KINDS for name in self._sources]
        prefixes = prefixes or [f"{kind}/" for kind in kinds] or [""]
        with ExitStack() as stack:
            self.subscriptions = [
                stack.enter_context(closing(Subscription(each, prefixes, keys)))
                for each in endpoints
            ]
            stack.pop_all()
        self._received: deque[Message] = deque()

    @property
    def refusal(self) -> str | None:
        """Why a monitor turns it away, or None."""
        return next(filter(None, (each.refusal for each in self.subscriptions)), None)

    def receive(self, timeout: float | None = None) -> Message | None:
        """Return the next message, or None after `timeout` seconds.

        By default it waits for ever.
        """
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        while not self._received:
            wait = min(max(deadline - time.monotonic(), 0), _POLL_S)
            found = [message for _, message in receive_any(self.subscriptions, wait)]
            self._received += (
                it for it in found if it.source in self._sources or not self._sources
            )
            if not found and time.monotonic() >= deadline:
                return None
        return self._received.popleft()

    def __iter__(self) -> Iterator[Message]:
        while message := self.receive():
            yield message

    def __aiter__(self) -> Self:
        return self

    async def __anext__(self) -> Message:
        """It polls, as Windows' event loop cannot wait on this socket. Cancelling loses nothing."""
        import asyncio  # which is slow to load

        await asyncio.sleep(0)  # so that a flood of messages starves no other task
        while not (message := self.receive(0)):
            await asyncio.sleep(_ASYNC_POLL_S)
        return message

    def close(self) -> None:
        """Disconnect. Leaving a `with` block does the same."""
        for subscription in self.subscriptions:
            subscription.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        self.close()
