"""The signals that a source has beside its EEG, and their way through a reader in the same rows."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from hypnostream.streamer.stream import AuxChunk, AuxStream, Chunk, Event

OTHER = "other"
VOLTAGES = ("EOG", "EMG", "ECG")
_TYPES = {
    "EOG": r"EOG|\b[HV]EO\b|\b[LR]OC\b|^E[12]\W*[AM][12]",
    "EMG": r"EMG|CHIN|\bLEG\b",
    "ECG": r"E[CK]G",
    "gyroscope": r"(?<!ACC)GYR",
    "acceleration": r"ACCEL|\bACC(?![A-WZ])|\bACCZ",
    "PPG": r"PPG|PLETH|OPTIC",
    "battery": r"BATT",
    "respiration": r"RESP|FLOW|THOR|ABD|CHEST",
    "temperature": r"TEMP\b|TEMPERATURE",
    "SpO2": r"S[AP]O2",
    "EDA": r"\b(EDA|GSR)\b",
    OTHER: r"AUX|SNORE|MAGNET",
}
_NO_SIGNAL = re.compile(r"IMPED|RESIST|QUALITY|COUNT|STAMP|VALID")
_USUAL_UNITS = {"acceleration": "g", "gyroscope": "deg/s", "battery": "%"}
_SPELLINGS = {"percent": "%", "dps": "deg/s", "°/s": "deg/s", "m/s²": "m/s2", "m/s^2": "m/s2"}


@dataclass(frozen=True)
class AuxColumn:
    row: int
    label: str
    type: str
    unit: str
    rate: float = 0  # 0 where it is the EEG's
    reach: float | None = None


def aux_type(*descriptions: str) -> str | None:
    """The kind of signal that a label, or else a channel's or a stream's type, speaks of."""
    texts = [text.upper().replace("_", " ") for text in descriptions]
    if _NO_SIGNAL.search(texts[0]):
        return None
    found = (kind for text in texts for kind, pattern in _TYPES.items() if re.search(pattern, text))
    return next(found, None)


def aux_unit(kind: str, stated: str) -> str:
    stated = stated.strip()
    if kind == "PPG" and stated.lower() == "mmhg":  # which a Muse's senders call its counts
        return "counts"
    return _SPELLINGS.get(stated.lower(), stated) or _USUAL_UNITS.get(kind, "")


def grouped(
    columns: Iterable[AuxColumn], rate: float, *, is_head_aligned: bool = False
) -> dict[AuxStream, list[int]]:
    """A stream for the columns that are alike, with their rows."""
    groups: dict[AuxColumn, list[AuxColumn]] = {}
    for column in columns:
        groups.setdefault(replace(column, row=0, label=""), []).append(column)
    streams = [
        AuxStream(
            alike.type,
            alike.type,
            alike.unit,
            alike.rate or rate,
            tuple(column.label for column in group),
            is_head_aligned and alike.type == "acceleration",
            alike.reach,
        )
        for alike, group in groups.items()
    ]
    rows = ([column.row for column in group] for group in groups.values())
    return dict(zip(named_apart(streams), rows, strict=True))


def named_apart(streams: Iterable[AuxStream]) -> list[AuxStream]:
    """Number the later streams of a type, and any channels whose names are taken."""
    types: Counter[str] = Counter()
    labels: Counter[str] = Counter()

    def unique(text: str, seen: Counter[str]) -> str:
        seen[text] += 1
        return text if seen[text] == 1 else f"{text}#{seen[text]}"

    return [
        replace(
            stream,
            name=unique(stream.type, types),
            channels=tuple(unique(label, labels) for label in stream.channels),
        )
        for stream in streams
    ]


class AuxSplitter:
    """Parts chunks whose rows are the EEG and then these streams' channels, at the same rate."""

    def __init__(self, streams: Sequence[AuxStream], rate: float, t: float = 0) -> None:
        self._streams = streams
        self._n_rows = sum(len(stream.channels) for stream in streams)
        self._rate = rate
        self._origin = t
        self._position = 0

    @property
    def t(self) -> float:
        """The end of the chunks so far."""
        return self._origin + self._position / self._rate

    def split(self, events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if not isinstance(event, Chunk):
                yield event
                continue
            self._position += event.span
            if not self._n_rows:
                yield event
                continue
            row = n_eeg = len(event.samples) - self._n_rows
            start = self.t - event.samples.shape[1] / self._rate
            for stream in self._streams if event.samples.size else ():
                yield AuxChunk(stream, start, event.samples[row : row + len(stream.channels)])
                row += len(stream.channels)
            yield Chunk(event.samples[:n_eeg], event.gap)
