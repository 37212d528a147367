"""The smoothed pseudo Wigner-Ville distribution."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal

from hypnostream.streamer.arrays import Floats

_LAGS, _HOP = 64, 16


def wigner_ville(samples: Floats) -> Floats:
    """(times, 128 frequencies from 0 to half the rate), a time for every sixteenth sample.

    Hamming windows smooth it over 33 samples, and over lags of up to 63 samples either way.
    """
    analytic = np.pad(signal.hilbert(samples), _LAGS - 1)
    around = sliding_window_view(analytic, 2 * _LAGS - 1)
    products = around[:, _LAGS - 1 :] * around[:, _LAGS - 1 :: -1].conj()
    in_time, in_lag = np.hamming(2 * _HOP + 1), np.hamming(2 * _LAGS - 1)[_LAGS - 1 :]
    smoothed = sliding_window_view(products, len(in_time), axis=0)[::_HOP] @ in_time
    return fft.hfft(smoothed * in_lag, 2 * _LAGS) / in_time.sum()
