"""A scored night as the models hand it to the views, with its band powers and event densities."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import MarkerMessage, SleepEvent, Upstate
from hypnostream.streamer.results.hypnogram import (
    EPOCH_SECONDS,
    STAGES,
    EarlyRem,
    Hypnogram,
    StageName,
    Statistics,
)
from hypnostream.streamer.stream import StreamInfo

SPECTRUM_TOP_HZ = 30
_MUCH_UNSCORED = 0.1
_LITTLE_WATCHED = 0.8

NIGHT_BANDS = {
    "delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)
}  # fmt: skip
_COUNTED_IN: dict[str, tuple[StageName, ...]] = {"spindle": ("N2",), "slow_wave": ("N2", "N3")}
_BINS_A_HZ = 2
WAVE_TIMES = np.arange(-100, 101) / 50  # seconds around an up-state


@dataclass(frozen=True, eq=False)
class Contact:
    """One channel's signal quality through a night."""

    good: Floats  # the share of each epoch's seconds; NaN while the channel was absent
    fault: str | None  # the commonest


@dataclass(frozen=True, eq=False)
class Reference:
    """A scorer's hypnogram of the same epochs, and the agreement with it."""

    name: str
    hypnogram: Hypnogram
    agreement: Mapping[str, Any]

    @property
    def stages(self) -> list[StageName | None]:
        return self.hypnogram.stages


@dataclass(frozen=True, eq=False)
class NightEvents:
    """A night's spindles and slow waves."""

    derivation: str  # the main one; each event names its own
    found: list[SleepEvent]
    watched: Floats  # the share of each epoch in which they could be looked for


@dataclass(frozen=True, eq=False)
class NightUpstates:
    """A night's foretold peaks, and the signal as it really was at them."""

    found: list[Upstate]
    phases: Floats  # of each, in degrees: 0 at the peak, and above 0 for a late one
    mean_wave: Floats  # in µV, at `WAVE_TIMES`
    is_inverted: bool


@dataclass(frozen=True, eq=False)
class NightSensors:
    """The headset's other sensors in each epoch. NaN or None stands for unknown."""

    movement: Floats  # in the epoch's most restless second, in g
    position: list[str | None]  # the commonest
    battery: Floats  # the last, in percent


@dataclass(frozen=True, eq=False, repr=False)
class ScoredNight:
    """A night's stages with all that its report shows. `Night` documents the attributes."""

    name: str
    stream: StreamInfo
    model: str
    looked_ahead: bool
    stages: list[StageName | None]  # of each 30 s epoch; None where it is unscored
    probabilities: Floats  # (epochs, 5) for W, N1, N2, N3 and REM; NaN where unscored
    reasons: list[str | None]  # why an epoch is unscored
    derivations: list[str]  # that were staged, the most used first
    spectrogram: NDArray[
        np.float32
    ]  # (epochs, bins of 0.5 Hz from 0) in µV²/Hz; NaN where unusable
    contacts: Mapping[str, Contact]  # by channel
    notices: list[str] = field(default_factory=list)
    reference: Reference | None = None
    disputes: Mapping[int, Mapping[str, StageName]] = field(default_factory=dict)
    """By epoch, each ensemble member's stage, where they differ."""
    events: NightEvents | None = None  # if they were looked for
    artefacts: Mapping[str, int] = field(default_factory=dict)  # how many epochs had each kind
    sensors: NightSensors | None = None
    markers: Sequence[MarkerMessage] = ()
    upstates: NightUpstates | None = None  # if they were looked for
    in_bed: tuple[int, int] | None = None  # the epochs from lights off to lights on, if marked

    @property
    def statistics(self) -> Statistics:
        """Total sleep time, latencies and the other statistics of docs/nights.md."""
        return statistics_in_bed(self, self.stages)

    @property
    def warnings(self) -> list[str]:
        """The warnings that a reader of the results should see."""
        return list(dict.fromkeys([*self.notices, *self._doubts()]))

    def _doubts(self) -> Iterator[str]:
        reasons = list(filter(None, self.reasons))
        if (share := len(reasons) / len(self.stages)) > _MUCH_UNSCORED:
            commonest = max(dict.fromkeys(reasons), key=reasons.count)
            yield (
                f"{share:.0%} of the night is unscored, so its figures may be far out. {commonest}"
            )
        rem = self.probabilities[:, STAGES.index("REM")].tolist()
        yield from filter(None, map(EarlyRem().push, self.stages, rem))
        is_asleep = [stage not in (None, "W") for stage in self.stages]
        if self.events and any(is_asleep):
            share = float(self.events.watched[is_asleep].mean())
            if share < _LITTLE_WATCHED:
                yield (
                    f"The signal allowed spindles and slow waves to be found in only {share:.0%} "
                    "of the sleep. Choose better electrodes with --channels."
                )

    def __repr__(self) -> str:
        return f"<Night {self.name}: {len(self.stages)} epochs, {self.stages.count(None)} unscored>"


def hypnogram_of_night(night: ScoredNight) -> Hypnogram:
    return Hypnogram(night.stages, night.stream.start, night.model or None)


def statistics_in_bed(night: ScoredNight, stages: Sequence[StageName | None]) -> Statistics:
    """Of the night's own stages or a scorer's, over its time in bed."""
    return Hypnogram(stages[slice(*night.in_bed)] if night.in_bed else stages).statistics()


def upstate_figures(night: ScoredNight) -> dict[str, float | None]:
    """How many up-states there are, and how well they hit. The stages are a scorer's, if known."""
    if not (upstates := night.upstates):
        return {}
    hypnogram = night.reference.hypnogram if night.reference else hypnogram_of_night(night)
    stages = [hypnogram.stage_at(int(it.at // EPOCH_SECONDS)) for it in upstates.found]
    n3_min = hypnogram.stages.count("N3") * EPOCH_SECONDS / 60
    points = np.exp(1j * np.radians(upstates.phases))
    figures = {
        "per_min_of_n3": stages.count("N3") / n3_min if n3_min else None,
        "positive_percent": 100 * np.mean(points.real > 0) if stages else None,
        "mean_error_degrees": np.degrees(np.angle(points.mean())) if stages else None,
        "in_w_or_rem_percent": 100 * np.mean([it in ("W", "REM") for it in stages])
        if stages
        else None,
    }
    rounded = {name: None if it is None else round(float(it), 1) for name, it in figures.items()}
    return {"count": len(stages), **rounded}


def band_power(night: ScoredNight) -> dict[StageName, dict[str, float]]:
    """Each stage's band powers in µV², as medians over its epochs to resist movement."""
    found = {}
    for stage in STAGES:
        spectra = night.spectrogram[[each == stage for each in night.stages]]
        if len(spectra := spectra[~np.isnan(spectra[:, 0])]):
            powers = {
                band: spectra[:, int(low * _BINS_A_HZ) : high * _BINS_A_HZ].sum(axis=1) / _BINS_A_HZ
                for band, (low, high) in NIGHT_BANDS.items()
            }
            found[stage] = {band: round(float(np.median(it)), 2) for band, it in powers.items()}
    return found


def densities(night: ScoredNight) -> dict[str, float | None]:
    """Events per minute of their stages, counting only the time that could be searched."""
    if not (events := night.events):
        return {}
    found: dict[str, float | None] = {}
    for kind, stages in _COUNTED_IN.items():
        counts = np.array([stage in stages for stage in night.stages])
        minutes = events.watched[counts].sum() * EPOCH_SECONDS / 60
        epochs = [int(it.onset // EPOCH_SECONDS) for it in events.found if it.type == kind]
        count = sum(counts[epoch] for epoch in epochs if epoch < len(counts))
        found[f"{kind}s_per_min"] = round(float(count / minutes), 2) if minutes >= 1 else None
    return found
