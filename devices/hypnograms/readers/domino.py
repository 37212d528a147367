"""The sleep profile of SOMNOmedics' Domino: a header, then a time and a stage for each epoch."""

import re

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import sheet_of

_FIELD = re.compile(r"[^\W\d][\w ]*:")


def read(file: TextFile) -> Listing | None:
    if not file.head.lower().startswith("signal id:"):
        return None
    rows = [line for line in file.lines if line.strip(" ;\t") and not _FIELD.match(line)]
    cells = [[cell.strip() for cell in re.split(r"[;\t]", row)][:2] for row in rows]
    sheet = sheet_of(["time", "stage"], cells)
    sheet.above = [line for line in file.lines[:50] if _FIELD.match(line)]
    return listing_of(sheet, "Domino", file.options, file.name, [1], Columns(onset=0))
