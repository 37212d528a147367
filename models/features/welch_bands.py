"""Five bands of an epoch's median spectrum, the spindle band among them.

The median over frames passes over a blink or a K-complex, which the wavelet variances count.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.scored_night import NIGHT_BANDS

WELCH_BANDS = NIGHT_BANDS
LOG_POWER_NAMES = tuple(f"log_power_{band}" for band in WELCH_BANDS)
_RATE = 100
_FRAME = 400
_HZ = np.arange(121) * _RATE / _FRAME
_TAPER = np.hamming(_FRAME + 1)[:-1]
_MEDIAN_OVER_MEAN = sum((-1) ** n / (n + 1) for n in range(13))  # of noise's power, in 14 frames
# (bands, frequencies): the weights of the trapezoid rule within each band.
_TRAPEZOIDS = _HZ[1] * np.array(
    [
        np.heaviside(_HZ - low, 0.5) * np.heaviside(high - _HZ, 0.5)
        for low, high in WELCH_BANDS.values()
    ]
)


def log_power(epochs: Floats) -> Floats:
    """From (epochs, 3000) in µV at 100 Hz to (epochs, 5): the logarithm of each band's µV²."""
    frames = sliding_window_view(epochs, _FRAME, axis=-1)[:, :: _FRAME // 2]
    spectra = np.fft.rfft(frames * _TAPER)[..., : len(_HZ)]
    ordered = np.sort(np.abs(spectra), axis=1)
    median = (ordered[:, 6] ** 2 + ordered[:, 7] ** 2) / 2
    return _log_areas(median * 2 / (_RATE * _TAPER @ _TAPER * _MEDIAN_OVER_MEAN))


def log_power_of_spectra(hz: Floats, densities: Floats) -> Floats:
    """The same from (epochs, frequencies) in µV²/Hz. Beyond `hz`, its end values hold."""
    return _log_areas(np.array([np.interp(_HZ, hz, density) for density in densities]))


def _log_areas(densities: Floats) -> Floats:
    return np.log(np.maximum(np.vecdot(densities[:, None], _TRAPEZOIDS), 1e-12))
