"""The features of a 30-second epoch: the 19 of the Sleep-EDF training table, and five bands."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pywt

from hypnostream.models.features.welch_bands import LOG_POWER_NAMES, log_power
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.results.scored_night import SPECTRUM_TOP_HZ
from hypnostream.streamer.signal.spectrum import hann

RATE = 100
SHARE_BANDS = {
    "delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 13), "beta": (13, 30), "gamma": (30, 45)
}  # fmt: skip
_LEVELS = ("a5", "d5", "d4", "d3", "d2", "d1")
NAMES = (
    *(f"wavelet_variance_{level}" for level in _LEVELS),
    *(f"wavelet_entropy_{level}" for level in _LEVELS),
    *(f"share_{band}" for band in SHARE_BANDS),
    "spectral_entropy",
    "edge_95",
)
STAGER_NAMES = (*NAMES, *LOG_POWER_NAMES)
VARIANCES = slice(0, 6)
ENTROPIES = slice(6, 12)
SHARES = slice(12, 17)
LOG_POWER = slice(19, 24)
_SHARE_BINS = np.array([2 * (high - low) + 1 for low, high in SHARE_BANDS.values()])
_TAPER = hann(2 * RATE)
_HALF_HZ = tuple(f"{step / 2} Hz" for step in range(2 * SPECTRUM_TOP_HZ + 1))

SHARE_OF_SAMPLES = 0.5 ** np.array([5, 5, 4, 3, 2, 1])
"""What each level holds, and so its weight in the signal's variance."""
NOISE_ENTROPY = np.log([100, 100, 193, 381, 756, 1503]) - 0.73
"""What each level's entropy is for Gaussian noise. Bursts, such as spindles, lower it."""


@dataclass(frozen=True)
class EpochDescriber:
    """A set of features of one derivation's epochs."""

    names: tuple[str, ...]
    rate: int
    describe: Callable[[Floats], Floats]  # from (epochs, samples) at `rate` to (epochs, names)
    unrepaired: "EpochDescriber | None" = None  # those of them that show the signal as it came

    def restore_unrepaired(self, features: Floats, repaired: Floats, raw: Floats) -> None:
        """Recompute the `unrepaired` features in place, for the epochs that a repair changed."""
        part = self.unrepaired
        if part and repaired is not raw and (is_changed := (repaired != raw).any(axis=1)).any():
            first = self.names.index(part.names[0])
            features[is_changed, first : first + len(part.names)] = part.describe(raw[is_changed])


def wavelet_levels(epochs: Floats) -> list[Floats]:
    return pywt.wavedec(epochs, "db4", mode="symmetric", level=5, axis=-1)


def stager_features(epochs: Floats) -> Floats:
    """From (epochs, 3000) in µV at 100 Hz to (epochs, 24), in the order of `STAGER_NAMES`."""
    return _with_spectrum(epochs)[:, : len(STAGER_NAMES)]


def only_eeg(features: Floats) -> Floats:
    """Set the features of tones and test signals to NaN, with or without added noise.

    EEG always has slow activity above its quietest band, and never only that.
    """
    shares = features[..., SHARES]
    delta = shares[..., 0]
    densities = shares / _SHARE_BINS
    is_eeg = (delta > 0.02) & (delta < 0.985) & (densities[..., 0] > 2 * densities.min(axis=-1))
    return np.where(is_eeg[..., None], features, np.nan)


def _with_spectrum(epochs: Floats) -> Floats:
    """The stager's features, then the density in µV²/Hz for each half Hz."""
    levels = wavelet_levels(epochs)
    energy = _energy(epochs)
    spectrum = energy / _total(energy)[:, None]
    columns = [
        *map(_variance, levels),
        *(_entropy(level * level) for level in levels),
        *(
            spectrum[:, int(2 * low) : 2 * high + 1].sum(axis=-1)
            for low, high in SHARE_BANDS.values()
        ),
        _entropy(energy),
        (spectrum.cumsum(axis=-1) >= 0.95).argmax(axis=-1) / 2,
    ]
    return np.column_stack([*columns, log_power(epochs), _density(energy)])


def _energy(epochs: Floats) -> Floats:
    """The energy in each half Hz, summed over half-overlapping frames of two seconds."""
    seconds = epochs.reshape(len(epochs), -1, RATE)
    frames = np.zeros((len(epochs), seconds.shape[1] + 1, 2 * RATE))
    np.multiply(seconds, _TAPER[:RATE], out=frames[:, 1:, :RATE])
    np.multiply(seconds, _TAPER[RATE:], out=frames[:, :-1, RATE:])
    parts = np.fft.rfft(frames).view(float)
    energy = np.einsum("efb,efb->eb", parts, parts)
    return energy[:, ::2] + energy[:, 1::2]


def _density(energy: Floats) -> Floats:
    return energy[:, : len(_HALF_HZ)] * 2 / (RATE * _TAPER @ _TAPER * EPOCH_SECONDS)


def _variance(values: Floats) -> Floats:
    count = values.shape[-1]
    return np.vecdot(values, values) / count - (np.add.reduce(values, -1) / count) ** 2


def _total(energy: Floats) -> Floats:
    return np.maximum(energy.sum(axis=-1), 1e-30)


def _entropy(energy: Floats) -> Floats:
    """The Shannon entropy of each row, normalised to sum to 1."""
    total = _total(energy)
    return np.log(total) - np.vecdot(energy, np.log(energy + 1e-300)) / total


def with_samples(describer: EpochDescriber) -> EpochDescriber:
    """Extend a describer to append the epoch's samples to its features."""
    samples = (f"sample {number}" for number in range(EPOCH_SECONDS * describer.rate))
    return EpochDescriber(
        (*describer.names, *samples),
        describer.rate,
        lambda epochs: np.hstack([describer.describe(epochs), epochs]),
        describer.unrepaired,
    )


STAGING = EpochDescriber(STAGER_NAMES, RATE, stager_features)
SPECTRUM = EpochDescriber(_HALF_HZ, RATE, lambda epochs: _density(_energy(epochs)))
WITH_SPECTRUM = EpochDescriber((*STAGER_NAMES, *_HALF_HZ), RATE, _with_spectrum, SPECTRUM)
