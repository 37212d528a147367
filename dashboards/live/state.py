"""One source's state, as reconstructed from its messages."""

import math
from collections import Counter, deque
from contextlib import suppress
from datetime import datetime, timedelta
from statistics import fmean
from time import monotonic

from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.messages import (
    Bands,
    Impedance,
    Info,
    MarkerMessage,
    Message,
    Prediction,
    Sensors,
    SleepQuality,
    Stage,
    State,
    Status,
)
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, RecentStages, stages_from_letters
from hypnostream.streamer.stream import MAX_CHANNELS

STALE_S = 3.0
HISTORY_S = 1800
_MOST_MODELS = 16
_MOST_MARKERS = 200
_ARTEFACT_EPOCHS = 10


class SourceState:
    def __init__(self, name: str) -> None:
        self.name = harmless(name, 40)
        self.t = 0.0
        self._run = ""
        self.state: State = "streaming"
        self.notice = ""
        self.code: str | None = None  # of the latest status
        self.began: datetime | None = None  # in local time, if the recording has a clock
        self.info: Info | None = None
        self.bands: Bands | None = None
        self.stage: Stage | None = None
        self.quality: SleepQuality | None = None
        self.sensors: Sensors | None = None
        self.impedance: Impedance | None = None
        self._impedance_at = -math.inf
        self.movement: deque[float | None] = deque(maxlen=EPOCH_SECONDS)
        self.markers: deque[MarkerMessage] = deque(maxlen=_MOST_MARKERS)
        self.predictions: dict[str, Prediction] = {}  # by model
        self.hypnogram = RecentStages()
        # For each second, the smoothed log power of each band over the good channels.
        self.levels: deque[list[float] | None] = deque(maxlen=HISTORY_S)
        self.signals: deque[list[str]] = deque(maxlen=120)
        self._artefacts: deque[list[str]] = deque(maxlen=_ARTEFACT_EPOCHS)
        self._fed_at = monotonic()

    def update(self, message: Message) -> None:
        self.t = max(self.t, message.t)
        self._run = message.run
        match message:
            case Info():
                if self.info and self.info.channels != message.channels:
                    self.bands = None
                    self.signals.clear()
                self.info = message
                self.state = message.state
                if message.control and message.control.is_paused:
                    self.code = "paused"
                with suppress(OverflowError, OSError, ValueError):
                    recorded = message.recorded
                    since = timedelta(seconds=message.t)
                    self.began = recorded and (recorded - since).astimezone()
                self.hypnogram = RecentStages(
                    stages_from_letters(message.hypnogram), message.first_epoch
                )
            case Bands():
                self.bands = message
                self._fed_at = monotonic()
                self.levels.append(_level(message))
                self.signals.append(message.signal[:MAX_CHANNELS])
            case Stage():
                self.stage = message
                self._artefacts.append(message.artefacts[: len(ARTEFACTS)])
                self.hypnogram.add(message.epoch, message.stage)
                if message.stage not in ("W", None):
                    self.quality = None
            case Sensors():
                self.sensors = message
                self.movement.append(message.movement)
            case Impedance():
                self.impedance = message
                self._impedance_at = monotonic()
            case MarkerMessage():
                self.markers.append(message)
            case SleepQuality():
                self.quality = message
            case Prediction():
                if message.model in self.predictions or len(self.predictions) < _MOST_MODELS:
                    self.predictions[message.model] = message
            case Status():
                self.state = message.state
                self.notice = harmless(message.detail)
                self.code = message.code
                self._fed_at = monotonic() if not message.detail else self._fed_at

    def is_restart(self, message: Message) -> bool:
        """Whether the message comes from a new run under the same name."""
        is_another_run = len({message.run, self._run} - {""}) > 1  # an older monitor names none
        return is_another_run or self.state == "ended" or message.t < self.t - 1

    @property
    def artefacts(self) -> list[str]:
        """The kinds of artefact in the last five minutes, the rarest first."""
        counts = Counter(kind for kinds in self._artefacts for kind in kinds)
        return sorted(counts, key=lambda kind: (kind != "low_amplitude", counts[kind]))

    @property
    def silence(self) -> float:
        """Seconds on the wall clock since the last second of signal."""
        return monotonic() - self._fed_at

    @property
    def is_checking_impedances(self) -> bool:
        """Whether they come in place of the signal."""
        return monotonic() - self._impedance_at < STALE_S and self.silence > 1

    @property
    def present(self) -> float:
        """The `t` that a headset has reached by now."""
        return max(self.t, self.bands.t + self.silence) if self.bands else self.t

    @property
    def is_current(self) -> bool:
        return self.condition in ("streaming", "paused")

    @property
    def is_in_trouble(self) -> bool:
        return self.condition not in ("streaming", "paused", "ended")

    @property
    def condition(self) -> str:
        """The state, unless the monitor itself has gone quiet."""
        if self.code == "paused":
            return "paused"
        return "stale" if self.state == "streaming" and self.silence > STALE_S else self.state

    @property
    def contacts(self) -> list[tuple[str, str]]:
        """Each channel's name and its latest signal check."""
        signal = self.signals[-1] if self.signals else []
        names = self.info.channels if self.info else []
        if len(names) != len(signal):
            names = [f"Ch{number + 1}" for number in range(len(signal))]
        return [(harmless(n, 16), harmless(s, 10)) for n, s in zip(names, signal, strict=True)]


def _level(message: Bands) -> list[float] | None:
    rows = zip(message.de_smooth, message.signal, strict=False)
    good = [row for row, signal in rows if signal == "good" and None not in row]
    if not good:
        return None
    entropies = (fmean(max(min(de, 50), -50) for de in band) for band in zip(*good, strict=True))
    return [2 * de - math.log(2 * math.pi * math.e) for de in entropies]
