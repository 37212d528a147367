"""The annotations of an EDF+ or BDF+ file, which count from the start time in its header."""

from itertools import islice
from pathlib import Path

import numpy as np

from hypnostream.devices.formats.edf.header import read_header
from hypnostream.devices.formats.edf.reader import read_annotations
from hypnostream.devices.hypnograms.limits import MAX_ROWS, too_large
from hypnostream.devices.hypnograms.listing import Listing, no_stages


def read(path: Path) -> Listing:
    if not (notes := list(islice(read_annotations(path), 2 * MAX_ROWS + 1))):
        raise no_stages(path.name)
    if len(notes) > 2 * MAX_ROWS:
        raise too_large(path.name, f"over {2 * MAX_ROWS:,} annotations")
    with path.open("rb") as file:
        start = read_header(file, path.name).start
    onsets, durations, labels = zip(*notes, strict=True)
    return Listing(
        "EDF+ annotations", list(labels), np.array(onsets), np.array(durations), start=start
    )
