"""RemLogic's export of events, in which every event's row repeats the stage that it lies in."""

import re

from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import read_sheet

_HEADINGS = re.compile(r"Time \[hh:mm:ss[.x]*\].Event.Duration ?\[s\]", re.IGNORECASE)


def read(file: TextFile) -> Listing | None:
    at = next((n for n, line in enumerate(file.lines[:500]) if _HEADINGS.search(line)), None)
    if at is None:
        return None
    sheet = read_sheet(file.lines[at:], file.name)
    headings = [heading.lower() for heading in sheet.headings]
    if "event" not in headings:
        return None
    event = headings.index("event")
    # If stages were not among the events that were exported, only the first column has them.
    has_stages = any(cell.upper().startswith("SLEEP-") for cell in sheet.column(event))
    return listing_of(sheet, "RemLogic", file.options, file.name, event if has_stages else None)
