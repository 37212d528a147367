"""The A7 spindle detector: Lacourse et al., J Neurosci Methods 316, 2019.

Its measures and limits are the published ones. To be causal, its baseline is the 30 s before,
in any stage, and not the nearest 30 s of N2.
"""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.models.events.waves import RATE, Found, band
from hypnostream.streamer.arrays import Floats, Mask

BASELINE_S = 30
_LEAST_BASELINE_S = 5
_STEP = RATE // 10
_STEPS_A_WINDOW = 3
_STEPS_A_SECOND = 10
_WINDOW = _STEP * _STEPS_A_WINDOW
_POWER = 1.25
_SHARE_Z = 1.6
_COVARIANCE_Z = 1.3
_CORRELATION = 0.69
_SHORTEST, _LONGEST = 3, 25  # in steps
_USUAL = 0.1, 0.9  # the baseline leaves out its lowest and its highest tenth
_SIGMA_BINS, _ALL_BINS = slice(22, 33), slice(9, 61)  # of half a Hz: 11 to 16, and 4.5 to 30


def spindles(samples: Floats, is_good: Mask) -> Iterator[Found]:
    """Find spindles in samples in µV at 100 Hz.

    `is_good` marks each second, and the first `BASELINE_S` seconds serve only as a baseline.
    """
    in_band = band(samples, 11, 16)
    broad = _windows(band(samples, 0, 30))
    sigma = _windows(in_band)
    power = np.vecdot(sigma, sigma) / _WINDOW
    broad, sigma = (each - each.mean(axis=1, keepdims=True) for each in (broad, sigma))
    product = np.vecdot(broad, sigma)
    correlation = product / (np.sqrt(np.vecdot(broad, broad) * np.vecdot(sigma, sigma)) + 1e-9)
    covariance_z = _z_scores(np.log10(np.maximum(product / (_WINDOW - 1), 0) + 1), is_good)
    spectra = np.abs(np.fft.rfft(broad * np.hanning(_WINDOW), 2 * RATE)) ** 2 + 1e-9
    share = spectra[:, _SIGMA_BINS].sum(axis=1) / spectra[:, _ALL_BINS].sum(axis=1)
    share_z = _z_scores(np.log10(share), is_good)

    is_raised = (_by_step(power) > 10**_POWER) & (_by_step(covariance_z) > _COVARIANCE_Z)
    is_clear = (_by_step(share_z) > _SHARE_Z) & (_by_step(correlation) > _CORRELATION)
    edges = np.flatnonzero(np.diff(is_raised, prepend=False, append=False)).tolist()
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        if _SHORTEST <= stop - first <= _LONGEST and is_clear[first:stop].any():
            begins = first * _STEP
            ends = stop * _STEP
            spindle = in_band[begins:ends]
            peak = begins + int(np.abs(spindle).argmax())
            size = float(np.ptp(spindle))
            yield Found(begins, ends, ends + _WINDOW, size, peak, _frequency(spindle))


def _frequency(spindle: Floats) -> float:
    """The centroid of its power spectrum, in Hz."""
    size = 4 * RATE
    power = np.abs(np.fft.rfft(spindle * np.hanning(len(spindle)), size)) ** 2
    return float(np.average(np.fft.rfftfreq(size, 1 / RATE), weights=power))


def _windows(samples: Floats) -> Floats:
    """The 0.3 s up to the end of each step."""
    return sliding_window_view(np.pad(samples, (_WINDOW - _STEP, 0)), _WINDOW)[::_STEP]


def _by_step(values: Floats) -> Floats:
    """The mean over the windows that cover a step. The last two steps have yet to get theirs."""
    return sliding_window_view(values, _STEPS_A_WINDOW).mean(axis=1)


def _z_scores(values: Floats, is_good: Mask) -> Floats:
    """Each second's windows against the good seconds before it. NaN where those are too few."""
    seconds = values.reshape(-1, _STEPS_A_SECOND)
    sound = np.where(is_good[:, None], seconds, np.nan).ravel()
    before = sliding_window_view(sound, BASELINE_S * _STEPS_A_SECOND)[:-1:_STEPS_A_SECOND]
    ranked = np.sort(before)
    ranks = np.arange(before.shape[1])
    count = np.count_nonzero(~np.isnan(before), axis=1)[:, None]
    is_usual = (ranks >= _USUAL[0] * count) & (ranks < _USUAL[1] * count)
    kept = np.where(count >= _LEAST_BASELINE_S * _STEPS_A_SECOND, is_usual.sum(1)[:, None], np.nan)
    mean = np.where(is_usual, ranked, 0).sum(axis=1, keepdims=True) / kept
    variance = np.where(is_usual, (ranked - mean) ** 2, 0).sum(axis=1, keepdims=True) / kept
    scores = (seconds[BASELINE_S:] - mean) / (np.sqrt(variance) + 1e-9)
    return np.r_[np.full(BASELINE_S * _STEPS_A_SECOND, np.nan), scores.ravel()]
