"""Trains a classifier or rebuilds a shipped model, for `train`."""

from dataclasses import replace
from pathlib import Path

from hypnostream.devices.source_spec import replay_file
from hypnostream.models.classifier.live import LiveClassifier
from hypnostream.models.classifier.method import Choice, Method
from hypnostream.models.classifier.training import train_classifier
from hypnostream.models.evaluation.table import Table
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.data import WANG, load_pairs
from hypnostream.models.quality.training import train_quality
from hypnostream.models.staging.training.card import seen_by_a_stager
from hypnostream.models.staging.training.data import load_awake, nights_of, suits_the_stager
from hypnostream.models.staging.training.recipe import Recipe, train_stagers
from hypnostream.output import Outputs
from hypnostream.people.home import name_key
from hypnostream.streamer.errors import InputError
from hypnostream.studies.reporter import Reporter
from hypnostream.studies.table_reader import data_files, read_feature_table


def train(
    data: Path,
    output: Path,
    choice: Choice,
    *,
    kind: str | None,
    target: str | None,
    recipe: dict[str, int],
    interval: int | None,
    jobs: int,
    overwrite: bool,
    reporter: Reporter,
) -> dict[Path, ModelFile]:
    """Train and save, and return the files.

    `kind` is a shipped model, `recipe` the stager's settings.
    """
    outputs = Outputs(data_files(data), overwrite=overwrite)
    if kind == "quality":
        choice.refuse("--model quality rebuilds the check's models as they are.")
        if target or recipe or interval or not data.is_dir():
            raise InputError("--model quality takes a data folder, and no other flag of training.")
        return _train_quality(data, output, outputs)
    outputs.claim(output)
    with reporter.working("Reading the table"):
        table = read_feature_table(data)
    if choice.is_given or target or not suits_the_stager(table):
        if recipe or kind:
            raise InputError(
                f"--{next(iter(recipe), 'model stager')} is for the stager's networks, which need "
                "a table of staging features and no --method. Leave it out."
            )
        file = _train_classifier(table, choice.method, output.stem, target, reporter)
        if interval:
            file = replace(file, card={**file.card, "interval": interval})
            LiveClassifier(file)  # refuses an interval that the monitor could not keep
    else:
        if interval:
            raise InputError("A stager gives one result for each epoch. Leave out --interval.")
        choice.refuse("The stager learns from all its rows.", but=["--seed"])
        awake = load_awake(data, replay_file)
        settings = Recipe(**recipe, seed=choice.method.seed)
        nights = nights_of(table)
        [file] = train_stagers([nights], awake, settings, jobs=jobs, progress=reporter.networks)
        seen = seen_by_a_stager(table, name_key())
        file = replace(file, name=output.stem, card={**file.card, "seen": str(seen)})
    file.save(output)
    return {output: file}


def _train_classifier(
    table: Table, method: Method, name: str, target: str | None, reporter: Reporter
) -> ModelFile:
    adapts_to = method.entry.adapts_to
    has_nobody = adapts_to == "labelled rows" or table.is_labelled.all()
    if adapts_to != "nobody" and has_nobody and not target:
        reporter.warn(
            f"{method.name} has nobody to adapt to. Name the new person with --target, unless it "
            "is for `check --model`, which adapts it to each person."
        )
    with reporter.working(f"Training {method.name}"):
        return train_classifier(table, method, name, target, name_key())


def _train_quality(data: Path, folder: Path, outputs: Outputs) -> dict[Path, ModelFile]:
    files = {
        folder / f"{name}.npz": train_quality(name, pairs)
        for name, pairs in load_pairs(data).items()
        if name != WANG
    }
    folder.mkdir(exist_ok=True)
    for path in files:
        outputs.claim(path)
    for path, file in files.items():
        file.save(path)
    return files
