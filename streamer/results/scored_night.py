"""A scored night as the models hand it to the views, with its band powers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hypnostream.streamer.arrays import Floats, Mask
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
_ENOUGH_FOR_BANDS = 0.2  # of the epochs, for a derivation to keep its place

NIGHT_BANDS = {
    "delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30)
}  # fmt: skip
_BINS_A_HZ = 2
FREQUENCIES = np.arange(2, 141) / 4  # in Hz, of `DerivationAnalysis.spectra`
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


@dataclass(frozen=True)
class EventMeasures:
    """What docs/tables.md defines of a spindle or a slow wave, beyond its message."""

    peak: float  # a spindle's largest swing, or a slow wave's trough, in seconds
    frequency: float  # in Hz
    slope: float | None = None  # of a slow wave, in µV/s
    coupled: bool = False  # with an event of the other type
    phase: float | None = None  # of the slow wave at the coupled spindle's peak, in degrees


@dataclass(frozen=True, eq=False)
class NightEvents:
    """A night's spindles and slow waves."""

    derivation: str  # the main one; each event names its own
    found: list[SleepEvent]
    watched: Floats  # the share of each epoch in which they could be looked for
    watched_on_main: Floats  # the same, without the derivations that stood in
    measures: list[EventMeasures]  # of each of `found`


@dataclass(frozen=True, eq=False)
class DerivationAnalysis:
    """One derivation through a night."""

    spectra: NDArray[np.float32]  # (epochs, `FREQUENCIES`) in µV²/Hz; NaN unless the epoch is clean
    artefacts: Mapping[int, Sequence[str]]  # the lasting kinds, by epoch
    events: NightEvents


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
    spectrogram_epochs: Mapping[str, Mask] = field(default_factory=dict)
    """The epochs that each derivation gave to the spectrogram, in order of preference."""
    scorer: str | None = None  # whose stages these are, if they are not the model's
    excluded: frozenset[int] = frozenset()  # the epochs that the scorer marked as artefacts
    analyses: Mapping[str, DerivationAnalysis] = field(default_factory=dict)  # by derivation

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
        if not self.scorer:
            yield from filter(None, map(EarlyRem().push, self.stages, rem))
        yield from _doubts_of_band_power(self)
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
    return Hypnogram(night.stages, night.stream.start, night.scorer or night.model or None)


def statistics_in_bed(night: ScoredNight, stages: Sequence[StageName | None]) -> Statistics:
    """Of the night's own stages or a scorer's, over its time in bed."""
    return Hypnogram(stages[slice(*night.in_bed)] if night.in_bed else stages).statistics()


def upstate_figures(night: ScoredNight) -> dict[str, float | None]:
    """How many up-states there are, and how well they hit. The stages are a scorer's, if known."""
    if not (upstates := night.upstates):
        return {}
    hypnogram = hypnogram_of_night(night)
    if night.reference and not night.scorer:
        hypnogram = night.reference.hypnogram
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


def epochs_in(night: ScoredNight, *stages: StageName) -> Mask:
    """The epochs of these stages, without those that the scorer marked as artefacts."""
    chosen = np.array([stage in stages for stage in night.stages])
    chosen[list(night.excluded)] = False
    return chosen


def band_derivation(night: ScoredNight) -> str | None:
    """The one derivation of the band powers: the best, unless it failed for most of the night."""
    counts = {name: int(epochs.sum()) for name, epochs in night.spectrogram_epochs.items()}
    enough = min(_ENOUGH_FOR_BANDS * sum(counts.values()), max(counts.values(), default=0))
    return next((name for name, count in counts.items() if count and count >= enough), None)


def _doubts_of_band_power(night: ScoredNight) -> Iterator[str]:
    if not (name := band_derivation(night)):
        return
    counts = {each: epochs.sum() for each, epochs in night.spectrogram_epochs.items()}
    best = next(iter(counts))
    if name != best:
        yield (
            f"The band powers are from {name}, since {best} was mostly unusable. "
            "Compare them only with those of the same derivation."
        )
    elif (share := counts[name] / sum(counts.values())) < _LITTLE_WATCHED:
        yield (
            f"The band powers are from only {share:.0%} of the staged epochs, in which {name} was "
            "usable. --tables gives them for the other derivations."
        )


def band_power(night: ScoredNight) -> dict[StageName, dict[str, float]]:
    """Each stage's band powers in µV², as medians over its epochs to resist movement."""
    if not (name := band_derivation(night)):
        return {}
    found = {}
    for stage in STAGES:
        spectra = night.spectrogram[epochs_in(night, stage) & night.spectrogram_epochs[name]]
        if len(spectra):
            powers = {
                band: spectra[:, int(low * _BINS_A_HZ) : high * _BINS_A_HZ].sum(axis=1) / _BINS_A_HZ
                for band, (low, high) in NIGHT_BANDS.items()
            }
            found[stage] = {band: round(float(np.median(it)), 2) for band, it in powers.items()}
    return found
