"""The header of the monitor's own recordings: how it is made, and what it says beyond EDF+."""

import hashlib
import math
import re
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from hypnostream.devices.formats.edf.header import (
    NO_HIGH_PASS,
    OWN_EQUIPMENT,
    OWN_FORMAT,
    SIGNAL_FIELDS,
    EdfHeader,
    EdfSignal,
)
from hypnostream.devices.formats.edf.scale import Scale
from hypnostream.streamer.stream import UNKNOWN_START, AuxStream, HighPass, StreamInfo, has_date

NOTE_BYTES = 258  # in each record; a whole number of samples of either width
_MOST_RECORD_BYTES = 61_440  # which EDF+ recommends
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC"
_HEADSET = "Headset: "  # begins the transducer field of the EEG, and of no other signal
_HEAD_ALIGNED = ", x forward, y right, z down"
# EDF+'s standard types. MNE takes any other for EEG, unless it is Misc.
_PREFIXES = {
    "EOG": "EOG", "EMG": "EMG", "ECG": "ECG",
    "respiration": "Resp", "temperature": "Temp", "SpO2": "SaO2",
}  # fmt: skip
_TYPED = re.compile(r"(EOG|EMG|ECG|Resp|Temp|SaO2|Misc) \S", re.IGNORECASE)


@dataclass(frozen=True)
class Part:
    """One of the files of a night."""

    night: str  # a random ID that they share
    number: int  # from 1
    start: datetime | None  # of its first sample; with a time zone if it is on our own clock

    @classmethod
    def of(cls, header: EdfHeader) -> Self | None:
        """None unless the monitor wrote it, in format 3. The start is in whole seconds."""
        pattern = rf"(\w+) X {OWN_EQUIPMENT} format=3 part=(\d+)(?: tz=([+-]\d{{4}}))?"
        if not (found := re.search(pattern, header.recording)):
            return None
        start = header.start
        if start and found[3]:
            start = start.replace(tzinfo=datetime.strptime(found[3], "%z").tzinfo)
        return cls(found[1], int(found[2]), start)


def headset_of(info: StreamInfo) -> str:
    """What tells a source from any other, in the room that a header has."""
    text = ", ".join(filter(None, [info.device or info.format, info.serial or info.source_id]))
    room = SIGNAL_FIELDS["transducer"] - len(_HEADSET)
    if len(text) <= room and text.isascii() and text.isprintable():
        return text.strip()
    digest = hashlib.sha256(text.encode(errors="replace")).hexdigest()[:8]
    return f"{_ascii(text)[: room - 9]} {digest}".strip()


def recorded_headset(header: EdfHeader) -> str:
    return header.signals[0].transducer.removeprefix(_HEADSET)


def eeg_name(signal: EdfSignal) -> str | None:
    """The channel's name, if a signal of format 3 is EEG."""
    return signal.label.removeprefix("EEG ") if signal.transducer.startswith(_HEADSET) else None


def recorded_type(signal: EdfSignal) -> tuple[str, bool]:
    """Another signal's type, and whether it is aligned with the head."""
    return signal.transducer.removesuffix(_HEAD_ALIGNED), signal.transducer.endswith(_HEAD_ALIGNED)


def aux_labels(stream: AuxStream) -> list[str]:
    """Each begins with its type, unless that would cut the name short."""
    prefix = _PREFIXES.get(stream.type, "Misc")
    names = (
        re.sub("(?i)^EEG |(?<=accel)erometer|(?<=gyro)scope", "", it) for it in stream.channels
    )
    return [_ascii(name[:16]) if _TYPED.match(name) else _label(prefix, name) for name in names]


def bytes_per_second(info: StreamInfo, width: int) -> float:
    aux = sum(len(stream.channels) * math.ceil(stream.rate) for stream in info.aux)
    return (len(info.channels) * info.rate + aux) * width + NOTE_BYTES * _records_per_second(info)


def compose(info: StreamInfo, part: Part, scale: Scale) -> bytes:
    """A header. The ranges of the other signals are filled in when their samples come."""
    kind = "BDF" if scale.width == 3 else "EDF"
    length = round(info.rate) // _records_per_second(info)
    seconds = length / info.rate
    signals: list[dict[str, object]] = [
        {
            "label": _label("EEG", name),
            "transducer": _HEADSET + headset_of(info),
            "unit": "uV",
            "physical_min": int(low),
            "physical_max": int(high),
            "digital_min": scale.least,
            "prefiltering": _prefiltering(info.highpass),
            "samples": length,
        }
        for name, low, high in zip(info.channels, scale.low.flat, scale.high.flat, strict=True)
    ]
    signals += [
        {
            "label": label,
            "transducer": stream.type + _HEAD_ALIGNED * stream.is_head_aligned,
            "unit": stream.unit,
            "digital_min": -scale.most,
            "samples": max(math.ceil(stream.rate * seconds - 1e-3), 1),
        }
        for stream in info.aux
        for label in aux_labels(stream)
    ]
    notes = {"digital_min": scale.least, "samples": NOTE_BYTES // scale.width}
    signals.append({"label": f"{kind} Annotations", **notes})

    start = _storable(part.start)
    fixed = [
        ("X X X X", 80),
        (_recording_field(part, start, simulated=info.simulated), 80),
        (f"{start:%d.%m.%y%H.%M.%S}", 16),
        (256 * (len(signals) + 1), 8),
        (f"{kind}+C", 44),
        (1, 8),
        (f"{seconds:.6f}".rstrip("0").rstrip("."), 8),
        (len(signals), 4),
    ]
    defaults = {"physical_min": -1, "physical_max": 1, "digital_max": scale.most}
    fields = [
        ((defaults | signal).get(field, ""), size)
        for field, size in SIGNAL_FIELDS.items()
        for signal in signals
    ]
    text = "".join(_ascii(str(value)).ljust(size)[:size] for value, size in [*fixed, *fields])
    return (b"\xffBIOSEMI" if kind == "BDF" else b"0       ") + text.encode()


def _records_per_second(info: StreamInfo) -> int:
    """The fewest that keep a record within its size, and give every signal whole samples."""
    rates = [info.rate] * len(info.channels)
    rates += [stream.rate for stream in info.aux for _ in stream.channels]
    for count in (1, 2, 4, 5, 8, 10, 16, 20, 25, 32, 40):
        is_small_enough = 3 * sum(rates) / count + NOTE_BYTES <= _MOST_RECORD_BYTES
        if is_small_enough and not any(rate % count for rate in rates):
            return count
    return 1


def _storable(start: datetime | None) -> datetime:
    if start is None:
        return UNKNOWN_START
    has_room = 1985 <= start.year <= 2084
    return start if has_room else datetime.combine(UNKNOWN_START.date(), start.time())


def _recording_field(part: Part, start: datetime, *, simulated: bool) -> str:
    date = f"{start.day:02}-{_MONTHS.split()[start.month - 1]}-{start.year}"
    words = ["Startdate", date if has_date(start) else "X", part.night, "X", OWN_EQUIPMENT]
    words += [f"format={OWN_FORMAT}", f"part={part.number}"]
    if start.tzinfo:
        words.append(f"tz={start:%z}"[:8])
    if simulated:
        words.append("simulated")
    return " ".join(words)


def _label(prefix: str, name: str) -> str:
    label = f"{prefix} {name}"
    return _ascii(label if len(label) <= 16 else name[:16])


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text.replace("µ", "u"))


def _prefiltering(highpass: HighPass | None) -> str:
    """The header's note of the high-pass, so that a replay undoes it as the monitor did."""
    if highpass is None:
        return ""
    order = f":{highpass.order}" if highpass.order else ""
    return f"HP:{highpass.hz:g}Hz{order}" if highpass.hz else NO_HIGH_PASS
