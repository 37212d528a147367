"""Records a source's raw signal on its way to the pipeline."""

import heapq
import math
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf.gaps import GAP, PART_LOST
from hypnostream.devices.formats.edf.own_header import bytes_per_second
from hypnostream.devices.formats.edf.scale import Scale
from hypnostream.devices.formats.edf.writer import width_of
from hypnostream.devices.recording.files import NightFiles
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import HypnostreamError, InputError
from hypnostream.streamer.messages import MarkerMessage, Message, Recording, Stage
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, annotation_text
from hypnostream.streamer.ring import RingBuffer
from hypnostream.streamer.signal.check import FLAT_UV, MAX_SWING_UV
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import (
    A_FILE,
    STORED_ORIGINS,
    AuxChunk,
    Chunk,
    Event,
    Marker,
    Notice,
    Source,
    Started,
    StreamInfo,
)

_MOST_SECONDS_AT_ONCE = 600
_RETRY_S = 10  # of signal, after a failure
_DISK_CHECK_S = 5.0
_DISK_WARNINGS_S = (10 * 3600, 3600, 600)
_CLIPPED = "The signal lies beyond 8 V, and the recording clips it. Check --unit and --scale."
_MOST_BACKLOG = 100  # annotations
_TOO_MANY_MARKERS = "The recording cannot keep up with the markers, and may lose some. Send fewer."
_KEEPS_ITS_STAGES = "The source has stages of its own, which the recording keeps in place of ours."


def check_name(path: Path) -> None:
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise InputError(f"--record is {path.name}. End the name in .bdf or .edf.")


class Recorder:
    """Records the source that it taps, and as a sink annotates the recording with the stages.

    Markers that are made during the night also reach it as messages.

    The pipeline gets the samples as they came, so recording changes no result.
    """

    activity = "Annotating the recording"

    def __init__(self, files: NightFiles, info: StreamInfo | None = None) -> None:
        """`info` describes the files so far, if they hold any signal."""
        self._files = files
        self._info = info
        self._ring = RingBuffer(len(info.channels), round(info.rate)) if info else RingBuffer(0, 1)
        self._t = files.stored  # of the next second to store
        self._staged_until = files.end_of_last("Sleep stage") + 1e-3
        self._aux: list[AuxChunk] = []  # that reach beyond what is stored
        self._markers: list[tuple[float, str, float]] = []  # a heap of those still to come
        self._marked_until = 0.0  # by a user or a program, perhaps after the last sample
        self._news: list[Notice] = []
        self._said: set[str] = set()
        self._failure = ""  # the latest, even if it has passed
        self._retry_at: float | None = None  # on the clock of `t`, while it fails
        self._seconds_left: float | None = None
        self._disk_checked = -math.inf
        self._disk_warnings = 0

    def tap(self, source: Source) -> Iterator[Event]:
        """Pass on a source's events. Each second is on disk before its last sample is passed on."""
        with opened(source) as events:
            for event in events:
                if isinstance(event, Chunk) and event.span and self._info:
                    yield from self._take(event, self._info)
                    continue
                self._note(event)
                yield event
                yield from self._take_news()

    def send(self, message: Message) -> None:
        if isinstance(message, Stage) and message.t > self._staged_until:
            stage = Marker(message.t - EPOCH_SECONDS, annotation_text(message.stage), EPOCH_SECONDS)
            self._attempt(lambda: self._files.annotate(stage))
        elif isinstance(message, MarkerMessage) and message.origin not in STORED_ORIGINS:
            heapq.heappush(self._markers, (message.at, _as_plain_text(message.label), 0))
            self._marked_until = max(self._marked_until, message.at)
            self._attempt(self._annotate_markers)

    def state(self) -> Recording:
        left = None if self._seconds_left is None else round(self._seconds_left)
        return Recording(str(self._files.path.absolute()), self._retry_at is None, left)

    def close(self) -> None:
        """Raises if any of the night could not be stored."""
        self._store_the_rest()
        self._attempt(lambda: self._annotate_markers(self._marked_until))
        self._files.close()
        if self._failure:
            raise HypnostreamError(f"The recording is incomplete. {self._failure}")

    def _note(self, event: Event) -> None:
        match event:
            case StreamInfo():
                self._describe(event)
            case Started(start) if not self._t:
                self._files.start = start.astimezone()
            case AuxChunk() if self._info and event.stream in self._info.aux:
                self._attempt(lambda: self._files.patch(event))
                if event.end > self._t:
                    self._aux.append(event)
            case Marker(t, label, duration, origin) if origin in STORED_ORIGINS and math.isfinite(
                t + duration
            ):
                heapq.heappush(self._markers, (t, str(label), duration))
                if event.is_a_stage:
                    self._staged_until = math.inf
                    self._say_once(_KEEPS_ITS_STAGES)

    def _describe(self, info: StreamInfo) -> None:
        files = self._files
        before = self._info
        if before and info.has_the_eeg_of(before):
            self._info = replace(info, rate=before.rate)
            self._aux = [chunk for chunk in self._aux if chunk.stream in info.aux]
            if files.writer and not files.writer.has_room_for(info.aux):
                self._continue_in(files.path.suffix, "The headset sends further signals")
            return
        self._store_the_rest()
        if files.writer:
            cause = "The channels or the rate changed"
            self._continue_in(files.path.suffix, cause, on_a_whole_second=True)
        if not before:
            is_undated = info.device == A_FILE
            files.start = info.start or (None if is_undated else _this_second())
        self._info = info
        self._t = math.ceil(self._t - 1e-6)
        self._ring = RingBuffer(len(info.channels), round(info.rate))
        self._aux = []

    def _take(self, chunk: Chunk, info: StreamInfo) -> Iterator[Chunk | Notice]:
        """Many seconds are stored at once, unless a new file might have to begin among them."""
        length = round(info.rate)
        start = single_until = 0
        while start < chunk.span:
            writer = self._files.writer
            seconds = min((chunk.span - start) // length, _MOST_SECONDS_AT_ONCE)
            if seconds > 1 and not len(self._ring) and writer and start >= single_until:
                piece = chunk.between(start, start + seconds * length)
                if writer.scale.exceeded(samples := _with_gap(piece, info)).any():
                    single_until = start + piece.span
                    continue
                self._store(samples, info)
            else:
                piece = chunk.between(start, start + length - len(self._ring))
                if self._ring.write(_with_gap(piece, info)) == length:
                    self._store(self._ring.read(length), info)
            start += piece.span
            yield from self._take_news()
            yield piece

    def _take_news(self) -> list[Notice]:
        news = self._news
        self._news = []
        return news

    def _store_the_rest(self) -> None:
        """Store the last part of a second, padded with lost samples, and the markers up to it."""
        if self._info and (held := len(self._ring)):
            samples = np.full((len(self._info.channels), round(self._info.rate)), np.nan)
            samples[:, :held] = self._ring.read(held)
            self._store(samples, self._info)
        self._attempt(self._annotate_markers)

    def _store(self, samples: Floats, info: StreamInfo) -> None:
        files = self._files
        if files.writer and _loses_eeg(files.writer.scale, samples):
            if _loses_eeg(Scale.fitted(samples, 3, info.rail), samples):
                self._say_once(_CLIPPED)
            else:
                self._continue_in(".bdf", "The signal drifted beyond the file's range")
        t = self._t
        self._t += samples.shape[1] / info.rate
        if self._retry_at is not None and t >= self._retry_at:
            with suppress(OSError):
                self._retry_at = t + _RETRY_S
                files.write(t, samples, self._aux, info)
                self._retry_at = None
                again = f"Recording to {files.path} goes on from t = {t:.0f}, after a gap."
                self._news.append(Notice(again, code="recording_restored"))
            files.drop_if_empty()
        else:
            self._attempt(lambda: files.write(t, samples, self._aux, info))
        self._aux = [chunk for chunk in self._aux if chunk.end > self._t]
        self._attempt(self._annotate_markers)
        for name in files.writer.clipped if files.writer else ():
            self._say_once(
                f"The {name} signal has gone beyond its range, and the recording clips it."
            )
        if files.writer and files.writer.backlog > _MOST_BACKLOG:
            self._say_once(_TOO_MANY_MARKERS)
        self._check_the_disk(info)

    def _annotate_markers(self, until: float = 0) -> None:
        until = max(until, self._t)
        while self._markers and self._markers[0][0] <= until and self._files.writer:
            self._files.annotate(Marker(*heapq.heappop(self._markers)))

    def _attempt(self, write: Callable[[], object]) -> None:
        if self._retry_at is not None:
            return
        try:
            write()
        except OSError as error:
            files = self._files
            files.drop_if_empty()
            kept = (
                f"The first {files.stored:.0f} s are safe" if files.stored else "Nothing is stored"
            )
            self._retry_at = self._t + _RETRY_S
            self._failure = f"Recording to {files.path} has stopped: {error.strerror}. {kept}."
            way_out = "The monitor goes on, and records again once there is room."
            self._news.append(Notice(f"{self._failure} {way_out}", code="recording_failed"))

    def _check_the_disk(self, info: StreamInfo) -> None:
        if time.monotonic() - self._disk_checked < _DISK_CHECK_S:
            return
        self._disk_checked = time.monotonic()
        path = self._files.path
        try:
            left = shutil.disk_usage(path.parent).free / bytes_per_second(info, width_of(path))
        except OSError:
            self._seconds_left = None
            return
        self._seconds_left = left
        level = sum(left < limit for limit in _DISK_WARNINGS_S)
        if level > self._disk_warnings and self._retry_at is None:
            self._disk_warnings = level
            room = f"{left / 3600:.1f} h" if left >= 3600 else f"{left / 60:.0f} min"
            detail = f"The disk of {path} has room for only {room} more. Make room on it."
            self._news.append(Notice(detail, code="disk_low"))

    def _continue_in(self, suffix: str, cause: str, *, on_a_whole_second: bool = False) -> None:
        self._files.begin_another(suffix, on_a_whole_second=on_a_whole_second)
        self._news.append(Notice(f"{cause}, so the recording continues in {self._files.path}."))

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            self._news.append(Notice(text))


def _as_plain_text(label: str) -> str:
    """A live marker must not be read back as a stage or a gap."""
    is_special = Marker(0, label.strip()).is_a_stage or label.strip() in (*GAP, *PART_LOST)
    return f"Marker: {label}" if is_special else label


def _this_second() -> datetime:
    return datetime.now().replace(microsecond=0).astimezone()


def _with_gap(chunk: Chunk, info: StreamInfo) -> Floats:
    """(channels, samples), with NaN for the gap."""
    gap = np.full((len(info.channels), chunk.gap), np.nan)
    return np.hstack([gap, chunk.samples]) if chunk.samples.size else gap


def _loses_eeg(scale: Scale, samples: Floats) -> bool:
    """Whether clipping would hit a usable second. A rail or a violent artefact may be clipped."""
    beyond = samples[scale.exceeded(samples)]
    with np.errstate(invalid="ignore", over="ignore"):
        swings = np.fmax.reduce(beyond, axis=1) - np.fmin.reduce(beyond, axis=1)
    return bool(np.any((swings >= FLAT_UV) & (swings <= MAX_SWING_UV)))
