"""Corrects a sequence of stages with a hidden Markov model."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hypnostream.streamer.arrays import Floats, Integers


@dataclass(frozen=True, eq=False)
class StageHmm:
    prior: Floats
    transitions: Floats  # from the row's stage to the column's

    @classmethod
    def counted(cls, before: Integers, after: Integers, n_stages: int) -> Self:
        """From pairs of consecutive stages. One of each pair is added, so none is impossible."""
        counts = np.ones((n_stages, n_stages))
        known = (before >= 0) & (after >= 0)
        np.add.at(counts, (before[known], after[known]), 1)
        return cls(counts.sum(axis=0) / counts.sum(), counts / counts.sum(axis=1, keepdims=True))

    def look_back(self, forward: Floats) -> Floats:
        """From probabilities given the past, as (epochs, stages), to those given the whole night.

        A row of NaN stays one, and nothing is carried across it.
        """
        smoothed = forward.copy()
        for epoch in reversed(range(len(forward) - 1)):
            if not np.isnan(smoothed[epoch + 1, 0]):
                surprise = smoothed[epoch + 1] / (forward[epoch] @ self.transitions)
                smoothed[epoch] *= self.transitions @ surprise
        return smoothed


class StageFilter:
    """Weighs each epoch's own probabilities by what the epochs before it make likely."""

    def __init__(self, chain: StageHmm) -> None:
        self._chain = chain
        self._expected = chain.prior

    def push(self, probabilities: Floats) -> Floats:
        """Take consecutive (epochs, stages). A row of NaN stays one."""
        corrected = probabilities / self._chain.prior
        for row in corrected:
            if not np.isnan(row[0]):
                row *= self._expected
                row /= row.sum()
                self._expected = row
            self._expected = self._expected @ self._chain.transitions
        return corrected
