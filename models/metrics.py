"""How well predicted stages agree with a scorer's."""

from dataclasses import dataclass

import numpy as np
from sklearn.metrics import cohen_kappa_score, confusion_matrix, f1_score

from hypnostream.streamer.arrays import Floats, Integers


@dataclass(frozen=True)
class Agreement:
    epochs: int
    accuracy: float
    kappa: float
    macro_f1: float
    calibration_error: float
    f1: list[float]  # of each class
    confusion: list[list[int]]  # rows are the scorer's classes


def agreement(labels: Integers, probabilities: Floats) -> Agreement:
    """Compare class numbers with (epochs, classes). Label -1 and NaN rows are left out."""
    known = (labels >= 0) & ~np.isnan(probabilities[:, 0])
    labels, probabilities = labels[known], probabilities[known]
    predicted, classes = probabilities.argmax(axis=1), range(probabilities.shape[1])
    f1 = f1_score(labels, predicted, labels=classes, average=None, zero_division=0)
    return Agreement(
        epochs=len(labels),
        accuracy=round(float(np.mean(predicted == labels)), 3),
        kappa=round(float(cohen_kappa_score(labels, predicted)), 3),
        macro_f1=round(float(f1.mean()), 3),
        calibration_error=round(
            calibration_error(probabilities.max(axis=1), predicted == labels), 3
        ),
        f1=f1.round(3).tolist(),
        confusion=confusion_matrix(labels, predicted, labels=classes).tolist(),
    )


def calibration_error(confidence: Floats, correct: Floats, bins: int = 15) -> float:
    """The mean distance between confidence and accuracy, over equal bins of confidence."""
    which = np.minimum((confidence * bins).astype(int), bins - 1)
    return float(np.abs(np.bincount(which, confidence - correct)).sum() / len(confidence))
