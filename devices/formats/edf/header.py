"""The header of EDF, EDF+, BDF and BDF+ files, read as leniently as vendors write it."""

import math
import os
import re
from dataclasses import dataclass
from datetime import datetime
from typing import BinaryIO

from hypnostream.streamer.errors import InputError
from hypnostream.streamer.stream import MAX_HIGH_PASS_HZ, UNKNOWN_START, HighPass

MAX_SIGNALS = 2048
MAX_RECORD_BYTES = 64 * 2**20
MAX_DAYS = 60
OWN_EQUIPMENT = "Hypnostream"  # marks the monitor's own recordings
# In format 1, which states no number, a lost sample holds the lowest value. Format 3 adds typed
# labels, other signals, the headset's identity and the parts of a night.
OWN_FORMAT = 3

NO_HIGH_PASS = "HP:none"  # as a recording keeps `--highpass 0`

SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical_min": 8, "physical_max": 8,
    "digital_min": 8, "digital_max": 8, "prefiltering": 80, "samples": 8, "reserved": 32,
}  # fmt: skip

_HIGH_PASS = re.compile(
    r"\b(HPF?|high[ -]?pass|LFF|TC)\s*[:=]?\s*(\d*\.?\d+)\s*(hz|s)?(?::([1-8])\b)?", re.I
)


@dataclass(frozen=True)
class EdfSignal:
    label: str
    unit: str
    samples: int  # in each record
    start: int  # of its bytes in a record
    digital_min: float
    gain: float  # physical = digital * gain + offset; NaN if the header's ranges make no sense
    offset: float
    prefiltering: str = ""
    transducer: str = ""
    physical_range: tuple[float, float] = (math.nan, math.nan)

    @property
    def highpass(self) -> HighPass | None:
        """Parse `HP:0.5Hz`, `HP:2Hz:4` with its order, or `TC:0.1s` as a time constant."""
        if self.prefiltering == NO_HIGH_PASS:
            return HighPass(0)
        found = _HIGH_PASS.search(self.prefiltering.replace(",", "."))
        if not found:
            return None
        hz = float(found[2])
        order = int(found[4]) if found[4] else None
        is_time = (found[3] or "").lower() == "s" or found[1].upper() == "TC"
        if is_time and hz:
            hz = round(1 / (2 * math.pi * hz), 2)
            order = 1
        return HighPass(hz, order, "The file's header") if 0 < hz <= MAX_HIGH_PASS_HZ else None

    @property
    def is_annotations(self) -> bool:
        return self.label.lower() in ("edf annotations", "bdf annotations")


@dataclass(frozen=True)
class EdfHeader:
    format: str  # such as EDF, EDF+C or BDF+D
    recording: str  # the field that describes it
    start: datetime | None
    width: int  # bytes in a sample
    record_seconds: float
    record_bytes: int
    claimed_records: int  # -1 where the recorder never filled it in
    held_records: int
    signals: list[EdfSignal]

    @property
    def size(self) -> int:
        """The header's own bytes."""
        return 256 * (len(self.signals) + 1)

    @property
    def own_format(self) -> int | None:
        """The version of a recording that the monitor made. None for any other."""
        found = re.search(rf"(?:^| ){OWN_EQUIPMENT}(?: format=(\d+))?(?: |$)", self.recording)
        return int(found[1] or 1) if found else None


def read_header(file: BinaryIO, name: str) -> EdfHeader:
    """Parse the header, leaving `file` at the first record."""

    def damaged(what: str) -> InputError:
        return InputError(f"{name} is not a usable EDF or BDF file: {what}. Export it again.")

    fixed = file.read(256)
    n_signals = _number(fixed[252:256])
    seconds = _number(fixed[244:252])
    if len(fixed) < 256 or not (n_signals.is_integer() and 1 <= n_signals <= MAX_SIGNALS):
        raise damaged(f"its header does not give 1 to {MAX_SIGNALS} signals")
    if not 0 <= seconds <= 24 * 3600:
        raise damaged(f"its records last {as_text(fixed[244:252])!r} seconds")
    fields = {
        field: [file.read(size) for _ in range(int(n_signals))]
        for field, size in SIGNAL_FIELDS.items()
    }
    if len(fields["reserved"][-1]) < SIGNAL_FIELDS["reserved"]:
        raise damaged("it ends within its header")

    width = 3 if fixed[0] == 0xFF else 2
    signals = []
    start = 0
    for values in zip(*fields.values(), strict=True):
        raw = dict(zip(fields, values, strict=True))
        samples = _number(raw["samples"])
        if not (samples.is_integer() and samples >= 0):
            raise damaged(f"a signal has {as_text(raw['samples'])!r} samples in a record")
        signals.append(_signal(raw, int(samples), start))
        start += int(samples) * width
    if not 0 < start <= MAX_RECORD_BYTES:
        raise damaged(f"its records have {start} bytes, not 1 to {MAX_RECORD_BYTES}")

    claimed = _number(fixed[236:244])
    if claimed * max(seconds, 0.1) > MAX_DAYS * 24 * 3600:
        raise damaged(f"it claims {claimed:.0f} records, more than the limit of {MAX_DAYS} days")
    first_record = file.tell()
    end = file.seek(0, os.SEEK_END)
    file.seek(first_record)
    variant = as_text(fixed[192:236]).upper()[3:5]
    return EdfHeader(
        format=("BDF" if width == 3 else "EDF") + (variant if variant in ("+C", "+D") else ""),
        recording=as_text(fixed[88:168]),
        start=_start(fixed),
        width=width,
        record_seconds=seconds,
        record_bytes=start,
        claimed_records=int(claimed) if claimed > 0 else -1,
        held_records=(end - first_record) // start,
        signals=signals,
    )


def _start(fixed: bytes) -> datetime | None:
    try:
        day, month, year, *time = (int(fixed[at : at + 2]) for at in (168, 171, 174, 176, 179, 182))
        start = datetime(
            year + (1900 if year >= 85 else 2000), month, day, time[0], time[1], time[2]
        )
    except ValueError:
        return None
    return None if start == UNKNOWN_START else start


def _signal(raw: dict[str, bytes], samples: int, start: int) -> EdfSignal:
    low = _number(raw["physical_min"])
    high = _number(raw["physical_max"])
    least = _number(raw["digital_min"])
    most = _number(raw["digital_max"])
    gain = (high - low) / (most - least) if most != least else math.nan
    return EdfSignal(
        label=as_text(raw["label"]),
        unit=as_text(raw["unit"]),
        samples=samples,
        start=start,
        digital_min=least,
        gain=gain,
        offset=low - least * gain,
        prefiltering=as_text(raw["prefiltering"]),
        transducer=as_text(raw["transducer"]),
        physical_range=(low, high),
    )


def as_text(field: bytes) -> str:
    try:
        text = field.decode()
    except UnicodeDecodeError:
        text = field.replace(b"\x83\xca", b"u").decode("latin-1")  # the first is Shift JIS for µ
    return text.replace("\0", " ").strip()


def _number(field: bytes) -> float:
    try:
        value = float(as_text(field).replace(",", "."))
    except ValueError:
        return math.nan
    return value if abs(value) < 1e30 else math.nan
