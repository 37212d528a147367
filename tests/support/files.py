"""Recordings written by other people's code, for the readers to read."""

import math
import struct

import edfio
import numpy as np

from hypnostream.devices.options import SourceOptions
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.devices.survey import survey
from hypnostream.streamer.sources import limited
from support.signals import gather


def write_edf(path, samples, rate, labels, unit="uV", *, annotated=False):
    kind, signal = (edfio.Edf, edfio.EdfSignal)
    if path.suffix == ".bdf":
        kind, signal = (edfio.Bdf, edfio.BdfSignal)
    signals = [
        signal(row, rate, label=label, physical_dimension=unit)
        for row, label in zip(samples, labels, strict=True)
    ]
    kind(signals, annotations=[] if annotated else None).write(path)
    return path


def write_table(path, columns, header=None, *, delimiter=",", fmt="%.6f"):
    names = delimiter.join(header or [])
    np.savetxt(path, np.column_stack(columns), fmt, delimiter, header=names, comments="")
    return path


def source(path, **options):
    return SourceSpec.parse(path, SourceOptions(speed=math.inf, **options)).open()


def read(path, **options):
    return gather(source(path, **options))


def inspect(path, duration=None, **options):
    return survey(limited(source(path, **options), duration))


def cyton_rows(signal):
    """(samples, 24) as BrainFlow lays out a Cyton, with `signal` on all eight channels."""
    rows, index = np.zeros((len(signal), 24)), np.arange(len(signal))
    rows[:, 0], rows[:, 1:9], rows[:, 22] = index % 256, signal[:, None], 1.7e9 + index / 250
    return rows


def write_xdf(path, streams, stamps):
    """`streams` are (name, type, samples) at a declared 250 Hz."""

    def chunk(tag, content):
        return struct.pack("<BIH", 4, len(content) + 2, tag) + content

    data = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    for number, (name, kind, samples) in enumerate(streams, 1):
        header = (
            f"<info><name>{name}</name><type>{kind}</type><nominal_srate>250</nominal_srate>"
            f"<channel_count>{len(samples)}</channel_count>"
            "<channel_format>double64</channel_format></info>"
        )
        rows = (b"\x08" + row.tobytes() for row in np.column_stack([stamps, *samples]))
        data += chunk(2, struct.pack("<I", number) + header.encode())
        data += chunk(3, struct.pack("<IBI", number, 4, len(stamps)) + b"".join(rows))
    path.write_bytes(data)
    return path
