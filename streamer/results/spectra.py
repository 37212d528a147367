"""A derivation's spectra by stage, and its slow-wave activity across the cycles."""

from typing import NamedTuple

import numpy as np

from hypnostream.streamer.arrays import Floats, Mask
from hypnostream.streamer.results.hypnogram import STAGES, StageName
from hypnostream.streamer.results.scored_night import (
    FREQUENCIES,
    NIGHT_BANDS,
    DerivationAnalysis,
    ScoredNight,
    band_derivation,
    epochs_in,
)


class StageSpectrum(NamedTuple):
    density: Floats  # the mean at `FREQUENCIES`, in µV²/Hz
    epochs: int


class SlowWaveActivity(NamedTuple):
    power: float  # the mean delta power, in µV²
    percent: float  # of the whole night's
    epochs: int


def main_analysis(night: ScoredNight) -> str | None:
    """The derivation that the report draws: that of the band powers, if it has clean epochs."""
    name = band_derivation(night)
    return name if name in night.analyses else next(iter(night.analyses), None)


def clean_epochs(night: ScoredNight, analysis: DerivationAnalysis) -> Mask:
    is_clean = ~np.isnan(analysis.spectra[:, 0])
    is_clean[list(night.excluded)] = False
    return is_clean


def epoch_powers(night: ScoredNight, analysis: DerivationAnalysis) -> dict[str, Floats]:
    """Each band's power in µV² for each epoch, with NaN unless that is clean."""
    step = FREQUENCIES[1] - FREQUENCIES[0]
    is_clean = clean_epochs(night, analysis)
    powers = {}
    for band, edges in NIGHT_BANDS.items():
        bins = slice(*np.searchsorted(FREQUENCIES, edges))
        powers[band] = np.where(is_clean, step * analysis.spectra[:, bins].sum(axis=1), np.nan)
    return powers


def stage_spectra(
    night: ScoredNight, analysis: DerivationAnalysis
) -> dict[StageName, StageSpectrum]:
    """For each stage that has a clean epoch."""
    found = {}
    for stage in STAGES:
        spectra = analysis.spectra[clean_epochs(night, analysis) & epochs_in(night, stage)]
        if len(spectra):
            found[stage] = StageSpectrum(spectra.mean(axis=0, dtype=float), len(spectra))
    return found


def delta_in_nrem(night: ScoredNight, analysis: DerivationAnalysis) -> Floats:
    """Each epoch's delta power in µV², with NaN unless it is a clean one of N2 or N3."""
    return np.where(epochs_in(night, "N2", "N3"), epoch_powers(night, analysis)["delta"], np.nan)


def slow_wave_activity(delta: Floats, period: range) -> SlowWaveActivity | None:
    """From `delta_in_nrem`. None if the period has no clean epoch."""
    own = delta[period.start : period.stop]
    if not len(own := own[~np.isnan(own)]):
        return None
    return SlowWaveActivity(
        float(own.mean()), float(100 * own.mean() / np.nanmean(delta)), len(own)
    )
