"""Visbrain's hypnograms: runs by their ends, numbers with a description beside them, or Elan's."""

import re

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.labels import RECHTSCHAFFEN_KALES, legend_in
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import read_sheet
from hypnostream.devices.parsing.encoding import read_lines

_SECONDS_A_ROW = re.compile(r"^time(?:_base)?\s+(\d{1,4}(?:\.\d+)?)\s*$", re.I | re.M)


def read(file: TextFile) -> Listing | None:
    if file.head.startswith(("*Duration_sec", "*Datafile")):
        sheet = read_sheet([line for line in file.lines if not line.startswith("*")], file.name)
        if len(sheet.headings) < 2:
            return None
        # The column is headed Duration, but it holds the time at which each run ends.
        return listing_of(sheet, "Visbrain", file.options, file.name, [0], Columns(end=1))
    description = file.path.with_name(f"{file.path.stem}_description.txt")
    if file.head.startswith("time_base") and "epoch_list" in file.lines[:10]:
        at = file.lines.index("epoch_list")
        return _numbers(file, file.lines[at + 1 :], file.lines[:at])
    if description.is_file() and description.stat().st_size < 2**16:
        return _numbers(file, file.lines, list(read_lines(description)))
    return None


def _numbers(file: TextFile, rows: list[str], about: list[str]) -> Listing:
    listing = listing_of(read_sheet(rows, file.name), "Visbrain", file.options, file.name)
    listing.legend = legend_in("=".join(line.split()) for line in about) or RECHTSCHAFFEN_KALES
    if (stated := _SECONDS_A_ROW.search("\n".join(about))) and (seconds := float(stated[1])):
        listing.epoch_length = seconds if seconds >= 1 else round(1 / seconds)  # some give hertz
    return listing
