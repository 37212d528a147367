"""Finds a headset again after a dropout, and never the one at the next bed."""

import socket
from collections.abc import Sequence

from hypnostream.devices.live.connection import Unreachable
from hypnostream.devices.lsl.outlets import Outlet, pylsl
from hypnostream.devices.lsl.senders import gives_identity, lasting_id

_IN_FLIGHT_S = 0.5  # a stream's last samples may arrive after it has ended


class Identity:
    """A stream's name, type, source ID and computer, as they were at the first connection."""

    def __init__(self, outlet: Outlet, in_reach: Sequence[Outlet]) -> None:
        self._has_twin = any(_are_alike(outlet, other) and other != outlet for other in in_reach)
        self._follow(outlet)

    @property
    def warning(self) -> str | None:
        """A warning, if another headset could pass for this one."""
        outlet = self._outlet
        if gives_identity(outlet.sender, outlet.name, outlet.source_id):
            return None
        return (
            f"The LSL stream {outlet.name!r} does not say which headset it is, so after a dropout "
            f"its name and computer must do. {outlet.sender.if_anonymous}"
        )

    def note_alive(self) -> None:
        """Note that the stream is alive now."""
        self._last_alive = pylsl.local_clock()

    def find(self, in_reach: Sequence[Outlet]) -> Outlet:
        """The same stream, or the one that its sender has begun since."""
        ours = self._outlet
        if same := [outlet for outlet in in_reach if outlet.uid == ours.uid]:
            return same[0]
        alike = [outlet for outlet in in_reach if _are_alike(ours, outlet)]
        self._has_twin |= len(alike) > 1 or any(map(self._ran_beside_ours, alike))
        if self._has_twin:
            raise Unreachable(
                f"The LSL stream {ours.name!r} was lost, and cannot be told from another of that "
                "name. Give each a name of its own, and start the monitor again."
            )
        if alike:
            self._follow(alike[0])
            return alike[0]
        if any(outlet.name == ours.name and outlet.is_eeg for outlet in in_reach):
            raise Unreachable(
                f"The {ours.name!r} in reach has another source ID or computer, so it may be "
                "someone else's. Waiting for the first; start the monitor again to change."
            )
        raise lost(ours)

    def _follow(self, outlet: Outlet) -> None:
        self._outlet = outlet
        self._found = self._last_alive = pylsl.local_clock()

    def _ran_beside_ours(self, other: Outlet) -> bool:
        """Whether it began while ours was still sending, and so cannot be ours begun again."""
        ours = self._outlet
        if ours.host.lower() == socket.gethostname().lower():
            return other.created < self._last_alive - _IN_FLIGHT_S
        # Another computer's clock is unknown, but ours has run for at least as long as we received
        # it.
        return 0 <= other.created - ours.created < self._last_alive - self._found


def lost(outlet: Outlet) -> Unreachable:
    return Unreachable(f"The LSL stream {outlet.name!r} was lost. Waiting for it to come back.")


def _are_alike(one: Outlet, other: Outlet) -> bool:
    return _marks(one) == _marks(other)


def _marks(outlet: Outlet) -> tuple[str, ...]:
    return outlet.name, outlet.type, lasting_id(outlet.source_id), outlet.host
