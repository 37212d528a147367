"""Keeps a session's results, to tell a client the night so far."""

import threading
from collections import deque

import msgspec
from msgspec import Raw

from hypnostream.devices.timing.cropping import LIGHTS, epochs_in_bed
from hypnostream.streamer.messages import Info, MarkerMessage, Message, Stage, Status, encode
from hypnostream.streamer.results.hypnogram import (
    EPOCH_SECONDS,
    MAX_EPOCHS,
    Hypnogram,
    RecentStages,
    stages_from_letters,
)

_LISTS = {"event": "events", "upstate": "upstates", "marker": "markers", "status": "warnings"}
_MOST_OF_A_KIND = 50_000
_DAY_S = MAX_EPOCHS * EPOCH_SECONDS


class History:
    """A sink for the last 24 hours. It encodes each result at once, so that an answer is cheap."""

    activity = "Keeping the night for --control"

    def __init__(self) -> None:
        self.info: Info | None = None
        self._lock = threading.Lock()
        self._run = ""
        self._t = 0.0
        self._stages = RecentStages()
        self._probabilities: dict[int, Raw] = {}  # by epoch
        self._lights: deque[MarkerMessage] = deque(maxlen=_MOST_OF_A_KIND)
        self._kept: dict[str, deque[tuple[float, Raw]]] = {
            kind: deque(maxlen=_MOST_OF_A_KIND) for kind in _LISTS
        }

    def send(self, message: Message) -> None:
        with self._lock:
            if message.run != self._run:
                self._forget_from(message.t)
            self._run = message.run
            self._t = message.t
            if isinstance(message, Info):
                self.info = message
                stages = stages_from_letters(message.hypnogram)
                self._stages = RecentStages(stages, message.first_epoch)
            elif isinstance(message, Stage):
                self._stages.add(message.epoch, message.stage)
                self._probabilities[message.epoch] = Raw(msgspec.json.encode(message.probabilities))
                self._probabilities.pop(message.epoch - MAX_EPOCHS, None)
            elif message.kind in _LISTS and (not isinstance(message, Status) or message.is_warning):
                self._keep(message)

    def close(self) -> None:
        pass

    def reply(self) -> bytes:
        """A `Reply` with the `NightSoFar`, as JSON."""
        assert self.info
        with self._lock:
            stages = list(self._stages)
            first = self._stages.first_epoch
            probabilities = [self._probabilities.get(first + n) for n in range(len(stages))]
            kept = {name: list(self._kept[kind]) for kind, name in _LISTS.items()}
            lights = list(self._lights)
            latest = {"source": self.info.source, "run": self._run, "t": self._t}
        start, stop = epochs_in_bed(lights, first + len(stages)) or (first, first + len(stages))
        in_bed = stages[max(start - first, 0) : max(stop - first, 0)]
        night = {
            **latest,
            "first_epoch": first,
            "stages": stages,
            "probabilities": probabilities,
            **{name: [raw for _, raw in entries] for name, entries in kept.items()},
            "statistics": Hypnogram(in_bed).statistics(),
        }
        return msgspec.json.encode({"ok": True, "night": night})

    def _keep(self, message: Message) -> None:
        kept = self._kept[message.kind]
        kept.append((message.t, Raw(encode(message))))
        while message.t - kept[0][0] > _DAY_S:
            kept.popleft()
        if isinstance(message, MarkerMessage) and any(
            pattern.search(message.label) for pattern in LIGHTS.values()
        ):
            self._lights.append(message)

    def _forget_from(self, t: float) -> None:
        """A replay has jumped, and what comes after `t` will come again."""
        for kept in self._kept.values():
            while kept and kept[-1][0] >= t:
                kept.pop()
        while self._lights and self._lights[-1].t >= t:
            self._lights.pop()
