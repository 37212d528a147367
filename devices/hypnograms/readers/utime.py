"""U-Time's .ids files: an onset, a duration and a stage on each line, without headings."""

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of


def read(file: TextFile) -> Listing | None:
    if file.path.suffix.lower() != ".ids" or len(file.sheet.headings) != 3:
        return None
    columns = Columns(onset=0, duration=1)
    listing = listing_of(file.sheet, "U-Time", file.options, file.name, 2, columns)
    if "5" not in listing.labels:  # which is unscored to U-Time, but REM in files made for it
        listing.legend = {"4": "REM"}
    return listing
