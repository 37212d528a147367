"""The result of `score` for one recording, as `--json` prints it and `--output` stores it."""

from dataclasses import dataclass, field
from typing import Any, TypeAlias

import msgspec

from hypnostream.streamer.messages import EventType
from hypnostream.streamer.results.event_figures import densities, event_figures
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName, Statistics
from hypnostream.streamer.results.scored_night import (
    NightEvents,
    ScoredNight,
    band_derivation,
    band_power,
    hypnogram_of_night,
    upstate_figures,
)
from hypnostream.streamer.stream import has_date

_ONLY_WITH_A_SIGNAL = (
    "start_time",
    "start_date",
    "channels",
    "band_power",
    "band_derivation",
    "reference_statistics",
)
_ONLY_WITH_EVENTS = ("events", "densities", "event_figures", "event_derivation")
_OF_A_HYPNOGRAM = "This is a hypnogram, so the stages are its scorer's."


@dataclass(frozen=True)
class StagedEvent:
    """A spindle or a slow wave, with the stage in which it begins."""

    type: EventType
    onset: float
    duration: float
    amplitude: float
    derivation: str
    stage: StageName | None
    peak: float
    frequency: float
    slope: float | None
    coupled: bool
    phase: float | None


@dataclass(frozen=True)
class StagedMarker:
    label: str
    at: float
    stage: StageName | None


@dataclass(frozen=True)
class StagedUpstate:
    """A foretold peak, with the phase in degrees that the signal really had."""

    at: float
    amplitude: float
    derivation: str
    phase: float
    stage: StageName | None


@dataclass(frozen=True)
class StudyLabels:
    """What a manifest or a BIDS dataset says of a night. Each is empty where it says nothing."""

    person: str = ""
    session: str = ""
    condition: str = ""
    lights_off: str = ""
    lights_on: str = ""


@dataclass(frozen=True, kw_only=True)
class NightRecord:
    """A scored night without its arrays. The fields are those of docs/nights.md, in that order."""

    file: str
    stages: list[StageName | None]
    statistics: Statistics
    agreement: dict[str, Any] | None
    model: str | None  # None for a hypnogram that was read
    looked_ahead: bool
    derivations: list[str]
    artefacts: dict[str, int] = field(default_factory=dict)
    simulated: bool
    warnings: list[str]
    error: None = None
    start_time: str | None = None
    band_power: dict[StageName, dict[str, float]] = field(default_factory=dict)
    reference_statistics: Statistics | None = None
    events: list[StagedEvent] | None = None  # None unless they were looked for
    densities: dict[str, float | None] = field(default_factory=dict)
    event_derivation: str | None = None
    markers: list[StagedMarker] = field(default_factory=list)
    upstates: list[StagedUpstate] | None = None  # None unless they were looked for
    upstate_figures: dict[str, float | None] = field(default_factory=dict)
    scorer: str | None = None  # whose stages these are, if they are not the model's
    start_date: str | None = None
    channels: list[str] = field(default_factory=list)
    band_derivation: str | None = None
    event_figures: dict[str, float | None] = field(default_factory=dict)
    study: StudyLabels | None = None

    @property
    def kappa(self) -> float | None:
        return self.agreement["kappa"] if self.agreement else None

    def as_json(self) -> dict[str, Any]:
        absent = ["study"]
        if self.model is None:
            absent += _ONLY_WITH_A_SIGNAL
        if self.events is None:
            absent += _ONLY_WITH_EVENTS
        if self.upstates is None:
            absent += ["upstates", "upstate_figures"]
        if not self.markers:
            absent.append("markers")
        fields = msgspec.to_builtins(self)
        present = {name: value for name, value in fields.items() if name not in absent}
        return present | (fields["study"] or {})


@dataclass(frozen=True)
class FailedNight:
    """A recording that could not be scored."""

    file: str
    error: str
    study: StudyLabels | None = None

    def as_json(self) -> dict[str, Any]:
        failure = {"file": self.file, "stages": None, "statistics": None, "error": self.error}
        return failure | (vars(self.study) if self.study else {})


Record: TypeAlias = NightRecord | FailedNight


def record_of(night: ScoredNight, file: str, notices: tuple[str, ...] = ()) -> NightRecord:
    """Summarise a night. `notices` come before its own warnings."""
    hypnogram = hypnogram_of_night(night)
    reference = night.reference
    start = night.stream.start
    upstates = None
    if night.upstates:
        upstates = [
            StagedUpstate(
                each.at,
                each.amplitude,
                each.derivation,
                round(float(phase), 1),
                hypnogram.stage_at(int(each.at // EPOCH_SECONDS)),
            )
            for each, phase in zip(night.upstates.found, night.upstates.phases, strict=True)
        ]
    return NightRecord(
        file=file,
        stages=night.stages,
        statistics=hypnogram.statistics(),
        agreement=dict(reference.agreement) if reference else None,
        model=night.model or None,
        looked_ahead=night.looked_ahead,
        derivations=night.derivations,
        artefacts=dict(night.artefacts),
        simulated=night.stream.simulated,
        warnings=[*notices, *night.warnings] if night.model else [_OF_A_HYPNOGRAM, *night.notices],
        start_time=f"{start:%H:%M:%S}" if start and night.model else None,
        band_power=band_power(night) if night.model else {},
        reference_statistics=reference.hypnogram.statistics() if reference else None,
        events=staged_events(night, night.events) if night.events else None,
        densities=densities(night),
        event_derivation=night.events.derivation if night.events else None,
        markers=staged_markers(night),
        upstates=upstates,
        upstate_figures=upstate_figures(night),
        scorer=night.scorer,
        start_date=start.date().isoformat() if start and has_date(start) else None,
        channels=list(night.contacts),
        band_derivation=band_derivation(night),
        event_figures=event_figures(night),
    )


def staged_events(night: ScoredNight, events: NightEvents) -> list[StagedEvent]:
    hypnogram = hypnogram_of_night(night)
    return [
        StagedEvent(
            event.type,
            event.onset,
            event.duration,
            event.amplitude,
            event.derivation,
            hypnogram.stage_at(int(event.onset // EPOCH_SECONDS)),
            **vars(measures),
        )
        for event, measures in zip(events.found, events.measures, strict=True)
    ]


def staged_markers(night: ScoredNight) -> list[StagedMarker]:
    """In order of time."""
    hypnogram = hypnogram_of_night(night)
    return [
        StagedMarker(each.label, each.at, hypnogram.stage_at(int(each.at // EPOCH_SECONDS)))
        for each in sorted(night.markers, key=lambda marker: marker.at)
    ]
