"""Trains stagers: several networks from different seeds, packed into a model file."""

import importlib.util
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from itertools import islice
from typing import Any, Self, TypeAlias

import numpy as np
from joblib import parallel_config

from hypnostream.models.model_file import ModelFile, damaged
from hypnostream.models.parallel import in_processes
from hypnostream.models.staging.inputs import INPUTS_BY_FORMAT, inputs_of
from hypnostream.models.staging.stager import BIDIRECTIONAL, KIND, ROBUST_FORMAT
from hypnostream.models.staging.training.card import describe
from hypnostream.models.staging.training.data import TrainingNight
from hypnostream.models.staging.training.sequences import PART_EPOCHS, Task
from hypnostream.streamer.arrays import Floats
from hypnostream.streamer.errors import InputError

Progress: TypeAlias = Callable[[Iterable[Any], int], Iterable[Any]]
"""Passes on so many items, showing how far it has come."""


@dataclass(frozen=True)
class Recipe:
    members: int = 3
    steps: int = 2600
    seed: int = 0

    @classmethod
    def of(cls, file: ModelFile) -> Self:
        try:
            return cls(**{key: int(value) for key, value in file.card.get("recipe", {}).items()})
        except (AttributeError, TypeError, ValueError):
            raise damaged(file.name) from None


def train_stagers(
    training_sets: Sequence[Sequence[TrainingNight]],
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

    # Fewer look ahead, since their answer is combined with the live ones'.
    teams = {False: recipe.members, True: max(recipe.members // 2, 1)}
    plans = [
        [_task(nights, awake, look_ahead=ahead) for ahead in teams] for nights in training_sets
    ]
    work = [
        partial(fit_member, task, recipe.steps, 1000 * recipe.seed + member)
        for tasks in plans
        for task in tasks
        for member in range(teams[task.look_ahead])
    ]
    with parallel_config("loky", inner_max_num_threads=1):
        fitted = iter(list(progress(in_processes(work, jobs), len(work))))

    files = []
    for tasks in plans:
        arrays: dict[str, Any] = {}
        for task in tasks:
            arrays |= _packed(task, list(islice(fitted, teams[task.look_ahead])))
        card = describe(tasks[0]) | {"recipe": asdict(recipe)}
        version = ROBUST_FORMAT if tasks[0].takes_bands else 1
        files.append(ModelFile(KIND, KIND, card, arrays, version))
    return files


def _task(nights: Sequence[TrainingNight], awake: Sequence[Floats], *, look_ahead: bool) -> Task:
    """Prepare a training task. Nights without the Welch bands give a stager of format 1."""
    if not any(len(night.stages) >= 2 * PART_EPOCHS and max(night.stages) >= 0 for night in nights):
        raise InputError(f"Training needs scored nights of {2 * PART_EPOCHS} epochs or more.")
    takes_bands = any(not np.isnan(night.features).any() for night in nights)
    inputs = np.concatenate(
        [
            inputs_of(night.features, look_ahead=look_ahead, follows_gain=takes_bands)
            for night in nights
        ]
    )
    inputs = inputs if takes_bands else inputs[:, : INPUTS_BY_FORMAT[1]]
    mean = np.nanmean(inputs, axis=0)
    scale = np.nanstd(inputs, axis=0)
    return Task(nights, awake, mean, np.where(scale > 1e-3, scale, 1), look_ahead, takes_bands)


def _packed(task: Task, members: Sequence[Mapping[str, Floats]]) -> dict[str, Any]:
    weights = {name: np.array([each[name] for each in members], np.float16) for name in members[0]}
    prefix = BIDIRECTIONAL if task.look_ahead else ""
    arrays = {"mean": task.mean, "scale": task.scale, **weights}
    return {prefix + name: array for name, array in arrays.items()}
