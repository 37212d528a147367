"""A BIDS events file. The JSON file beside it may say what its numbers mean."""

import json
from contextlib import suppress

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import Legend, legend_in
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of

_MOST_BYTES = 2**20


def read(file: TextFile) -> Listing | None:
    if not file.head.startswith("onset\tduration\t") or len(file.sheet.headings) < 3:
        return None
    columns = Columns(onset=0, duration=1)
    listing = listing_of(file.sheet, "BIDS events", file.options, file.name, columns=columns)
    for index, heading in enumerate(file.sheet.headings):
        if heading == (listing.scorer or heading) and file.sheet.column(index) == listing.labels:
            listing.legend = listing.legend or _levels(file, heading)
    return listing


def _levels(file: TextFile, heading: str) -> Legend:
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        with file.path.with_suffix(".json").open("rb") as sidecar:
            levels = json.loads(sidecar.read(_MOST_BYTES))[heading]["Levels"]
        return legend_in(f"{code}={word}" for code, word in levels.items())
    return {}
