"""Selects the seconds that a sleep-quality model may use, and gives their spectra."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from statistics import fmean

import numpy as np

from hypnostream.models.quality.levels import TOP_HZ
from hypnostream.models.quality.model import QualityModel
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.signal.check import Signal
from hypnostream.streamer.signal.seconds import Seconds
from hypnostream.streamer.signal.spectrum import BANDS, psd

LEAST_CLEAN_S = 60
_LEAST_GOOD = 0.9  # of the channels: all of a headband's, and most of a cap's
# The signal check must let slow waves and a night's movements pass. Someone who sits awake and
# still exceeds these only through a loose electrode. They are µV RMS, at 1-40 and 13-30 Hz.
_MAX_RMS_UV = 130.0
_MAX_BETA_RMS_UV = 22.0
_HZ = np.arange(BANDS["gamma"][1] + 1)
_LOUDNESS = np.array(
    [((_HZ >= 1) & (_HZ <= 40)) / _MAX_RMS_UV**2, ((_HZ >= 13) & (_HZ <= 30)) / _MAX_BETA_RMS_UV**2]
)
_NEAR_EYES = ("Fp1", "Fp2", "Fpz", "AF7", "AF8", "TP9", "TP10")
# A blink or a movement shows as a burst of 1-3 Hz power, in µV².
_BURST_RATIO = 8.0
_CERTAIN_BURST = 1500.0
# Blinks were dropped from the eyes-open training data, and nothing from the eyes-closed.
_LEAST_BURST = {"open": 60.0, "closed": 250.0}


@dataclass(frozen=True, eq=False)
class Second:
    end: int
    faults: dict[str, Signal]  # of the electrodes in use
    has_contact: bool
    spectra: Floats | None  # (channels, Hz), NaN for a bad channel; None unless the second is clean


def contact_while_awake(seconds: Seconds) -> Integers:
    """The signal check's (seconds, channels), made stricter."""
    is_loud = np.vecdot(seconds.psd[..., None, :], _LOUDNESS) > 1
    if not np.count_nonzero(is_loud):
        return seconds.signal
    return np.where(is_loud.any(axis=-1), Signal.NOISE, seconds.signal)


class CleanSeconds:
    def __init__(self, model: QualityModel, channels: Sequence[str]) -> None:
        self._reference = channels.index(model.reference) if model.reference in channels else None
        self._is_averaged = model.reference == "average"
        self._least_burst = _LEAST_BURST[model.eyes]
        self._names = model.channels
        self._rows = np.array([channels.index(name) for name in model.channels])
        near = [index for index, name in enumerate(model.channels) if name in _NEAR_EYES]
        self._watched = near or list(range(len(self._rows)))
        self._recent: deque[float] = deque(maxlen=30)

    def push(self, seconds: Seconds) -> Iterator[Second]:
        for index, signal in enumerate(contact_while_awake(seconds)):
            verdicts = signal[self._rows].tolist()
            bad = [row for row, verdict in enumerate(verdicts) if verdict]
            faults = {self._names[row]: Signal(verdicts[row]) for row in bad}
            has_contact = (len(verdicts) - len(bad)) / len(verdicts) >= _LEAST_GOOD
            # An electrode that the amplifier itself uses as its reference is rightly flat.
            if self._reference is not None and signal[self._reference] not in (0, Signal.FLAT):
                faults["FCz"] = Signal(signal[self._reference])
                has_contact = False
            spectra = self._spectra(seconds, index, bad) if has_contact else None
            if spectra is not None and self._is_burst(spectra):
                spectra = None
            yield Second(seconds.start + index + 1, faults, has_contact, spectra)

    def _spectra(self, seconds: Seconds, index: int, bad: list[int]) -> Floats:
        if self._reference is None and not self._is_averaged:
            density = seconds.psd[index].take(self._rows, axis=0)
        else:
            windows = seconds.windows[index]
            used = windows[self._rows]
            if self._is_averaged:
                density = psd(used - np.delete(used, bad, axis=0).mean(axis=0))
            else:
                density = psd(used - windows[self._reference])
        if bad:
            density[bad] = np.nan
        return density[:, : TOP_HZ + 1]

    def _is_burst(self, spectra: Floats) -> bool:
        slow = np.add.reduce(spectra[:, 1:4], 1).tolist()
        watched = [slow[row] for row in self._watched if not math.isnan(slow[row])]
        power = fmean(watched or filterfalse(math.isnan, slow))
        self._recent.append(power)
        usual = sorted(self._recent)[len(self._recent) * 3 // 10]
        return power > min(max(_BURST_RATIO * usual, self._least_burst), _CERTAIN_BURST)
