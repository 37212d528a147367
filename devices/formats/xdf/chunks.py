"""The chunks of an XDF file, one at a time. pyxdf would load a whole stream."""

import io
import os
import struct
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats

STREAM_HEADER = 2
SAMPLES = 3
CLOCK_OFFSET = 4
STREAM_FOOTER = 6
TYPES = {
    "float32": "<f4", "double64": "<f8", "int8": "<i1", "int16": "<i2", "int32": "<i4",
    "int64": "<i8",
}  # fmt: skip
DAMAGE = 0
"""Not a tag of the format: it stands for bytes that had to be passed over."""
_BOUNDARY = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
_LARGEST_CHUNK = 2**29


class XdfChunk(NamedTuple):
    tag: int
    stream: int
    start: int  # of its content in the file
    size: int

    def content(self, file: BinaryIO) -> bytes:
        file.seek(self.start)
        return file.read(self.size)

    def n_samples(self, file: BinaryIO) -> int:
        """The number of samples that it states."""
        head = self._replace(size=min(self.size, 9)).content(file) or b"\0"
        return min(int.from_bytes(head[1 : 1 + head[0]], "little"), self.size)


def chunks_of(file: BinaryIO) -> Iterator[XdfChunk]:
    """Yield the chunks that belong to a stream. After damage, resume at the next boundary."""
    position = 4
    end = file.seek(0, os.SEEK_END)
    while position < end:
        file.seek(position)
        head = file.read(15).ljust(15, b"\0")
        length = int.from_bytes(head[1 : 1 + head[0]], "little")
        start = position + 1 + head[0]
        if head[0] not in (1, 4, 8) or not 2 <= length <= min(end - start, _LARGEST_CHUNK):
            yield XdfChunk(DAMAGE, 0, position, 0)
            position = _next_boundary(file, position + 1, end)
            continue
        tag, stream = struct.unpack_from("<HI", head, 1 + head[0])
        if tag in (STREAM_HEADER, SAMPLES, CLOCK_OFFSET, STREAM_FOOTER) and length >= 6:
            yield XdfChunk(tag, stream, start + 6, length - 6)
        position = start + length


def _next_boundary(file: BinaryIO, position: int, end: int) -> int:
    for start in range(position, end, 2**16):
        file.seek(start)
        if (found := file.read(2**16 + len(_BOUNDARY)).find(_BOUNDARY)) >= 0:
            return start + found + len(_BOUNDARY)
    return end


def samples_in(content: bytes, n_channels: int, kind: str) -> tuple[Floats, Floats] | None:
    """Decode (samples, channels) and their timestamps, NaN where omitted. None if damaged."""
    if not content or content[0] not in (1, 4, 8):
        return None
    count = int.from_bytes(content[1 : 1 + content[0]], "little")
    body = content[1 + content[0] :]
    width = n_channels * np.dtype(TYPES[kind]).itemsize
    if count * (1 + width) > len(body):
        return None
    if len(body) == count * (9 + width):
        starts = np.arange(count) * (9 + width)
    else:
        starts = np.empty(count, np.intp)
        at = 0
        for index in range(count):
            starts[index] = at
            at += width + (9 if body[at : at + 1] == b"\x08" else 1)
        if at != len(body):
            return None
    if not count:
        return np.empty((0, n_channels)), np.empty(0)
    windows = np.lib.stride_tricks.sliding_window_view
    data = np.frombuffer(body + bytes(8), np.uint8)
    is_stamped = data[starts] == 8
    timestamps = windows(data, 8)[starts + 1].view("<f8")[:, 0]
    values = windows(data, width)[starts + 1 + 8 * is_stamped].view(TYPES[kind])
    with np.errstate(invalid="ignore"):
        return values.astype(float), np.where(is_stamped, timestamps, np.nan)


def texts_in(content: bytes, n_channels: int, kind: str) -> tuple[list[str], Floats]:
    """Decode each sample as one text, with the timestamps. A damaged chunk gives none."""
    if kind in TYPES:
        values, timestamps = samples_in(content, n_channels, kind) or (np.empty(0), np.empty(0))
        return [" ".join(f"{it:.10g}" for it in sample) for sample in values], timestamps
    body = io.BytesIO(content)

    def take(size: int) -> bytes:
        if size > len(content) or len(taken := body.read(size)) < size:
            raise EOFError
        return taken

    def number() -> int:
        return int.from_bytes(take(take(1)[0]), "little")

    texts = []
    times = []
    try:
        for _ in range(number()):
            times.append(struct.unpack("<d", take(8))[0] if take(1)[0] else np.nan)
            parts = [take(number()).decode(errors="replace") for _ in range(n_channels)]
            texts.append(" ".join(parts))
    except EOFError:
        return [], np.empty(0)
    return texts, np.array(times)
