"""RemLogic's export of events, in which every event's row repeats the stage that it lies in."""

import re

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import read_sheet

# In every language the time, the event and the duration follow one another, with these units.
_HEADINGS = re.compile(r"\[hh:mm:ss[.x]*\][\t,;][^\t,;]+[\t,;][^\t,;]+\[s\]", re.IGNORECASE)


def read(file: TextFile) -> Listing | None:
    lines = enumerate(file.lines[:500])
    at = next((n for n, line in lines if _HEADINGS.search(line[:500])), None)
    if at is None:
        return None
    sheet = read_sheet(file.lines[at:], file.name)
    time = next((n for n, it in enumerate(sheet.headings[:-2]) if "[hh:mm:ss" in it.lower()), None)
    if time is None:
        return None
    # If stages were not among the events that were exported, only the first column has them.
    has_stages = any(cell.upper().startswith("SLEEP-") for cell in sheet.column(time + 1))
    columns = Columns(onset=time, duration=time + 2)
    candidates = [time + 1] if has_stages else None
    return listing_of(sheet, "RemLogic", file.options, file.name, candidates, columns)
