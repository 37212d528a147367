"""What MNE's `Annotations.save` writes as text or as CSV."""

import re

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.streamer.stream import has_date

_CSV = re.compile(r"onset,duration,description.*\n\d{4}-\d\d-\d\d")


def read(file: TextFile) -> Listing | None:
    if not (file.head.startswith("# MNE-Annotations") or _CSV.match(file.head)):
        return None
    if len(file.sheet.headings) < 3:
        return None
    columns = Columns(onset=0, duration=1)
    listing = listing_of(file.sheet, "MNE annotations", file.options, file.name, [2], columns)
    is_undated = file.sheet.rows[0][0].startswith("1970-01-01")
    if is_undated and listing.start and listing.onsets is not None and not has_date(listing.start):
        # Without a date of measurement, the CSV's times count from the first moment of 1970.
        start = listing.start
        listing.onsets += (start - start.replace(hour=0, minute=0, second=0)).total_seconds()
        listing.start = None
    return listing
