"""Infers the width and the number of a NeuroScan CNT file's samples, despite its header."""

import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hypnostream.streamer.errors import InputError

_LARGEST_OFFSET = 2e9  # beyond this, the header's position of the events has overflowed
_LEAST_SHARE = 0.25  # of the file, for the header's count to be more than a leftover


class CntSize(NamedTuple):
    bits: int
    is_counted: bool  # whether the header's number of samples can be trusted
    spare: int  # bytes between those samples and the events


def cnt_size(path: Path, bits: int | None) -> CntSize:
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(900).ljust(900, b"\0")
        if header.startswith((b"RIFF", b"RF64")):
            raise InputError(f"{path.name} is from ANT Neuro, not NeuroScan. Export it as EDF.")
        [n_channels] = struct.unpack_from("<H", header, 370)
        [claimed], [events] = (struct.unpack_from("<i", header, at) for at in (864, 886))
        start = file.seek(900 + 75 * n_channels)
        pairs = claimed // 2 if 200 <= claimed < 4000 else 2000
        bits = bits or _sample_bits(file.read(min(4 * n_channels * pairs, 2**24)), n_channels)
    if bits is None:
        raise InputError(
            f"{path.name} does not show whether its samples have 16 or 32 bits. Pass --sample-bits."
        )
    held = min(events, size) - start
    needed = claimed * n_channels * bits // 8
    if _LEAST_SHARE * held <= needed <= held:
        return CntSize(bits, True, held - needed)
    return CntSize(bits, size >= _LARGEST_OFFSET, 0)


def _sample_bits(data: bytes, n_channels: int) -> int | None:
    """Tell 16 bits from 32: the upper half of a 32-bit sample hardly ever changes."""
    words = np.frombuffer(data, "<i2", len(data) // (4 * n_channels) * 2 * n_channels)
    steps = np.diff(words.reshape(-1, n_channels, 2).astype(int), axis=0)
    lower_moves, upper_moves = np.mean(np.abs(steps) > 1, axis=(0, 1))
    if not lower_moves > 0.1 or 0.05 < upper_moves / lower_moves < 0.4:
        return None
    return 32 if upper_moves / lower_moves <= 0.05 else 16
