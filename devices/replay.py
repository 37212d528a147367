"""EEG from a file, read in pieces by whichever reader knows its format."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from hypnostream.devices.datasets.discovery import recordings_in
from hypnostream.devices.formats.archives import unpacked
from hypnostream.devices.formats.edf.parts import later_parts
from hypnostream.devices.formats.edf.reader import is_edf, read_annotations
from hypnostream.devices.formats.registry import TEXT_TABLE, format_of
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.gaps import LONGEST_GAP_S
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import A_FILE, Chunk, Event, Marker, Source, StreamInfo

_MOST_LOST_S = 3 * LONGEST_GAP_S


def replay(path: Path, options: SourceOptions) -> Iterator[Event]:
    """Yield a recording's events, without pacing."""
    rate = 1.0
    is_empty = True
    lost = 0
    try:
        for event in _read(path, options):
            if isinstance(event, StreamInfo):
                rate = event.rate
                event = replace(event, device=A_FILE)
            elif isinstance(event, Marker):
                event = replace(event, origin="file")
            elif isinstance(event, Chunk):
                is_empty &= not event.samples.size
                if event.gap:
                    lost += event.gap
                    _refuse_endless_gaps(path, event.gap, lost, rate)
            yield event
    except FileNotFoundError:
        raise InputError(
            f"There is no file {path}. A source is a file, sim, lsl, lsl:NAME, brainflow:BOARD, "
            "curry:HOST or acquire:HOST."
        ) from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror or error}. Name a recording that you may read."
        ) from None
    if is_empty:
        raise InputError(f"{path.name} holds no samples. Check that the recording was saved.")


def annotations_of(path: Path | None, read: Callable[[], Source]) -> list[tuple[float, str]]:
    """A recording's markers, in seconds after its header's start time.

    Those of a single EDF+ file at `path` are found without the work of `read`.
    """
    if path and path.is_file() and is_edf(path) and not later_parts(path):
        return [(onset, text) for onset, _, text in read_annotations(path)]
    events = [event for event in read() if isinstance(event, StreamInfo | Marker)]
    onset = next(event.onset for event in events if isinstance(event, StreamInfo))
    return [(onset + event.t, event.label) for event in events if isinstance(event, Marker)]


def _refuse_endless_gaps(path: Path, gap: int, lost: int, rate: float) -> None:
    """Limit the gaps, which cost as much as signal. A few rows can claim years."""
    if gap > LONGEST_GAP_S * rate:
        raise InputError(
            f"The time in {path.name} jumps by {gap / rate / 3600:.0f} hours, "
            f"and {LONGEST_GAP_S // 3600} is the limit. Split the file there."
        )
    # A recording of the monitor's own holds its gaps as samples, of two bytes at the least.
    if lost > _MOST_LOST_S * rate and lost > path.stat().st_size / 2:
        raise InputError(
            f"The gaps in {path.name} add up to more than {_MOST_LOST_S // 3600} hours, which is "
            "the limit. Split the file into nights."
        )


def _read(path: Path, options: SourceOptions) -> Iterator[Event]:
    with unpacked(path, _the_recording) as plain:
        yield from _reader(plain, options)


def _the_recording(folder: Path, name: str) -> Path:
    """Choose the one recording among an archive's files."""
    found = recordings_in(folder) or sorted(folder.iterdir())
    found = [path for path in found if path.suffix.lower() == ".csv"] or found
    if len(found) != 1:
        listed = ", ".join(path.name for path in found[:4]) or "nothing"
        raise InputError(f"{name} holds {listed}. Unpack it, and name one recording.")
    return found[0]


def _reader(path: Path, options: SourceOptions) -> Iterator[Event]:
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path.name} is empty. Check that the recording was saved.")
    found = format_of(path)
    if found is TEXT_TABLE:
        from hypnostream.devices.datasets.file_type import read_unknown_text  # slow to load

        return read_unknown_text(path, options)
    return found.read(path, options)
