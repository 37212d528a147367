"""Summaries of a night's spindles and slow waves, each on one derivation and in its own stages."""

from collections.abc import Sequence

import numpy as np

from hypnostream.streamer.messages import EventType, SleepEvent
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS, StageName
from hypnostream.streamer.results.scored_night import (
    EventMeasures,
    NightEvents,
    ScoredNight,
    epochs_in,
)

FAST_SPINDLE_HZ = 13
COUNTED_IN: dict[EventType, tuple[StageName, ...]] = {"spindle": ("N2",), "slow_wave": ("N2", "N3")}
EVENT_FIGURES = (
    "slow_spindles_per_min",
    "fast_spindles_per_min",
    "spindle_frequency_hz",
    "spindle_amplitude_uv",
    "slow_wave_amplitude_uv",
    "slow_wave_slope_uv_per_s",
    "coupled_spindles_percent",
    "coupling_phase_degrees",
    "coupling_strength",
)
_LEAST_EVENTS = 10  # for a mean
_RAYLEIGH_Z = 3  # for p < 0.05


def counted(
    night: ScoredNight, events: NightEvents, kind: EventType, *stages: StageName
) -> list[tuple[SleepEvent, EventMeasures]]:
    """The main derivation's events that begin in these stages, by default those of their kind."""
    epochs = set(np.flatnonzero(epochs_in(night, *(stages or COUNTED_IN[kind]))).tolist())
    return [
        (event, measures)
        for event, measures in zip(events.found, events.measures, strict=True)
        if (event.type, event.derivation) == (kind, events.derivation)
        and event.onset // EPOCH_SECONDS in epochs
    ]


def densities(night: ScoredNight, events: NightEvents | None = None) -> dict[str, float | None]:
    """Events per minute of their stages, counting only the time that could be searched."""
    if not (events := events or night.events):
        return {}
    return {
        f"{kind}s_per_min": _per_minute(night, events, kind, len(counted(night, events, kind)))
        for kind in COUNTED_IN
    }


def event_figures(night: ScoredNight, events: NightEvents | None = None) -> dict[str, float | None]:
    """The `EVENT_FIGURES`. Coupling is over N2 and N3, and the rest as for the densities."""
    if not (events := events or night.events):
        return {}
    spindles = counted(night, events, "spindle")
    waves = counted(night, events, "slow_wave")
    n_fast = sum(it.frequency >= FAST_SPINDLE_HZ for _, it in spindles)
    in_nrem = counted(night, events, "spindle", "N2", "N3")
    figures = (
        _per_minute(night, events, "spindle", len(spindles) - n_fast),
        _per_minute(night, events, "spindle", n_fast),
        _mean([it.frequency for _, it in spindles]),
        _mean([event.amplitude for event, _ in spindles]),
        _mean([event.amplitude for event, _ in waves]),
        _mean([it.slope for _, it in waves if it.slope]),
        _mean([100 * it.coupled for _, it in in_nrem]),
        *_phase_and_strength(coupling_phases(night, events)),
    )
    return dict(zip(EVENT_FIGURES, figures, strict=True))


def coupling_phases(night: ScoredNight, events: NightEvents) -> list[float]:
    """The slow wave's phase at each coupled spindle of N2 and N3, in degrees."""
    spindles = counted(night, events, "spindle", "N2", "N3")
    return [it.phase for _, it in spindles if it.phase is not None]


def _phase_and_strength(phases: Sequence[float]) -> tuple[float | None, float | None]:
    """The circular mean, unless the phases may well be uniform, and its resultant's length."""
    if len(phases) < _LEAST_EVENTS:
        return None, None
    resultant = np.exp(1j * np.radians(phases)).mean()
    is_directed = len(phases) * abs(resultant) ** 2 >= _RAYLEIGH_Z
    phase = round(float(np.angle(resultant, deg=True)), 1) if is_directed else None
    return phase, round(float(abs(resultant)), 2)


def _per_minute(
    night: ScoredNight, events: NightEvents, kind: EventType, count: int
) -> float | None:
    searched = events.watched_on_main[epochs_in(night, *COUNTED_IN[kind])]
    minutes = float(searched.sum()) * EPOCH_SECONDS / 60
    return round(count / minutes, 2) if minutes >= 1 else None


def _mean(values: Sequence[float]) -> float | None:
    return round(float(np.mean(values)), 2) if len(values) >= _LEAST_EVENTS else None
