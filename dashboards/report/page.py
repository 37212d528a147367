"""Fills in the report's template."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta
from importlib.metadata import version
from statistics import mode

import numpy as np
from markupsafe import Markup

from hypnostream.dashboards.report.analysis import events_section, spectra_section
from hypnostream.dashboards.report.figures import COLOURS
from hypnostream.dashboards.report.second_look import second_look
from hypnostream.dashboards.report.timeline import timeline
from hypnostream.dashboards.report.upstates import upstates_figure
from hypnostream.dashboards.text.templates import templates_of
from hypnostream.dashboards.text.words import (
    POSITION_WORDS,
    STAGE_WORDS,
    clock,
    minutes,
    night_figures,
)
from hypnostream.streamer.results.artefacts import ARTEFACTS
from hypnostream.streamer.results.event_figures import densities
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.night_record import (
    StagedMarker,
    staged_markers,
)
from hypnostream.streamer.results.scored_night import (
    NIGHT_BANDS,
    ScoredNight,
    band_derivation,
    band_power,
    statistics_in_bed,
    upstate_figures,
)
from hypnostream.streamer.stream import has_date

TEMPLATES = templates_of(__package__)
TEMPLATES.filters["percent"] = lambda share: "–" if share is None else f"{share:.0%}"
TEMPLATES.filters["decimal"] = lambda value, digits=2: (
    "–" if value is None else f"{value:.{digits}f}"
)
TEMPLATES.filters["minutes"] = minutes
_WORTH_A_WORD = 0.95  # a channel that is good for less of the night than this
_MOST_MARKERS = 200
_MOST_LABELS = 20


def report_page(night: ScoredNight) -> str:
    def time_of(epoch: float) -> str:
        seconds = epoch * EPOCH_SECONDS
        start = night.stream.start
        return f"{start + timedelta(seconds=seconds):%H:%M:%S}" if start else clock(seconds)

    doubts = [] if night.scorer else second_look(night)
    reference = night.reference
    upstates = night.upstates
    theirs = statistics_in_bed(night, reference.stages) if reference else None
    shares = {
        name: (float(np.nanmean(contact.good)), contact.fault)
        for name, contact in night.contacts.items()
        if not np.isnan(contact.good).all()
    }
    return TEMPLATES.get_template("report.html").render(
        night=night,
        statistics=night.statistics,
        figures=night_figures(night.statistics),
        reference=reference,
        their_figures=theirs and night_figures(theirs),
        their_statistics=theirs,
        bands=NIGHT_BANDS,
        band_power=band_power(night),
        band_derivation=band_derivation(night),
        densities=densities(night),
        spectra=spectra_section(night),
        events=events_section(night),
        timeline=Markup(timeline(night, [doubt.epoch for doubt in doubts])),
        doubts=doubts,
        markers=(markers := staged_markers(night))[:_MOST_MARKERS],
        marker_counts=_by_label(markers) if len(markers) > _MOST_MARKERS else {},
        upstates=upstate_figures(night),
        upstate_derivation=mode([it.derivation for it in upstates.found] or [""])
        if upstates
        else "",
        upstates_figure=Markup(upstates_figure(upstates)) if upstates and upstates.found else "",
        artefacts=[(ARTEFACTS[kind], count) for kind, count in night.artefacts.items()],
        positions=_positions(night),
        troubled=sorted(
            (*found, name) for name, found in shares.items() if found[0] < _WORTH_A_WORD
        ),
        time_of=time_of,
        has_date=has_date,
        colours=COLOURS,
        words=STAGE_WORDS,
        release=version("hypnostream"),
    )


def _by_label(markers: Sequence[StagedMarker]) -> dict[str, Counter[str | None]]:
    """The number in each stage, for the commonest texts."""
    commonest = Counter(marker.label for marker in markers).most_common(_MOST_LABELS)
    return {
        label: Counter(marker.stage for marker in markers if marker.label == label)
        for label, _ in commonest
    }


def _positions(night: ScoredNight) -> dict[str, float]:
    """The minutes in each position of the head, the longest first."""
    counts = Counter(filter(None, night.sensors.position if night.sensors else ()))
    return {POSITION_WORDS[name]: n * EPOCH_SECONDS / 60 for name, n in counts.most_common()}
