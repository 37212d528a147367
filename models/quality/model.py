"""A sleep-quality model, in its personal and its population form, and the choice of one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.discriminant import Discriminant
from hypnostream.models.quality.levels import CHECK_BANDS, band_levels, channel_levels
from hypnostream.models.quality.rested_range import LIMITS, Change, Limits, RestedRange
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.messages import Basis, Eyes, Label

KIND = "quality"
_CAP_ELECTRODES = 48  # of the 61 in the training data
_FOREHEAD = ("Fpz", "Fp1", "Fp2", "AF7", "AF8")

# Muse recordings lie -2 to +7 dB from the training spectra. The figure for a cap that shares
# their reference is an assumption.
_WEARABLE_SPREAD_DB = 4.0
_CAP_SPREAD_DB = 1.0
_CONVINCING = 0.75  # the probability that a verdict without a baseline needs
_UNHEARD_OF_DB = 12.0  # a change in any band
_SHIFTED_DB = 5.0  # in all bands together
_RAISED_DB = 2.0  # in all bands together, if it is also unlike a sleepless night
_UNLIKE_DEPRIVED = 2.8  # a Mahalanobis distance; 95% of a normal class lie nearer

_ENROL = "Enrol a rested recording for a better answer."
REFIT = (
    "The headset sits differently than at enrolment, or this may be someone else. "
    "Refit it, with the eyes as at enrolment, and test again."
)
_REASONS: dict[tuple[Basis, Label], str] = {
    ("personal", "good"): "Within this person's rested range.",
    ("personal", "uncertain"): "Between this person's rested baseline and a sleepless night.",
    ("personal", "poor"): "Changed from this person's baseline as after a night without sleep.",
    ("population", "good"): f"More like rested people than sleepless ones. {_ENROL}",
    ("population", "uncertain"): f"Without a baseline the evidence is too weak. {_ENROL}",
    ("population", "poor"): f"More like sleepless people than rested ones. {_ENROL}",
}


@dataclass(frozen=True)
class Verdict:
    label: Label
    p_poor: float | None  # None where the model does not apply
    reason: str
    changes_db: dict[str, float] | None = None
    distance: float | None = None  # from the baseline; the rested range ends at 1

    @property
    def needs_refit(self) -> bool:
        return self.reason == REFIT


@dataclass(frozen=True, eq=False)
class QualityModel:
    name: str
    eyes: Eyes
    channels: tuple[str, ...]  # those of the source that it listens to
    reference: str  # "average", an electrode, or "" for as recorded
    personal: Discriminant
    population: Discriminant
    level_range: Floats  # (2, bands): the lowest and highest in training

    def judge(
        self, spectra: Floats, rested: RestedRange | None, limits: Limits = LIMITS
    ) -> Verdict:
        """Judge mean spectra as (channels, Hz), against the person's own if there are any."""
        if rested is None:
            return self.judge_without_baseline(band_levels(spectra))
        return self.judge_change(rested.change(channel_levels(spectra)), limits)

    def judge_change(self, change: Change, limits: Limits = LIMITS) -> Verdict:
        bands = change.bands
        if np.isnan(bands).any():
            return Verdict("uncertain", None, REFIT)
        distance = change.distance(limits)
        named = dict(zip(CHECK_BANDS, bands.round(2).tolist(), strict=False))
        if change.pattern > limits.pattern or self._is_implausible(bands):
            return Verdict("uncertain", None, REFIT, named, round(distance, 2))

        form = self.personal
        p_poor = form.p_poor(form.score(bands))
        label = _label(p_poor, form.p_poor(limits.towards_sleepless), form.poor_from)
        reason = _REASONS["personal", label]
        if (label != "poor" and distance > 1) or (label == "good" and self._is_masked(bands)):
            label = "uncertain"
            reason = REFIT
        return Verdict(label, round(p_poor, 3), reason, named, round(distance, 2))

    def _is_implausible(self, bands: Floats) -> bool:
        """Whether the change is too large, or too even across the bands, to come from sleep."""
        is_shifted = bands.min() > _SHIFTED_DB or bands.max() < -_SHIFTED_DB
        if is_shifted or np.abs(bands).max() > _UNHEARD_OF_DB:
            return True
        is_unlike_deprived = self.personal.distance_from_deprived(bands) > _UNLIKE_DEPRIVED
        return is_unlike_deprived and bands.min() > _RAISED_DB

    def _is_masked(self, bands: Floats) -> bool:
        """Lost sleep lowers no band, so a fall may be the headset's, and have taken all down."""
        form = self.personal
        return form.p_poor(form.score(bands - min(bands.min(), 0))) >= form.poor_from

    def judge_without_baseline(self, levels: Floats) -> Verdict:
        if np.any((levels < self.level_range[0]) | (levels > self.level_range[1])):
            reason = f"The signal's level is outside what the model learned from. {_ENROL}"
            return Verdict("uncertain", None, reason)
        spread = _CAP_SPREAD_DB if self.reference else _WEARABLE_SPREAD_DB
        form = self.population.on_another_headset(spread)
        p_poor = form.p_poor(form.score(levels))
        # A wearable's own offset can be larger than any effect, so it needs a baseline for a
        # verdict.
        label = _label(p_poor, *_population_thresholds(form)) if self.reference else "uncertain"
        return Verdict(label, round(p_poor, 3), _REASONS["population", label])


def _population_thresholds(form: Discriminant) -> tuple[float, float]:
    good_below = form.p_poor(form.separation / 4)  # a quarter of the way from rested to deprived
    return min(good_below, 1 - _CONVINCING), max(form.poor_from, _CONVINCING)


def _label(p_poor: float, good_below: float, poor_from: float) -> Label:
    return "poor" if p_poor >= poor_from else "good" if p_poor < good_below else "uncertain"


_shipped = cache(ModelFile.load)


def choose_model(channels: Sequence[str], eyes: Eyes) -> QualityModel:
    """The shipped model that suits these channels best."""
    cap = _shipped("quality-open-cap")
    on_cap = [name for name in cap.card["channels"] if name in channels]
    is_cap = len(on_cap) >= _CAP_ELECTRODES
    if eyes == "closed":
        reference = "FCz" if is_cap and "FCz" in channels else ""
        return model_of(_shipped("quality-closed"), on_cap if is_cap else channels, reference)
    if is_cap:
        return model_of(cap, on_cap, "average")
    for montage in ("cyton", "muse"):
        file = _shipped(f"quality-open-{montage}")
        if set(file.card["channels"]) <= set(channels):
            return model_of(file, file.card["channels"])
    if forehead := [name for name in _FOREHEAD if name in channels]:
        return model_of(_shipped("quality-open-forehead"), forehead[:1])
    return model_of(_shipped("quality-open"), channels)


def model_of(file: ModelFile, channels: Sequence[str], reference: str = "") -> QualityModel:
    def form(basis: Basis) -> Discriminant:
        return Discriminant(*(file.arrays[f"{basis}.{part}"] for part in _PARTS))

    forms = form("personal"), form("population")
    eyes = file.card["eyes"]
    level_range = file.arrays["level_range"]
    return QualityModel(file.name, eyes, tuple(channels), reference, *forms, level_range)


_PARTS = ("rested", "effect", "covariance")


def fit_arrays(rested: Floats, deprived: Floats) -> dict[str, Any]:
    """Fit a model file's arrays to each person's levels, as (people, bands)."""
    both = np.concatenate([rested, deprived])
    forms = {
        "personal": Discriminant.personal(rested, deprived),
        "population": Discriminant.population(rested, deprived),
    }
    arrays = {f"{basis}.{p}": getattr(form, p) for basis, form in forms.items() for p in _PARTS}
    return arrays | {"level_range": np.array([both.min(axis=0), both.max(axis=0)])}
