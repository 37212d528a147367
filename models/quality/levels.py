"""The features of waking EEG: theta, alpha and beta levels, as the training data define them."""

import numpy as np

from hypnostream.streamer.arrays import Floats

CHECK_BANDS = {"theta": (4, 7), "alpha": (8, 12), "beta": (13, 30)}
"""In Hz, edges included. Alpha and beta meet lower than in the `bands` message."""

TOP_HZ = 45


def band_levels(spectra: Floats) -> Floats:
    """From (..., channels, Hz) in µV²/Hz to (..., 3) in dB, over the channels that are not NaN.

    The spectra must be means of power over time. A mean of logarithms, such as DE, is lower.
    """
    decibels = 10 * np.log10(np.maximum(spectra, 1e-12))
    levels = [np.nanmean(decibels[..., a : b + 1], axis=(-2, -1)) for a, b in CHECK_BANDS.values()]
    return np.stack(levels, axis=-1)


def channel_levels(spectra: Floats) -> Floats:
    """The band levels of each channel, as (..., channels, 3). NaN for a channel that is NaN."""
    decibels = 10 * np.log10(np.maximum(spectra, 1e-12))
    return np.stack([decibels[..., a : b + 1].mean(axis=-1) for a, b in CHECK_BANDS.values()], -1)
