"""A trained classifier: from rows of features to the probability of each class, and its file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy.special import softmax

from hypnostream.models.classifier.layers import Layer, run_layers
from hypnostream.models.evaluation.pooling import Tested
from hypnostream.models.evaluation.table import Table
from hypnostream.models.hmm import StageFilter, StageHmm
from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.streamer.arrays import Floats, Integers
from hypnostream.streamer.errors import InputError

KIND = "classifier"
N_PREPARING = 2  # the first layers, which take logarithms and standardise
LEAST_USABLE = 2 / 3 - 1e-9  # of an epoch, which is 20 s
_LEAST_PROBABILITY = 1e-9


@dataclass(frozen=True, eq=False)
class Classifier:
    columns: tuple[str, ...]
    classes: tuple[str, ...]
    layers: list[Layer]
    reach: float  # the standardised size beyond which a row is unlike anything trained on
    temperature: float = 1.0  # divides the scores, to calibrate the probabilities
    chain: StageHmm | None = None

    def scores(self, values: Floats) -> Floats:
        """From (rows, columns) to (rows, classes). NaN for a row with NaN or beyond reach."""
        rows = run_layers(self.layers[:N_PREPARING], values)
        known = standardised_size(rows) <= self.reach
        scores = np.full((len(rows), len(self.classes)), np.nan)
        if known.any():
            scores[known] = run_layers(self.layers[N_PREPARING:], rows[known])
        return scores

    def probabilities(self, values: Floats) -> Floats:
        return np.maximum(
            softmax(self.scores(values) / self.temperature, axis=1), _LEAST_PROBABILITY
        )

    def test(self, table: Table, *, look_ahead: bool = False) -> Tested:
        """Predict each epoch as the monitor would: the mean over its rows, then the correction."""
        if absent := [name for name in self.columns if name not in table.columns]:
            raise InputError(
                f"The table has no column {absent[0]}. Make it as the model's was made."
            )
        rows = self.probabilities(table.with_named(self.columns).values)
        starts = table.epoch_starts
        answered = ~np.isnan(rows[:, :1])
        counts = np.add.reduceat(answered, starts, dtype=int)
        is_enough = counts >= LEAST_USABLE * np.diff(starts, append=len(table)).max()
        means = np.add.reduceat(np.nan_to_num(rows), starts) / np.where(is_enough, counts, np.nan)
        epochs = table[starts]
        for recording in np.unique(epochs.recordings) if self.chain else ():
            own = epochs.recordings == recording
            means[own] = self._corrected(means[own], epochs.epochs[own], look_ahead)
        return epochs, means

    def _corrected(self, probabilities: Floats, epochs: Integers, look_ahead: bool) -> Floats:
        assert self.chain
        places = np.cumsum(np.diff(epochs, prepend=epochs[0]).clip(0, 1000))
        night = np.full((places[-1] + 1, len(self.classes)), np.nan)
        night[places] = probabilities
        forward = StageFilter(self.chain).push(night)
        return (self.chain.look_back(forward) if look_ahead else forward)[places]

    def to_file(self, name: str, card: Mapping[str, Any]) -> ModelFile:
        arrays = {"reach": np.array(self.reach), "sharpness": np.array(1 / self.temperature)}
        if self.chain:
            arrays |= vars(self.chain)
        for index, (_, own) in enumerate(self.layers):
            arrays |= {f"{index}.{key}": array for key, array in own.items()}
        layout = {"columns": self.columns, "layers": [operation for operation, _ in self.layers]}
        return ModelFile(KIND, name, {**card, "classes": self.classes, "layout": layout}, arrays)

    @classmethod
    def from_file(cls, file: ModelFile) -> Self:
        def arrays_of(index: int) -> dict[str, Any]:
            prefix = f"{index}."
            return {k.removeprefix(prefix): v for k, v in arrays.items() if k.startswith(prefix)}

        arrays = file.arrays
        try:
            layout = file.card["layout"]
            found = cls(
                tuple(map(str, layout["columns"])),
                tuple(map(str, file.card["classes"])),
                [(operation, arrays_of(i)) for i, operation in enumerate(layout["layers"])],
                float(arrays["reach"]),
                1 / float(arrays["sharpness"]),
                StageHmm(arrays["prior"], arrays["transitions"]) if "prior" in arrays else None,
            )
            with np.errstate(all="ignore"):
                trial = run_layers(found.layers, np.ones((1, len(found.columns))))
                if found.chain:
                    StageFilter(found.chain).push(softmax(trial, axis=1))
            is_whole = all(np.isfinite(array).all() for array in arrays.values())
        except (KeyError, ValueError, TypeError, IndexError, ZeroDivisionError):
            raise damaged(file.name) from None
        if not is_whole or trial.shape != (1, len(found.classes)):
            raise damaged(file.name)
        return found


def standardised_size(rows: Floats) -> Floats:
    """The root mean square of each row."""
    return np.sqrt(np.mean(rows**2, axis=1))
