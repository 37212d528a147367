"""Band power, DE and its smoothing, for every second."""

import numpy as np

from hypnostream.streamer.messages import Bands, Message
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.smoothing import KalmanSmoother
from hypnostream.streamer.signal.spectrum import BANDS, band_power, differential_entropy

_NAMES = [str(verdict) for verdict in Signal]


class BandMeter:
    """Makes a `bands` message for each second."""

    def __init__(self, n_channels: int) -> None:
        self._smoother = KalmanSmoother((n_channels, len(BANDS)))

    def push(self, seconds: Seconds) -> list[Message]:
        power = band_power(seconds.psd)
        de = differential_entropy(power)
        features = [power, de, self._smoother.push(de)]
        if not seconds.are_all_good:
            features = [np.where(np.isnan(each), np.array(None), each) for each in features]
        rows = zip(*[each.tolist() for each in features], seconds.signal.tolist(), strict=True)
        return [
            Bands(
                t=float(t), power=power, de=de, de_smooth=smooth, signal=[_NAMES[i] for i in signal]
            )
            for t, (power, de, smooth, signal) in enumerate(rows, seconds.start + 1)
        ]
