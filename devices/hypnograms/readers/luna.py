"""Luna's annotations: a label for each epoch (.eannot), or a class, a start and a stop (.annot)."""

from hypnostream.devices.hypnograms.columns import Columns
from hypnostream.devices.hypnograms.listing import Listing
from hypnostream.devices.hypnograms.readers.table import TextFile, listing_of
from hypnostream.devices.hypnograms.sheet import sheet_of
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS

_HEADINGS = "class\tinstance\tchannel\tstart\tstop"
_ABOUT_THE_FILE = ("class", "start_hms", "start_date", "duration_hms", "duration_sec", "epoch_sec")


def read(file: TextFile) -> Listing | None:
    lines = [line.strip() for line in file.lines if line.strip() and not line.startswith("#")]
    suffix = file.path.suffix.lower()
    if suffix == ".eannot":
        sheet = sheet_of([], [[line] for line in lines])
        return listing_of(sheet, "Luna", file.options, file.name, 0, Columns())
    if suffix != ".annot" and _HEADINGS not in file.head:
        return None
    rows = [line.split("\t" if "\t" in line else None) for line in lines]
    spans = [_span(row) for row in rows if len(row) >= 3 and row[0] not in _ABOUT_THE_FILE]
    sheet = sheet_of(["class", "start", "stop", "duration"], spans)
    sheet.above = [f"start: {row[1]}" for row in rows[:20] if row[0] == "start_hms" and row[1:]]
    has_stops = any(stop for _, _, stop, _ in spans)
    columns = Columns(onset=1, end=2) if has_stops else Columns(onset=1, duration=3)
    return listing_of(sheet, "Luna", file.options, file.name, 0, columns)


def _span(row: list[str]) -> list[str]:
    """Parse a row's times: `+30` is a duration, `...` lasts to the next row, `e:1` is an epoch."""
    start, stop = row[3:5] if len(row) >= 5 else row[-2:]
    if start.startswith("e:") and start[2:9].isdecimal():
        last = stop[2:9] if stop[2:9].isdecimal() else start[2:9]
        start = str((int(start[2:9]) - 1) * EPOCH_SECONDS)
        stop = str(int(last) * EPOCH_SECONDS)
    if stop.startswith(("+", "...")):
        return [row[0], start, "", stop.strip("+.")]
    return [row[0], start.removeprefix("0+"), stop.removeprefix("0+"), ""]
