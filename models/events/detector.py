"""Runs the detectors on one repaired derivation at a time, alike in the monitor and in `score`."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby

from hypnostream.models.events.log import EventLog
from hypnostream.models.events.slow_waves import slow_waves
from hypnostream.models.events.spindles import BASELINE_S, spindles
from hypnostream.models.events.traces import Traces
from hypnostream.models.events.waves import DELAY, RATE, Found
from hypnostream.models.features.derivations import Derivation, central_derivations
from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.messages import EventType, Message, SleepEvent, Status
from hypnostream.streamer.repair.pops import FIT_SAMPLES, POP_LOOK_AHEAD
from hypnostream.streamer.repair.repairer import Repairs
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import EventMeasures
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.stream import StreamInfo

_DETECTORS: dict[EventType, Callable[[Floats, Mask], Iterator[Found]]] = {
    "spindle": spindles,
    "slow_wave": slow_waves,
}
_HISTORY_S = BASELINE_S + 8  # and room for the longest event and its filter
_LEAD_IN_EPOCHS = 2  # that history, and time for the repairs' filters to settle
_NO_REPAIRS = Repairs()
# A pop's decay is not known at once, and the detectors' filters hold it for a second more.
_AROUND_A_POP = -POP_LOOK_AHEAD // 2, FIT_SAMPLES + 2 * DELAY


class EventDetector:
    """A model that sends each event in the second in which it becomes certain."""

    def __init__(self, log: EventLog | None = None) -> None:
        self._log = log

    def start(self, info: StreamInfo) -> "EventSearch":
        return EventSearch(info, central_derivations(info.channels), self._log)


class EventSearch:
    """Searches one stream, on the first of these derivations that is good at the time."""

    name = "events"

    def __init__(
        self, info: StreamInfo, derivations: Sequence[Derivation], log: EventLog | None
    ) -> None:
        self._names = [each.name for each in derivations]
        self._log = log
        self._traces = Traces(info, derivations)
        self._must_warn = derivations[0].is_short
        self._searched_to = 0  # in samples: the events that were certain by then have been sent

    def push(self, seconds: Seconds, earlier: Sequence[Message]) -> list[SleepEvent | Status]:
        chosen, watched = self._traces.push(seconds)

        def treatment(index: int) -> tuple[int, Repairs, int | None]:
            """Filters start anew for each epoch, so only clean ones can be searched together."""
            row = chosen[index]
            epoch = (seconds.start + index) // EPOCH_SECONDS
            repairs = self._traces.repairs(row, epoch)
            return (row, repairs, epoch) if repairs.artefacts else (row, _NO_REPAIRS, None)

        events: list[SleepEvent] = []
        for (row, repairs, _), alike in groupby(range(len(seconds)), treatment):
            indices = list(alike)
            its = watched[indices[0] : indices[-1] + 1]
            start = seconds.start + indices[0]
            events += self._search(row, repairs, start, its)
            if self._log:
                samples = self._traces.samples(row, start, start + len(its))
                self._log.note_search(start, self._names[row], its, samples, repairs.artefacts)
        events.sort(key=lambda event: (event.t, event.onset))
        return [*self._warning(seconds), *events]

    def _search(self, row: int, repairs: Repairs, start: int, watched: Mask) -> list[SleepEvent]:
        """Find the events that become certain in these seconds. Pops are cleared from `watched`."""
        stop = start + len(watched)
        origin = start - _HISTORY_S
        lead_in = (start // EPOCH_SECONDS - _LEAD_IN_EPOCHS) * EPOCH_SECONDS
        samples, onsets = repairs.apply(self._traces.samples(row, lead_in, stop))
        skipped = (origin - lead_in) * RATE
        spoiled = [[it - skipped + edge for edge in _AROUND_A_POP] for it in onsets]
        is_good = self._traces.is_good(row, origin, stop)
        is_baseline = is_good.copy()
        for first, last in spoiled:
            is_baseline[max(first // RATE, 0) : max(last // RATE + 1, 0)] = False
            found_in = (first + POP_LOOK_AHEAD) // RATE - _HISTORY_S
            watched[max(found_in, 0) : max(last // RATE - _HISTORY_S, 0)] = False

        events = []
        since = self._searched_to
        self._searched_to = stop * RATE - repairs.look_ahead
        for kind, detect in _DETECTORS.items():
            for found in detect(samples[skipped:], is_baseline):
                onset = (found.first - DELAY) / RATE
                known_at = origin * RATE + found.known_at
                around = slice(max(math.floor(onset - 0.5), 0), math.ceil(found.known_at / RATE))
                is_spoiled = any(a < found.known_at and found.first < b for a, b in spoiled)
                if (
                    since < known_at <= self._searched_to
                    and is_good[around].all()
                    and not is_spoiled
                ):
                    due = max(math.ceil((known_at + repairs.look_ahead) / RATE), start + 1)
                    events.append(
                        SleepEvent(
                            t=float(due),
                            type=kind,
                            onset=round(origin + onset, 2),
                            duration=(found.stop - found.first) / RATE,
                            amplitude=round(found.amplitude, 1),
                            derivation=self._names[row],
                        )
                    )
                    if self._log:
                        self._log.note_event(events[-1], _measures(found, origin))
        return events

    def _warning(self, seconds: Seconds) -> Iterator[Status]:
        if self._must_warn:
            self._must_warn = False
            detail = (
                f"Spindles and slow waves are looked for on {self._names[0]}, whose electrodes are "
                "too close to show most of them. Add a central one, or one behind the ear."
            )
            yield Status(t=float(seconds.start + 1), state="streaming", detail=detail)


def _measures(found: Found, origin: int) -> EventMeasures:
    peak = round(origin + (found.peak - DELAY) / RATE, 2)
    return EventMeasures(peak, round(found.frequency, 2), found.slope and round(found.slope, 1))
