"""Whether a file is a recording or a hypnogram, by what it holds."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from hypnostream.devices.channels.names import hints_at_eeg, standard_name
from hypnostream.devices.formats.csv.shape import SNIFFED_LINES, find_shape
from hypnostream.devices.formats.edf.reader import is_edf
from hypnostream.devices.formats.registry import TEXT_TABLE, format_of
from hypnostream.devices.hypnograms.appearance import appearance, table_appearance
from hypnostream.devices.hypnograms.columns import role_by_heading
from hypnostream.devices.hypnograms.hypnogram_file import HypnogramFile
from hypnostream.devices.hypnograms.limits import TooLargeError
from hypnostream.devices.hypnograms.listing import NoStagesError
from hypnostream.devices.hypnograms.reader import read_hypnogram
from hypnostream.devices.hypnograms.similar_files import SimilarFileError
from hypnostream.devices.options import HypnogramOptions, SourceOptions
from hypnostream.devices.parsing.encoding import MAX_LINE, read_start
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError, NoSignalError
from hypnostream.streamer.sources import opened
from hypnostream.streamer.stream import Event

_T = TypeVar("_T")
_MOST_CODES = 12
_SNIFFED_CHARACTERS = 2**18
_EXPECTED = (
    "Name a recording, such as EDF or a table with a row for each sample, or a hypnogram with a "
    "stage for each epoch."
)


class UnknownFileError(InputError):
    """The file is neither a recording nor a hypnogram that can be read."""


class _NoRecordingError(InputError):
    """`found` is the file read as a hypnogram, or its fault as one. It saves a second reading."""

    found: HypnogramFile | InputError | None = None


class _HoldsStagesError(_NoRecordingError, NoSignalError):
    """The file is a hypnogram."""


class _OtherTableError(_NoRecordingError):
    """The file is a table, but not of samples."""


def read_unknown_text(path: Path, options: SourceOptions) -> Iterator[Event]:
    """Read a file that no reader knows as a table of samples, or say what it looks like."""
    as_hypnogram: HypnogramFile | InputError | None = _refuse_other_text(path, options)
    with opened(TEXT_TABLE.read(path, options)) as events:
        try:
            info = next(events)
        except InputError as error:
            if not (options.rate or as_hypnogram) and path.stat().st_size < _SNIFFED_CHARACTERS:
                as_hypnogram = _try_as_hypnogram(path)
            refusal = _NoRecordingError(str(error))
            if not (options.rate or options.channels) and (looks_like := table_appearance(path)):
                refusal = _OtherTableError(_refusal(path, looks_like))
            elif type(error) is not InputError:
                raise  # callers tell its kinds apart
            refusal.found = as_hypnogram
            raise refusal from None
        yield info
        yield from events


def _refusal(path: Path, looks_like: str) -> str:
    return f"{path.name} looks like {looks_like}. {_EXPECTED}"


def _try_as_hypnogram(path: Path) -> HypnogramFile | InputError:
    """Raise for results by stage, which may pass for a signal that lacks its rate."""
    try:
        return read_hypnogram(path)
    except SimilarFileError as error:
        raise UnknownFileError(_refusal(path, error.looks_like)) from None
    except InputError as error:
        return error


def _refuse_other_text(path: Path, options: SourceOptions) -> InputError | None:
    """Raise if the text is no table of samples. Else return its fault as a hypnogram, if tried."""
    looks_like = None if options.channels or options.labels else appearance(path)
    shows_a_signal = False if looks_like else _shows_a_signal(path)
    if shows_a_signal:
        return None
    refusal = _HoldsStagesError(f"{path.name} holds stages and no signal. Name the recording.")
    try:
        refusal.found = found = read_hypnogram(path)
        if len(set(found.stages)) == 1 and options.rate:
            return None  # a flat signal
    except TooLargeError as error:
        if looks_like or shows_a_signal is None or not (options.rate or _has_columns(path)):
            raise UnknownFileError(str(error)) from None
        return error
    except NoStagesError as error:
        if isinstance(error, SimilarFileError) and not options.rate:
            looks_like = error.looks_like
        if looks_like:
            raise UnknownFileError(_refusal(path, looks_like)) from None
        return error
    except InputError as error:
        if shows_a_signal is None:
            return error
        refusal.found = error
    raise refusal


def hypnogram_after(refusal: InputError, path: Path, options: HypnogramOptions) -> HypnogramFile:
    """Read a file that has been refused as a recording."""
    if isinstance(refusal, _NoRecordingError) and refusal.found and options == HypnogramOptions():
        if isinstance(refusal.found, InputError):
            raise refusal.found from None
        return refusal.found
    return read_hypnogram(path, **vars(options))


def _has_columns(path: Path) -> bool:
    return bool(re.search(r"\d[,;|\t ]+[-\d]", read_start(path, 2**12)))


def recording_or_hypnogram(
    path: Path, as_recording: Callable[[], _T], options: HypnogramOptions
) -> _T | HypnogramFile:
    """Return `as_recording()`, or the hypnogram if the file turns out to be one."""
    if options.column or options.epoch_length:
        return read_hypnogram(path, **vars(options))
    try:
        return as_recording()
    except NoSignalError as refusal:
        return hypnogram_after(refusal, path, options)
    except UnknownFileError:
        raise
    except InputError as error:
        if not (path.is_file() and (format_of(path) is TEXT_TABLE or is_edf(path))):
            raise  # another format's header may look like a table of stages
        fault = error
    try:
        found = hypnogram_after(fault, path, options)
    except InputError as error:
        if isinstance(fault, _OtherTableError) and isinstance(error, NoStagesError):
            raise fault from None
        shows_a_signal = _shows_a_signal(path)
        if shows_a_signal is False and isinstance(error, NoStagesError):
            raise InputError(f"No column holds a signal or sleep stages: {fault}") from None
        raise (fault if shows_a_signal or isinstance(error, NoStagesError) else error) from None
    if not found.has_times and _shows_a_signal(path):
        raise InputError(
            f"{path.name} has both a signal and stages. As a recording: {fault} "
            "As a hypnogram: pass --epoch-length 30."
        )
    if np.median(found.intervals.ends - found.intervals.onsets) < 1:
        raise fault
    if isinstance(fault, _OtherTableError):
        return found
    return replace(found, notes=[*found.notes, f"It is no usable recording: {fault}"])


def _shows_a_signal(path: Path) -> bool | None:
    """Whether a column looks like a signal. None if the file is not a numeric table."""
    with suppress(InputError, OSError):
        lines = read_start(path, _SNIFFED_CHARACTERS).split("\n", 2 * SNIFFED_LINES)
        whole = lines[:-1] or lines
        first_lines = [line for line in whole if line.strip(' \t,;|"\xa0')][:SNIFFED_LINES]
        if max(map(len, first_lines), default=0) > MAX_LINE:
            return None
        shape = find_shape(first_lines, path.name)
        head, _ = shape.parse(first_lines[len(shape.preamble) :], range(len(shape.columns)))
        return any(
            _is_a_signal(column.label, values[np.isfinite(values)])
            for index, (column, values) in enumerate(zip(shape.columns, head, strict=True))
            if index not in shape.clock_columns and not role_by_heading(column.label)
        )
    return None


def _is_a_signal(label: str, values: Floats) -> bool:
    """Whether values look like a signal, rather than stages, times or probabilities."""
    if not len(values):
        return False
    if standard_name(label) or hints_at_eeg(label):
        return True
    is_ordered = np.mean(values[1:] >= values[:-1]) > 0.9 if len(values) > 1 else True
    are_codes = len(np.unique(values)) <= _MOST_CODES and not np.any(values % 1)
    are_shares = values.min() >= 0 and values.max() <= 1
    return not (is_ordered or are_codes or are_shares or not np.any(values % 10))
