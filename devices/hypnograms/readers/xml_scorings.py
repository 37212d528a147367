"""The XML of the National Sleep Research Resource, and that of Compumedics' Profusion."""

import math
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from hypnostream.devices.hypnograms.labels import RECHTSCHAFFEN_KALES
from hypnostream.devices.hypnograms.listing import Listing, NoStagesError
from hypnostream.devices.hypnograms.readers.table import TextFile
from hypnostream.devices.parsing.datetimes import start_of
from hypnostream.devices.parsing.xml import parse_xml
from hypnostream.streamer.errors import InputError


def read(file: TextFile) -> Listing | None:
    if not file.head.startswith("<"):
        return None
    try:
        root = parse_xml("\n".join(file.lines))
    except ParseError as error:
        raise InputError(f"{file.name} cannot be read as XML: {error}. Export it again.") from None
    listing = _profusion(root) or _nsrr(root, file.name)
    if listing is None:
        raise NoStagesError(
            f"{file.name} is XML, but neither the NSRR's nor Profusion's. Export it as text."
        )
    length = _number(root, "EpochLength")
    listing.legend = RECHTSCHAFFEN_KALES
    listing.epoch_length = length if length > 0 else None
    return listing


def _profusion(root: Element) -> Listing | None:
    codes = [(stage.text or "").strip() for stage in root.iterfind(".//SleepStages/SleepStage")]
    return Listing("Profusion XML", codes) if codes else None


def _nsrr(root: Element, name: str) -> Listing | None:
    events = [event for event in root.iter("ScoredEvent") if event.findtext("EventConcept")]
    staged = [event for event in events if "stage" in event.findtext("EventType", "").lower()]
    if not events:
        return None
    rows = staged or events
    onsets, durations = (np.array([_number(e, tag) for e in rows]) for tag in ("Start", "Duration"))
    if np.isnan(onsets).any():
        raise InputError(f"A ScoredEvent of {name} has no readable Start. Export it again.")
    labels = [event.findtext("EventConcept", "").strip() for event in rows]
    listing = Listing("NSRR XML", labels, onsets, durations)
    # Its dates are made up, and often 00.00.00.
    listing.start = start_of(root.findtext(".//ClockTime", "").strip().rpartition(" ")[2])
    if others := len(events) - len(rows):
        listing.notes.append(f"{others} of its events are not of the type Stages.")
    return listing


def _number(element: Element, tag: str) -> float:
    try:
        value = float(element.findtext(tag, "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
