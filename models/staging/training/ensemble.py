"""Trains stagers: several networks from different seeds, packed into a model file."""

import importlib.util
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from joblib import Parallel, delayed, parallel_config

from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.models.staging.inputs import NetworkInputs
from hypnostream.models.staging.stager import KIND
from hypnostream.models.staging.training.card import describe
from hypnostream.models.staging.training.data import Night
from hypnostream.models.staging.training.sequences import PART_EPOCHS
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

Progress: TypeAlias = Callable[[Iterable[Any], int], Iterable[Any]]
"""Passes on so many items, showing how far it has come."""


@dataclass(frozen=True)
class Recipe:
    members: int = 4
    steps: int = 2500
    seed: int = 0

    @classmethod
    def of(cls, file: ModelFile) -> Self:
        try:
            return cls(**{key: int(value) for key, value in file.card.get("recipe", {}).items()})
        except (AttributeError, TypeError, ValueError):
            raise damaged(file.name) from None


def train_stagers(
    training_sets: Sequence[Sequence[Night]],
    awake: Sequence[Floats],
    recipe: Recipe,
    *,
    jobs: int = 1,
    progress: Progress = lambda items, _: items,
) -> list[ModelFile]:
    """A stager for each set of nights."""
    if importlib.util.find_spec("torch") is None:
        raise InputError(
            'Training the stager\'s network needs PyTorch. Run pip install ".[train]" in the '
            "Hypnostream folder, or choose a --method such as svm."
        )
    from hypnostream.models.staging.training.fit import fit_member

    standards = [_standard(nights) for nights in training_sets]
    tasks = [
        delayed(fit_member)(nights, awake, standard, recipe.steps, 1000 * recipe.seed + member)
        for nights, standard in zip(training_sets, standards, strict=True)
        for member in range(recipe.members)
    ]
    with parallel_config("loky", inner_max_num_threads=1):
        fitted = list(progress(Parallel(jobs, return_as="generator")(tasks), len(tasks)))

    files = []
    for nights, (mean, scale) in zip(training_sets, standards, strict=True):
        members, fitted = fitted[: recipe.members], fitted[recipe.members :]
        weights = {name: np.array([m[name] for m in members], np.float16) for name in members[0]}
        card = describe(nights, with_awake=bool(awake)) | {"recipe": asdict(recipe)}
        files.append(ModelFile(KIND, KIND, card, {"mean": mean, "scale": scale, **weights}))
    return files


def _standard(nights: Sequence[Night]) -> tuple[Floats, Floats]:
    if not any(len(night.stages) >= 2 * PART_EPOCHS and max(night.stages) >= 0 for night in nights):
        raise InputError(f"Training needs scored nights of {2 * PART_EPOCHS} epochs or more.")
    inputs = np.concatenate([NetworkInputs().push(night.features) for night in nights])
    return inputs.mean(axis=0), inputs.std(axis=0) + 1e-6
