"""The XML of the National Sleep Research Resource, of Profusion, of Luna and of Wonambi."""

import math
import re
from xml.etree.ElementTree import Element, ParseError

import numpy as np

from hypnostream.devices.hypnograms.labels import RECHTSCHAFFEN_KALES, is_word, stage_of_word
from hypnostream.devices.hypnograms.listing import Listing, no_stages
from hypnostream.devices.hypnograms.readers.table import TextFile
from hypnostream.devices.parsing.datetimes import start_of
from hypnostream.devices.parsing.xml import parse_xml
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError


def read(file: TextFile) -> Listing | None:
    if not file.head.startswith("<"):
        return None
    try:
        root = parse_xml("\n".join(file.lines))
    except ParseError as error:
        if re.match(r"(?i)<(!doctype )?html", file.head):
            raise no_stages(file.name) from None
        raise InputError(f"{file.name} cannot be read as XML: {error}. Export it again.") from None
    listing = _wonambi(root, file) or _profusion(root) or _nsrr(root, file) or _luna(root, file)
    if listing is None:
        raise no_stages(file.name)
    length = _number(root, "EpochLength")
    listing.legend = RECHTSCHAFFEN_KALES
    listing.epoch_length = length if length > 0 else None
    return listing


def _profusion(root: Element) -> Listing | None:
    codes = [(stage.text or "").strip() for stage in root.iterfind(".//SleepStages/SleepStage")]
    return Listing("Profusion XML", codes) if codes else None


def _nsrr(root: Element, file: TextFile) -> Listing | None:
    events = [event for event in root.iter("ScoredEvent") if event.findtext("EventConcept")]
    staged = [event for event in events if "stage" in event.findtext("EventType", "").lower()]
    if not events:
        return None
    rows = staged or events
    listing = _timed("NSRR XML", rows, "EventConcept", file.name)
    # Its dates are made up, and often 00.00.00.
    listing.start = start_of(root.findtext(".//ClockTime", "").strip().rpartition(" ")[2])
    if others := len(events) - len(rows):
        listing.notes.append(f"{others} of its events are not of the type Stages.")
    return listing


def _luna(root: Element, file: TextFile) -> Listing | None:
    if not (rows := root.findall("Instances/Instance")):
        return None
    listing = _timed("Luna XML", rows, "AnnotationClass", file.name)
    for index, row in enumerate(rows):
        name = row.findtext("Name", "").strip()
        listing.labels[index] = row.get("class") or listing.labels[index]
        if "stage" in listing.labels[index].lower() and is_word(name):
            listing.labels[index] = name
    listing.start = start_of(root.findtext("StartTime", "").strip())
    return listing


def _wonambi(root: Element, file: TextFile) -> Listing | None:
    """Its raters each have every epoch, whether or not they have scored it."""
    raters = {each.get("name", ""): each.findall("stages/epoch") for each in root.iterfind("rater")}
    if root.tag != "annotations" or not raters:
        return None
    active = [
        name
        for name, epochs in raters.items()
        if any(stage_of_word(epoch.findtext("stage", "")) for epoch in epochs)
    ]
    if not active:
        return None
    wanted = file.options.column
    chosen = [name for name in active if not wanted or name.casefold() == wanted.casefold()]
    if len(chosen) != 1:
        listed = " and ".join(repr(name[:30]) for name in active[:6])
        raise InputError(f"{file.name} holds the scorings of {listed}. Choose one with --column.")
    rows = raters[chosen[0]]
    onsets = _onsets(rows, "epoch_start", file.name)
    return Listing(
        "Wonambi XML",
        [row.findtext("stage", "").strip() for row in rows],
        onsets,
        np.array([_number(row, "epoch_end") for row in rows]) - onsets,
        start=start_of(root.findtext("dataset/start_time", "").strip()),
        scorer=chosen[0],
        artefacts=onsets[[row.findtext("quality") == "Poor" for row in rows]].tolist(),
    )


def _timed(kind: str, rows: list[Element], label: str, name: str) -> Listing:
    labels = [row.findtext(label, "").strip() for row in rows]
    durations = np.array([_number(row, "Duration") for row in rows])
    return Listing(kind, labels, _onsets(rows, "Start", name), durations)


def _onsets(rows: list[Element], tag: str, name: str) -> Floats:
    onsets = np.array([_number(row, tag) for row in rows])
    if np.isnan(onsets).any():
        raise InputError(f"A {rows[0].tag} of {name} has no readable {tag}. Export it again.")
    return onsets


def _number(element: Element, tag: str) -> float:
    try:
        value = float(element.findtext(tag, "").replace(",", "."))
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
