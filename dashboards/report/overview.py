"""Fills in the cohort's overview: its nights, each person's course, and the conditions' effects."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from itertools import groupby
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hypnostream.dashboards.report.figures import COLOURS, drawing, inline_svg, saved
from hypnostream.dashboards.report.page import TEMPLATES
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.results.night_record import NightRecord, Record
from hypnostream.streamer.results.paired import (
    MEASURES,
    Difference,
    contrasts,
    is_mostly_scored,
)

_OVER_TIME = ("Total sleep", "Efficiency", "N3", "REM")
_MOST_NAMED_PEOPLE = 10  # as many as Matplotlib has colours


def overview_page(
    records: Sequence[Record], pooled: Mapping[str, Any] | None, warnings: Sequence[str] = ()
) -> str:
    """One page for a cohort."""
    nights = [record for record in records if isinstance(record, NightRecord)]
    people = _by_person(records)
    repeated = {person: own for person, own in people.items() if person and len(own) > 1}
    return TEMPLATES.get_template("overview.html").render(
        records=records,
        people=people,
        warnings=warnings,
        over_time=Markup(_over_time(repeated)) if repeated else "",
        contrasts=contrasts(records),
        left_out=[night.file for night in nights if not is_mostly_scored(night)],
        strip=_strip,
        found=pooled,
        has_events=any(night.densities for night in nights),
        n_automatic=sum(bool(night.model and not night.scorer) for night in nights),
        n_scored=len(nights),
        longest=max((len(night.stages) for night in nights), default=0),
        runs=lambda stages: [(stage, len(list(run))) for stage, run in groupby(stages)],
        colours=COLOURS,
        release=version("hypnostream"),
    )


def _by_person(records: Sequence[Record]) -> dict[str, list[Record]]:
    """Each person's nights, by their dates if those tell them apart, or else by their sessions."""
    people = defaultdict(list)
    for record in records:
        people[record.study.person if record.study else ""].append(record)
    for person, own in people.items():
        dates = [getattr(record, "start_date", None) for record in own]
        if person and all(dates) and len(set(dates)) == len(dates):
            own.sort(key=lambda record: str(getattr(record, "start_date", "")))
        elif person:  # numbers count as numbers, and without any the study's order stands
            own.sort(key=_numbers_in_session)
    return people


def _numbers_in_session(record: Record) -> list[int]:
    session = record.study.session if record.study else ""
    return [int(digits) for digits in re.findall(r"[0-9]{1,14}", session)]


def _over_time(people: Mapping[str, Sequence[Record]]) -> str:
    is_few = len(people) <= _MOST_NAMED_PEOPLE
    style: dict[str, Any] = {} if is_few else {"color": COLOURS["N2"], "alpha": 0.4}
    with drawing():
        figure = Figure((9, 2.4), layout="constrained")
        measures = [measure for measure in MEASURES if measure.title in _OVER_TIME]
        for axes, measure in zip(figure.subplots(1, len(measures)), measures, strict=True):
            for own in people.values():
                values = [
                    measure.of(it) if isinstance(it, NightRecord) and is_mostly_scored(it) else None
                    for it in own
                ]
                places = range(1, len(own) + 1)
                axes.plot(places, np.array(values, float), "o-", ms=3.5, linewidth=1.2, **style)
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
            axes.set(title=f"{measure.title}, {measure.unit}", xlabel="Night")
            axes.set_ylim(0, max(1.08 * axes.get_ylim()[1], 1))
        if is_few:
            names = [harmless(person, 16) for person in people]
            figure.legend(axes.lines, names, loc="outside right upper", frameon=False)
        return inline_svg(saved(figure, "svg"))


def _strip(difference: Difference) -> dict[str, Any]:
    """Where each person, the mean and its interval lie in a strip, in percent. Zero is at 50."""
    interval = difference.interval or (difference.mean, difference.mean)
    reach = max(map(abs, [*difference.differences, *interval])) or 1
    low, high, mean, *people = (
        round(50 + 47 * value / reach, 1)
        for value in (*interval, difference.mean, *difference.differences)
    )
    return {"low": low, "high": high, "mean": mean, "people": people}
