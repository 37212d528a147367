"""A list with a stage for every sample, which is too long to read line by line."""

import re
from itertools import islice

import numpy as np

from hypnostream.devices.hypnograms.labels import is_label
from hypnostream.devices.hypnograms.limits import MAX_ROWS, too_large
from hypnostream.devices.hypnograms.listing import Listing

_RUN = re.compile(r"([^\n]*+\n)\1*+")
_MOST_HEADINGS = 5


def read(text: str, name: str) -> Listing:
    """Each run of equal lines becomes one row, with the number of its lines."""
    text = text.rstrip() + "\n"
    runs = [
        (run[1].strip(' \t\n",;')[:200], (run.end() - run.start()) // len(run[1]))
        for run in islice(_RUN.finditer(text), MAX_ROWS + 1)
    ]
    are_labels = [is_label(label) for label, _ in runs[: _MOST_HEADINGS + 1]]
    first = are_labels.index(True) if any(are_labels) else 0
    if len(runs) > MAX_ROWS or not all(is_label(it) for it, _ in runs[first:]):
        n_lines = text.count("\n")
        raise too_large(name, f"{n_lines:,} lines")
    labels, counts = zip(*runs[first:], strict=True)
    return Listing("list", list(labels), repeats=np.array(counts))
