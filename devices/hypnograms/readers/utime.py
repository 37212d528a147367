"""U-Time's .ids files: an onset, a duration and a stage on each line, without headings."""

import numpy as np

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import Legend, plain_label
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of

_LEGEND: Legend = {"4": "REM", "5": None, "6": None}  # unknown, and out of bounds
_MUCH_UNKNOWN = 0.08


def read(file: TextFile) -> Listing | None:
    if file.path.suffix.lower() != ".ids" or len(file.sheet.headings) != 3:
        return None
    columns = Columns(onset=0, duration=1)
    listing = listing_of(file.sheet, "U-Time", file.options, file.name, [2], columns)
    listing.legend = {**_LEGEND, **listing.legend}
    durations = np.nan_to_num(listing.durations if listing.durations is not None else [])
    unknown = durations[[plain_label(label) == "5" for label in listing.labels]].sum()
    if unknown > _MUCH_UNKNOWN * durations.sum() and not file.options.scoring:
        listing.warnings.append(
            f"In {file.name}, 5 is unscored, as U-Time has it. If it is REM, pass --scoring rk."
        )
    return listing
