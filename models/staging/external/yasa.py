"""YASA's stager for one EEG channel: Vallat and Walker, eLife 10, e70092, 2021."""

import warnings

import mne
import numpy as np
import yasa

from hypnostream.models.features.epoch_features import RATE
from hypnostream.streamer.arrays import Floats

_ITS_STAGES = ["WAKE", "N1", "N2", "N3", "REM"]
_LEAST_EPOCHS = 10  # on fewer, YASA warns that it is unreliable


class Yasa:
    """YASA's stager. It compares each epoch with the whole night, so it cannot run live."""

    def stage_night(self, epochs: Floats) -> Floats:
        found = np.full((len(epochs), len(_ITS_STAGES)), np.nan)
        usable = ~np.isnan(epochs[:, 0])
        if usable.sum() < _LEAST_EPOCHS:
            return found
        info = mne.create_info(["EEG"], RATE, "eeg")
        raw = mne.io.RawArray(1e-6 * epochs[usable].reshape(1, -1), info, verbose=False)
        with warnings.catch_warnings(action="ignore"):  # that an older scikit-learn saved it
            found[usable] = yasa.SleepStaging(raw, "EEG").predict().proba[_ITS_STAGES]
        return found
