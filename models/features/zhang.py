"""The 77 features and the wavelet denoising of Zhang et al., 2021, in the order of its table II.

The paper names the features and leaves their formulas to others; docs/methods.md has our reading.
"""

import math
from itertools import combinations

import numpy as np
import pywt
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal, stats
from scipy.special import entr

from hypnostream.models.features.epoch_features import EpochDescriber
from hypnostream.streamer.arrays import Floats

_LAGS = 64
_HOP = 16

RATE = 128
_RHYTHMS = {
    "delta": (0.5, 4), "theta": (4, 8), "alpha": (8, 12), "sigma": (12, 16), "beta": (16, 30),
    "gamma": (30, 40),
}  # fmt: skip
_LEVELS = ("d1", "d2", "d3", "d4", "a4")
_IMAGES = {
    "delta": (0.5, 4),
    "theta": (4, 8),
    "alpha": (8, 12),
    "beta": (12, 30),
    "gamma": (30, 50),
}
_EDGES = {"wide": (0.5, 50), "narrow": (8, 16)}
_IN_TIME = (
    "minimum maximum mean mode quartile_1 quartile_2 quartile_3 range sd variance variation "
    "skewness kurtosis zero_crossings"
)
NAMES = (
    *(f"relative_{band}" for band in _RHYTHMS),
    *(f"{a}_over_{b}" for a, b in combinations(_RHYTHMS, 2)),
    *(f"{level}_{each}" for each in ("size", "power", "sd") for level in _LEVELS[1:]),
    *(f"{_LEVELS[i + 1]}_over_{_LEVELS[i]}" for i in range(4)),
    *(f"image_{band}_{each}" for each in ("peak", "spread", "aspect") for band in _IMAGES),
    *_IN_TIME.split(),
    *(f"edge_{band}_{each}" for band in _EDGES for each in ("50", "95", "gap")),
    *(f"{kind}_entropy" for kind in ("sample", "permutation", "approximate", "spectral")),
    "fractal_dimension",
)
_TINY = 1e-9  # denoising can leave a band empty


def wigner_ville(samples: Floats) -> Floats:
    """(times, 128 frequencies from 0 to half the rate), a time for every sixteenth sample.

    Hamming windows smooth it over 33 samples, and over lags of up to 63 samples either way.
    """
    analytic = np.pad(signal.hilbert(samples), _LAGS - 1)
    around = sliding_window_view(analytic, 2 * _LAGS - 1)
    products = around[:, _LAGS - 1 :] * around[:, _LAGS - 1 :: -1].conj()
    in_time = np.hamming(2 * _HOP + 1)
    in_lag = np.hamming(2 * _LAGS - 1)[_LAGS - 1 :]
    smoothed = sliding_window_view(products, len(in_time), axis=0)[::_HOP] @ in_time
    return fft.hfft(smoothed * in_lag, 2 * _LAGS) / in_time.sum()


def entropy_of(weights: Floats) -> float:
    """The Shannon entropy in nats of weights, normalised to sum to 1."""
    return float(entr(weights / max(weights.sum(), 1e-30)).sum())


def template_entropies(samples: Floats) -> tuple[float, float]:
    """Sample and approximate entropy, for runs of two samples that match within 0.2 SD."""
    order = np.sort(samples)
    reach = 0.2 * samples.std()
    ranks = np.searchsorted(order, samples).astype(np.uint16)
    low = np.searchsorted(order, samples - reach).astype(np.uint16)
    high = np.searchsorted(order, samples + reach, "right").astype(np.uint16)
    # A rank below `low` wraps round to a large number. Ranks are much faster than distances.
    close = ranks - low[:, None] < (high - low)[:, None]
    pairs = close[:-1, :-1] & close[1:, 1:]
    two, three = (
        np.bitwise_count(np.packbits(matches, axis=1)).sum(axis=1)
        for matches in (pairs, pairs[:-1, :-1] & close[2:, 2:])
    )
    approximate = np.log(two / len(two)).mean() - np.log(three / len(three)).mean()
    # Sample entropy counts no match of a run with itself, nor the last run, which cannot grow.
    shorter = int(two[:-1].sum()) - (int(two[-1]) - 1) - len(three)
    longer = int(three.sum()) - len(three)
    return math.log(max(shorter, 1) / max(longer, 1)), float(approximate)


def permutation_entropy(samples: Floats) -> float:
    """The permutation entropy of order 3, in nats."""
    a = samples[:-2]
    b = samples[1:-1]
    c = samples[2:]
    return entropy_of(np.bincount((a > b) + 2 * (b > c) + 4 * (a > c)).astype(float))


def petrosian_dimension(samples: Floats) -> float:
    count = len(samples)
    turns = np.count_nonzero(np.diff(np.signbit(np.diff(samples))))
    return math.log(count) / (math.log(count) + math.log(count / (count + 0.4 * turns)))


def denoise(epochs: Floats) -> Floats:
    """Drop what is below 0.5 and above 40 Hz from (epochs, samples) at 128 Hz, then shrink.

    Seven db4 levels are soft-thresholded at σ√(2 ln n), with σ from the finest level's median.
    """
    slowest, *levels = pywt.wavedec(epochs, "db4", level=7, axis=-1)
    noise = np.median(np.abs(levels[-1]), axis=-1, keepdims=True) / 0.6745
    threshold = noise * np.sqrt(2 * np.log(epochs.shape[-1]))
    # The finest level spans 32 to 64 Hz. Two more splits isolate its lowest quarter.
    packet = pywt.WaveletPacket(levels[-1], "db4", maxlevel=2, axis=-1)
    for path in ("aa", "ad", "dd"):
        packet[path].data = np.zeros_like(packet[path].data)
    levels[-1] = packet.reconstruct(update=False)
    shrunk = [np.sign(level) * np.maximum(np.abs(level) - threshold, 0) for level in levels]
    return pywt.waverec([np.zeros_like(slowest), *shrunk], "db4", axis=-1)[..., : epochs.shape[-1]]


def features_77(epochs: Floats) -> Floats:
    """From (epochs, samples) in µV at 128 Hz to (epochs, 77), without denoising."""
    return np.array([_describe(epoch) for epoch in epochs])


def _describe(samples: Floats) -> list[float]:
    if np.ptp(samples) < _TINY:
        return [np.nan] * len(NAMES)
    hz, density = signal.welch(samples, RATE, nperseg=4 * RATE)

    def between(low: float, high: float) -> Floats:
        return np.where((low <= hz) & (hz < high), density, 0)

    shares = [between(*band).sum() / between(0.5, 40).sum() + _TINY for band in _RHYTHMS.values()]
    edges = []
    for band in _EDGES.values():
        running = between(*band).cumsum()
        half, most = hz[np.searchsorted(running, np.array([0.5, 0.95]) * running[-1])]
        edges += [half, most, most - half]
    sample, approximate = template_entropies(samples)
    return [
        *shares,
        *(a / b for a, b in combinations(shares, 2)),
        *_of_wavelets(samples),
        *_of_images(samples),
        *_in_time(samples),
        *edges,
        sample,
        permutation_entropy(samples),
        approximate,
        entropy_of(density),
        petrosian_dimension(samples),
    ]


def _of_wavelets(samples: Floats) -> list[float]:
    levels = pywt.wavedec(samples, "db4", level=4)[::-1]
    sizes = np.array([np.abs(level).mean() for level in levels]) + _TINY
    return [
        *sizes[1:],
        *(np.mean(level**2) + _TINY for level in levels[1:]),
        *(level.std() + _TINY for level in levels[1:]),
        *sizes[1:] / sizes[:-1],
    ]


def _of_images(samples: Floats) -> list[float]:
    """The histogram of each band's part of the distribution, drawn in 256 greys."""
    image = np.abs(wigner_ville(samples))
    greys = np.round(255 * image / image.max()).astype(int)
    parts = [greys[:, int(2 * low) : 2 * high].ravel() for low, high in _IMAGES.values()]
    peaks = [int(np.bincount(part).max()) for part in parts]
    aspects = [(np.ptp(part) + 1) / peak for part, peak in zip(parts, peaks, strict=True)]
    return [*peaks, *(part.std() for part in parts), *aspects]


def _in_time(samples: Floats) -> list[float]:
    return [
        samples.min(),
        samples.max(),
        samples.mean(),
        float(stats.mode(samples.round()).mode),
        *np.quantile(samples, [0.25, 0.5, 0.75]),
        np.ptp(samples),
        samples.std(),
        samples.var(),
        samples.std() / np.abs(samples).mean(),
        float(stats.skew(samples)),
        float(stats.kurtosis(samples, fisher=False)),
        int(np.count_nonzero(np.diff(np.signbit(samples)))),
    ]


DENOISED = EpochDescriber(NAMES, RATE, lambda epochs: features_77(denoise(epochs)))
