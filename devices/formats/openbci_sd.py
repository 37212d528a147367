"""What an OpenBCI Cyton writes to its SD card: a counter and 24-bit counts, in hexadecimal."""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from statistics import median_high
from typing import BinaryIO

import numpy as np

from hypnostream.devices.channels.layout import Column, choose_layout
from hypnostream.devices.options import SourceOptions
from hypnostream.devices.timing.counters import Counting, PacketCounter
from hypnostream.devices.timing.gaps import split_at_gaps
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.stream import Event, Notice, StreamInfo

_ROW = re.compile(rb"([0-9A-F]{2})((?:,[0-9A-F]{6}(?![0-9A-F]))+)")
_CHANNEL_COUNTS = (8, 16)  # the second with a Daisy
_RATE = 250
_UV_PER_COUNT = 4.5e6 / 24 / (2**23 - 1)  # a reference of 4.5 V, and the usual gain of 24
_BLOCK_LINES = 5000
_LONGEST_LINE = 512
_SNIFFED_BYTES = 2**17


def is_openbci_sd(path: Path) -> bool:
    return _count_channels(path) in _CHANNEL_COUNTS


def read_openbci_sd(path: Path, options: SourceOptions) -> Iterator[Event]:
    n_channels = _count_channels(path)
    layout = choose_layout([Column(unit="uV")] * n_channels, options, path.name)
    yield StreamInfo(options.rate or _RATE, layout.names, "OpenBCI SD", notes=layout.notes)
    yield from layout.notices
    if not (options.rate and options.scale):
        yield Notice(
            f"{path.name} states no settings, so the Cyton's own are taken: 250 Hz unless --rate "
            "is given, and a gain of 24 unless --scale is."
        )
    counter = PacketCounter(Counting(256))
    n_damaged = 0
    with path.open("rb") as file:
        lines = _lines(file)
        while block := list(islice(lines, _BLOCK_LINES)):
            rows = [found for found in map(_ROW.match, block) if found]
            counts = _counts([row[2] for row in rows], n_channels)
            n_damaged += int(np.isnan(counts[-1]).sum())
            skipped = counter.push(np.array([float(int(row[1], 16)) for row in rows]))
            samples = layout.apply(counts * (1.0 if options.scale else _UV_PER_COUNT))
            yield from split_at_gaps(samples, skipped)
    if n_damaged > 1:  # the last is cut off wherever the recording was stopped
        yield Notice(f"{n_damaged} lines of {path.name} could not be read in full.")


def _count_channels(path: Path) -> int:
    """The number of channels, or 0 unless most lines are hexadecimal."""
    with path.open("rb") as file:
        head = list(islice(_lines(io.BytesIO(file.read(_SNIFFED_BYTES))), 100))
    rows = [found[0] for found in map(_ROW.match, head) if found]
    is_hexadecimal = len(rows) > len(head) / 2 and re.search(b"[A-F]", b"".join(rows))
    return median_high(row.count(b",") for row in rows) if is_hexadecimal else 0


def _counts(rows: list[bytes], n_channels: int) -> Floats:
    """(channels, samples), with NaN where a row is cut short."""
    cells = [row.replace(b",", b"")[: 6 * n_channels] for row in rows]
    digits = b"".join(row.ljust(6 * n_channels, b"0") for row in cells).decode()
    triples = np.frombuffer(bytes.fromhex(digits), np.uint8).reshape(-1, 3)
    counts = (np.pad(triples, ((0, 0), (0, 1))).view(">i4") >> 8).reshape(-1, n_channels).T
    is_there = np.arange(n_channels)[:, None] < [len(row) // 6 for row in cells]
    return np.where(is_there, counts, np.nan)


def _lines(file: BinaryIO) -> Iterator[bytes]:
    """The lines up to the footer. The file is preallocated, so anything may follow them."""
    while (line := file.readline(_LONGEST_LINE)) and not line.startswith(b"%Total time"):
        if line := line.strip(b"\0\xff\r\n "):
            yield line
