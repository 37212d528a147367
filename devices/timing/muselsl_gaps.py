"""Corrects muselsl's recordings, whose timestamps make one lost packet look like three."""

from collections.abc import Iterable, Iterator

from hypnostream.streamer.stream import Chunk, Event, Notice

_PACKET, _EXCESS, _SLACK = 12, 24, 2  # in samples
_FINDING = "These timestamps overstate each loss by 24 samples, as muselsl's do. That is taken off."


def without_excess(events: Iterable[Event]) -> Iterator[Event]:
    """Shorten each gap. Only some versions overstate them, so the first short gap decides."""
    excess: int | None = None
    for event in events:
        if isinstance(event, Chunk) and event.gap >= _PACKET - _SLACK:
            if excess is None and event.gap < _PACKET + _EXCESS - _SLACK:
                excess = 0
            elif excess is None and event.gap <= _PACKET + _EXCESS + _SLACK:
                excess = _EXCESS
                yield Notice(_FINDING)
            if excess and event.gap > excess:
                event = Chunk(event.samples, event.gap - excess)
        yield event
