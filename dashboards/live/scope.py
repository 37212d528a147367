"""What the dashboard shows beyond the results: the signal itself, and the state of a replay."""

from collections import deque
from collections.abc import Sequence
from datetime import datetime

import numpy as np

from hypnostream.dashboards.keys.names import DOWN, UP
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Samples
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, MAX_EPOCHS, Hypnogram
from hypnostream.streamer.stream import MAX_CHANNELS, MAX_RATE, MIN_RATE

_RANGES_UV = (10, 25, 50, 75, 150, 300, 1000)
_WINDOWS_S = (10, 30, 4)


class Scope:
    """The waveform, spectrogram and replay state.

    Another thread draws it, so each change replaces a field whole.
    """

    def __init__(self) -> None:
        self.signal: tuple[Sequence[str], float, Floats] | None = None  # channels, rate, samples
        self.start: datetime | None = None  # even of a recording whose date was taken out
        self.derivations: Sequence[str] = ()  # to show until the stager names those it uses
        self.spectra: deque[Floats] = deque(maxlen=MAX_EPOCHS)  # an epoch's, by half Hz
        self.reference: Hypnogram | None = None
        self.range_uv = 75
        self.window_s = _WINDOWS_S[0]
        self.channel: int | None = None  # in place of the derivations
        self.is_hidden = self.has_keys = self.can_mark = False
        self.replay_line = ""
        self.end = 0.0  # of the signal, on the clock of `t`
        self._next_index = 0

    def push(self, channels: Sequence[str], rate: float, samples: Floats) -> None:
        if self.signal and self.signal[:2] == (channels, rate):
            samples = np.hstack([self.signal[2], samples])
        self.signal = channels, rate, samples[:, -round(EPOCH_SECONDS * rate) :]

    def take(self, message: Samples) -> None:
        """Append a `samples` message from another process, after validating it."""
        lengths = set(map(len, message.data))
        count = len(message.channels)
        is_sound = len(lengths) == 1 and len(message.data) == count <= MAX_CHANNELS
        if is_sound and MIN_RATE <= message.rate <= MAX_RATE:
            missed = min(abs(message.index - self._next_index), int(EPOCH_SECONDS * message.rate))
            gap = np.full((count, missed), np.nan)
            samples = np.array(message.data, float)
            self.push(message.channels, message.rate, np.hstack([gap, samples]))
            self.end = message.t
            self._next_index = message.index + lengths.pop()

    def traces(self, selected: Sequence[str]) -> dict[str, Floats]:
        """The latest window of each derivation, or of the chosen channel."""
        if not self.signal:
            return {}
        channels, rate, samples = self.signal
        length = round(self.window_s * rate)
        blank = np.full((len(channels), max(length - samples.shape[1], 0)), np.nan)
        rows = dict(zip(channels, np.hstack([blank, samples[:, -length:]]), strict=True))
        if self.channel is not None:
            return dict([list(rows.items())[self.channel % len(rows)]])
        found = {name: _derived(name, rows) for name in selected or self.derivations or channels}
        return {name: trace for name, trace in found.items() if trace is not None} or rows

    def press(self, key: str) -> None:
        if key in (UP, DOWN):
            place = _RANGES_UV.index(self.range_uv) + (1 if key == DOWN else -1)
            self.range_uv = _RANGES_UV[min(max(place, 0), len(_RANGES_UV) - 1)]
        elif key == "c" and self.signal:
            following = 0 if self.channel is None else self.channel + 1
            self.channel = following if following < len(self.signal[0]) else None
        elif key == "z":
            self.window_s = _WINDOWS_S[(_WINDOWS_S.index(self.window_s) + 1) % len(_WINDOWS_S)]
        elif key == "v":
            self.is_hidden = not self.is_hidden


def _derived(name: str, rows: dict[str, Floats]) -> Floats | None:
    if name in rows:
        return rows[name]
    by_site = {channel.partition("-")[0]: row for channel, row in rows.items()} | rows
    first, _, second = name.partition("-")
    return by_site[first] - by_site[second] if {first, second} <= set(by_site) else None
