"""Keeps a night's raw traces in a temporary file, and filters one page of them on request."""

import threading
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO, NamedTuple

import numpy as np
from scipy.signal import butter, iirnotch, sosfiltfilt, tf2sos

from hypnostream.models.features.derivations import derive, review_derivations
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.filters import mains_frequencies
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import AuxChunk, Chunk, Event, Source, StreamInfo

BANDS_HZ = {
    "EOG": (0.3, 35),
    "EEG": (0.3, 35),
    "EMG": (10, 100),
}  # the AASM's, in order on the page
_MOST_OF_A_TYPE = 2  # of EOG and of EMG
_MARGIN_S = 8  # in which the filters settle
_LEAST_SHOWN_RATE = 200
_LEAST_FILTERED_RATE = 50  # a slower signal is an envelope
_NOTCH_Q = 20


class _Channel(NamedTuple):
    type: str
    name: str
    unit: str


class _Piece(NamedTuple):
    """Consecutive samples in the file."""

    start: float  # in seconds
    rate: float
    offset: int  # in bytes
    length: int


@dataclass(frozen=True)
class Trace:
    """One channel on one page."""

    type: str
    name: str
    unit: str
    start: float  # of the first sample, in seconds from the page's start
    rate: float
    samples: list[float]  # NaN in a gap


class NightSignals:
    """The EEG derivations that a scorer needs, and any EOG and EMG."""

    def __init__(self, file: IO[bytes], mains: int | None = None) -> None:
        self._file = file
        self._lock = threading.Lock()
        self._mains = mains_frequencies(mains)
        self._pieces: dict[_Channel, list[_Piece]] = defaultdict(list)

    def kept_from(self, source: Source) -> Iterator[Event]:
        """Pass on a source's events, and keep their samples."""
        t = 0.0
        with opened(source) as events:
            for event in events:
                if isinstance(event, StreamInfo):
                    rate = event.rate
                    derivations = review_derivations(event.channels)
                elif isinstance(event, Chunk):
                    rows = derive(event.samples, derivations)
                    for each, row in zip(derivations, rows, strict=True):
                        self._keep(
                            _Channel("EEG", each.name, "µV"), t + event.gap / rate, rate, row
                        )
                    t += event.span / rate
                elif isinstance(event, AuxChunk) and event.stream.type in BANDS_HZ:
                    self._keep_auxiliary(event)
                yield event

    def _keep_auxiliary(self, chunk: AuxChunk) -> None:
        stream = chunk.stream
        for name, row in zip(stream.channels, chunk.samples, strict=True):
            channel = _Channel(stream.type, name, stream.unit.replace("uV", "µV"))
            alike = [each for each in self._pieces if each.type == stream.type]
            if channel in alike or len(alike) < _MOST_OF_A_TYPE:
                self._keep(channel, chunk.t, stream.rate, row)

    def _keep(self, channel: _Channel, start: float, rate: float, samples: Floats) -> None:
        if len(samples):
            self._pieces[channel].append(_Piece(start, rate, self._file.tell(), len(samples)))
            with np.errstate(over="ignore"):
                self._file.write(samples.astype(np.float32).tobytes())

    def page(self, epoch: int) -> list[Trace]:
        channels = sorted(self._pieces, key=lambda each: list(BANDS_HZ).index(each.type))
        return [self._trace(channel, epoch * EPOCH_SECONDS) for channel in channels]

    def _trace(self, channel: _Channel, onset: float) -> Trace:
        pieces = self._pieces[channel]
        first, last = (
            max(bisect_right(pieces, t, key=lambda piece: piece.start) - 1, 0)
            for t in (onset - _MARGIN_S, onset + EPOCH_SECONDS + _MARGIN_S)
        )
        rate = pieces[first].rate
        # On the recording's own grid, so that no sample is interpolated.
        origin = pieces[first].start
        origin += np.floor((onset - _MARGIN_S - origin) * rate) / rate
        times = origin + np.arange(int((EPOCH_SECONDS + 2 * _MARGIN_S) * rate) + 2) / rate
        samples = np.full(len(times), np.nan)
        for piece in pieces[first : last + 1]:
            self._fill(samples, times, piece)
        samples = self._filtered(samples, channel.type, rate)
        step = max(int(rate // _LEAST_SHOWN_RATE), 1)
        shown = np.flatnonzero(
            np.abs(times - onset - EPOCH_SECONDS / 2) <= EPOCH_SECONDS / 2 + 1 / rate
        )
        values = samples[shown[::step]].round(2).tolist()
        return Trace(*channel, float(times[shown[0]] - onset), rate / step, values)

    def _fill(self, samples: Floats, times: Floats, piece: _Piece) -> None:
        places = (times - piece.start) * piece.rate
        is_inside = (places > -0.5) & (places < piece.length - 0.5)
        if not is_inside.any():
            return
        indices = places[is_inside].round().astype(int)
        with self._lock:
            self._file.seek(piece.offset + 4 * int(indices[0]))
            content = self._file.read(4 * int(indices[-1] - indices[0] + 1))
        samples[is_inside] = np.frombuffer(content, np.float32)[indices - indices[0]]

    def _filtered(self, samples: Floats, kind: str, rate: float) -> Floats:
        """Without delay, so that waves keep their shape. Gaps are bridged only for the filter."""
        is_known = np.isfinite(samples)
        if not is_known.any():
            return np.full(len(samples), np.nan)
        if rate < _LEAST_FILTERED_RATE:
            return samples - np.median(samples[is_known])
        bridged = np.interp(np.arange(len(samples)), np.flatnonzero(is_known), samples[is_known])
        filtered = sosfiltfilt(_filter(kind, rate, self._mains), bridged)
        return np.where(is_known, filtered, np.nan)


@lru_cache
def _filter(kind: str, rate: float, mains: tuple[int, ...]) -> Floats:
    low, high = BANDS_HZ[kind]
    sections = [butter(2, low, "highpass", fs=rate, output="sos")]
    if high < rate / 2:
        sections.append(butter(4, high, fs=rate, output="sos"))
    sections += [tf2sos(*iirnotch(hz, _NOTCH_Q, rate)) for hz in mains if hz < rate / 2]
    return np.vstack(sections)
