"""Finds blinks by independent component analysis, which needs the recording beforehand."""

import warnings
from collections.abc import Sequence

import numpy as np
from scipy import signal, stats
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

_ABOVE_EYES = ("Fp1", "Fpz", "Fp2", "AF7", "AF8", "AF3", "AF4")
_LEAST_CHANNELS = 8
_LEAST_S = 30
_MOST_COMPONENTS = 20
_LEAST_KURTOSIS = 3.0
_LEAST_CORRELATION = 0.6
_LEAST_PEAK_UV = 50.0


def blink_removal(samples: Floats, channels: Sequence[str], rate: float) -> Floats:
    """A matrix that takes the blinks out of (channels, samples), or leaves it as it is.

    A component is a blink if it is largest above the eyes, follows the signal there, comes in
    rare bursts, and reaches 50 µV.
    """
    frontal = [row for row, name in enumerate(channels) if name in _ABOVE_EYES]
    if len(channels) < _LEAST_CHANNELS or not frontal or samples.shape[1] < _LEAST_S * rate:
        raise InputError(
            f"ICA needs {_LEAST_S} s in which {_LEAST_CHANNELS} or more channels are all good, one "
            "of them above the eyes (such as Fp1). Add --interpolate, or leave out --ica."
        )
    band = signal.butter(2, (1, 40), "bandpass", fs=rate, output="sos")
    rows = signal.sosfiltfilt(band, samples).T[:: max(int(rate // 100), 1)]
    rank = np.linalg.matrix_rank(np.cov(rows.T), rtol=1e-7, hermitian=True)
    ica = FastICA(min(int(rank), _MOST_COMPONENTS), max_iter=300, random_state=0)
    with warnings.catch_warnings():
        # Gaussian components never settle, and a blink is the first that does.
        warnings.simplefilter("ignore", ConvergenceWarning)
        sources = ica.fit_transform(rows)
    sizes = np.abs(ica.mixing_)
    following = np.corrcoef(rows[:, frontal].mean(axis=1), sources.T)[0, 1:]
    blinks = (
        np.isin(sizes.argmax(axis=0), frontal)
        & (np.abs(following) > _LEAST_CORRELATION)
        & (stats.kurtosis(sources) > _LEAST_KURTOSIS)
        & (np.abs(sources).max(axis=0) * sizes.max(axis=0) > _LEAST_PEAK_UV)
    )
    return np.eye(len(channels)) - ica.mixing_[:, blinks] @ ica.components_[blinks]
