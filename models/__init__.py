"""Models that plug into the pipeline, and the papers' methods as scikit-learn estimators.

The estimators are imported on first use, so that the monitor does not wait for scikit-learn.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hypnostream.models.estimators.arrls import ARRLS
    from hypnostream.models.estimators.gelm import GELM
    from hypnostream.models.estimators.rlsr import GRLSR, RLSR
    from hypnostream.models.estimators.tca import JDA, TCA
    from hypnostream.models.estimators.tlda import TLDA
    from hypnostream.models.estimators.transfer_svm import TransferSVM
    from hypnostream.models.selectors.information import CIFE, JMI, MIFS, MIM, MRMR
    from hypnostream.models.selectors.plausibility import KISS, XQDA, PlausibilityScore
    from hypnostream.models.selectors.univariate import EnergyChange, FisherScore, ReliefF
    from hypnostream.models.transformers.cleaning import (
        AverageReference,
        BlinkRemoval,
        NeighbourInterpolation,
    )
    from hypnostream.models.transformers.features import BandFeatures, WenFeatures, ZhangFeatures
    from hypnostream.models.transformers.smoothing import LDS, MovingAverage, StageCorrection

__all__ = [
    "ARRLS",
    "CIFE",
    "GELM",
    "GRLSR",
    "JDA",
    "JMI",
    "KISS",
    "LDS",
    "MIFS",
    "MIM",
    "MRMR",
    "RLSR",
    "TCA",
    "TLDA",
    "XQDA",
    "AverageReference",
    "BandFeatures",
    "BlinkRemoval",
    "EnergyChange",
    "FisherScore",
    "MovingAverage",
    "NeighbourInterpolation",
    "PlausibilityScore",
    "ReliefF",
    "StageCorrection",
    "TransferSVM",
    "WenFeatures",
    "ZhangFeatures",
]  # fmt: skip

_HOMES = {
    "estimators": ("arrls", "gelm", "rlsr", "tca", "tlda", "transfer_svm"),
    "selectors": ("information", "plausibility", "univariate"),
    "transformers": ("cleaning", "features", "smoothing"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for folder, files in _HOMES.items() if name in __all__ else ():
            for file in files:
                if hasattr(module := import_module(f"{__name__}.{folder}.{file}"), name):
                    return getattr(module, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
