"""Features. Each row is a window of signal in µV."""

from typing import Literal

import numpy as np

from hypnostream.models.features import wen, zhang
from hypnostream.models.features.rows import band_features
from hypnostream.models.transformers.base import RowTransformer
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.results.hypnogram import EPOCH_SECONDS
from hypnostream.streamer.signal.epochs import resample_epochs
from hypnostream.streamer.stream import MIN_RATE


class BandFeatures(RowTransformer):
    """Five bands of each channel, from rows that hold a second of one channel after another.

    `psd` is the mean density in µV²/Hz (Wang et al., 2016), and `de` is ½ ln(2πe · power)
    (Zhang et al., 2017).

    Parameters:
        rate: of the samples, in Hz.
        kind: "de" or "psd".

    Wang, Zheng, Ma and Lu (2016). Measuring sleep quality from EEG with machine learning
    approaches. International Joint Conference on Neural Networks.

    Zhang, Zheng and Lu (2017). EEG-based sleep quality evaluation with deep transfer learning.
    International Conference on Neural Information Processing.
    """

    def __init__(self, rate: int, kind: Literal["de", "psd"] = "de") -> None:
        self.rate = rate
        self.kind = kind

    def _fit(self, X: Floats) -> None:
        if self.rate < MIN_RATE or X.shape[1] % self.rate or self.kind not in ("de", "psd"):
            raise ValueError(f"Pass de or psd, and whole seconds at {MIN_RATE} Hz or more.")

    def _transform(self, X: Floats) -> Floats:
        return band_features(self.kind, X.reshape(len(X), -1, self.rate))


class _OfEpochs(RowTransformer):
    def __init__(self, rate: float) -> None:
        self.rate = rate

    def _fit(self, X: Floats) -> None:
        if X.shape[1] != int(EPOCH_SECONDS * self.rate):
            raise ValueError(f"A row has {X.shape[1]} samples, not 30 s at {self.rate} Hz.")


class WenFeatures(_OfEpochs):
    """Of one night's consecutive 30 s epochs: the mean and SD of the size of four db4
    levels, and their means over the last 3, 5 and 7 epochs.

    Parameters:
        rate: of the samples, in Hz.

    Wen (2021). Sleep quality detection based on EEG signals using transfer support vector machine
    algorithm. Frontiers in Neuroscience 15, 670745. Its windows last 25 s, and its means 80 to 200
    s.
    """

    def _transform(self, X: Floats) -> Floats:
        moments = wen.wavelet_moments(resample_epochs(X, self.rate, wen.RATE))
        return wen.SlidingMeans().push(moments)

    def get_feature_names_out(self, input_features: object = None) -> Floats:
        return np.array(wen.NAMES, dtype=object)


class ZhangFeatures(_OfEpochs):
    """The 77 features of a 30 s epoch, after wavelet denoising.

    Parameters:
        rate: of the samples, in Hz.
        denoise: whether to denoise, as the paper does.

    Zhang, Jiang, Li, Wei, Guo, Huang and Xu (2021). Sleep staging using plausibility score: a novel
    feature selection method based on metric learning. IEEE Journal of Biomedical and Health
    Informatics. Table II.
    """

    def __init__(self, rate: float, *, denoise: bool = True) -> None:
        super().__init__(rate)
        self.denoise = denoise

    def _transform(self, X: Floats) -> Floats:
        epochs = resample_epochs(X, self.rate, zhang.RATE)
        return zhang.features_77(zhang.denoise(epochs) if self.denoise else epochs)

    def get_feature_names_out(self, input_features: object = None) -> Floats:
        return np.array(zhang.NAMES, dtype=object)
