"""`hypnostream features`, `hypnostream train` and `hypnostream evaluate`."""

import math
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from hypnostream.commands.models import print_figures
from hypnostream.commands.source_flags import SourceFlags, with_source_flags
from hypnostream.commands.terminal import print_json, warn
from hypnostream.devices.options import SourceOptions
from hypnostream.streamer.errors import InputError

if TYPE_CHECKING:
    from hypnostream.streamer.stream import Source

_Data = Annotated[Path, Argument(metavar="DATA", help="A folder laid out as in docs/training.md.")]
_Jobs = Annotated[int, Option(min=1, help="How many networks to train at once.")]


@with_source_flags
def features(
    flags: SourceFlags,
    study: Annotated[Path, Argument(metavar="FOLDER|MANIFEST")],
    output: Annotated[Path, Option("--output", "-o", help="The table, as .csv or .csv.gz.")],
) -> None:
    """Make a table for training from labelled recordings."""
    from hypnostream.devices.formats.study import list_study
    from hypnostream.feature_table import entry_rows, table_bytes
    from hypnostream.people.export import write_private

    if output.exists() or not output.parent.is_dir():
        raise InputError(f"Cannot make {output}. Choose a new name in a folder that exists.")
    entries, rows, failed = list_study(study), [], 0
    for entry in _progress(entries, len(entries), "Reading recordings"):
        try:
            more, warnings = entry_rows(entry, flags.options, flags.duration, flags.mains)
            rows += more
        except InputError as error:
            warnings, failed = [f"Left out: {error}"], failed + 1
        for warning in warnings:
            warn(warning)
    if not rows:
        raise InputError("No recording gave a whole epoch, so there is no table. See above.")
    write_private(output, table_bytes(rows, output))
    print(f"Wrote {output}: {len(rows)} epochs of {len(entries) - failed} recordings.")
    raise Exit(1 if failed else 0)


def train(
    data: _Data,
    output: Annotated[Path, Option("--output", "-o", help="A file; for quality, a folder.")],
    model: Annotated[Literal["stager", "quality"], Option(help="What to train.")] = "stager",
    seed: Annotated[int, Option(min=0)] = 0,
    members: Annotated[int, Option(min=1, help="Networks in the ensemble.")] = 4,
    steps: Annotated[int, Option(min=20, help="Training steps for each.")] = 2500,
    jobs: _Jobs = 1,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace an existing file.")] = False,
) -> None:
    """Train a stager or the sleep-quality models. The defaults rebuild the shipped ones."""
    if model == "quality":
        _train_quality(data, output, overwrite)
        return
    from hypnostream.models.staging.training.data import load_awake, load_nights
    from hypnostream.models.staging.training.ensemble import Recipe, require_torch, train_stagers

    require_torch()
    _claim(output, overwrite)
    nights, awake = load_nights(data), load_awake(data, _replay)
    recipe = Recipe(members, steps, seed)
    [file] = train_stagers([nights], awake, recipe, jobs=jobs, progress=_progress)
    replace(file, name=output.stem).save(output)
    print(f"Wrote {output}. Measure it with: hypnostream evaluate {data} --model {output}")


def evaluate(
    data: _Data,
    model: Annotated[str, Option(metavar="NAME|FILE", help="The model to measure.")] = "stager",
    folds: Annotated[int, Option(help="Folds by person, each trained anew; 0 skips them.")] = 5,
    jobs: _Jobs = 1,
    save: Annotated[bool, Option("--save", help="Write the figures into FILE's card.")] = False,
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Measure a model on people that it was not trained on."""
    from hypnostream.models.model_file import ModelFile
    from hypnostream.models.staging.stager import Stager
    from hypnostream.models.staging.training.data import load_awake, load_nights
    from hypnostream.models.staging.training.ensemble import Recipe, require_torch
    from hypnostream.models.staging.training.evaluation import cross_validate, measure_recordings

    if model == "quality" or ModelFile.load(model).kind == "quality":
        (print_json if json else print_figures)(_quality_figures(data, model))
        return
    if save and not Path(model).is_file():
        raise InputError("--save writes into a model file. Name one with --model.")
    file = ModelFile.load(model)
    stager, figures = Stager(file), {}
    if folds:
        require_torch()
        nights, awake = load_nights(data), load_awake(data, _replay)
        recipe = Recipe(**file.card.get("recipe", {}))
        figures = cross_validate(nights, awake, recipe, folds, jobs=jobs, progress=_progress)
    figures |= measure_recordings(stager, data, _replay)
    if not figures:
        raise InputError(f"{data} holds no test recordings. Lay it out as in docs/training.md.")
    if save:
        kept = file.card.get("figures", {})
        replace(file, card={**file.card, "figures": kept | figures}).save(Path(model))
    (print_json if json else print_figures)(figures)


def _train_quality(data: Path, folder: Path, overwrite: bool) -> None:
    from hypnostream.models.quality.data import WANG, load_pairs
    from hypnostream.models.quality.training import train_quality

    files = [train_quality(name, pairs) for name, pairs in load_pairs(data).items() if name != WANG]
    folder.mkdir(exist_ok=True)
    for file in files:
        _claim(path := folder / f"{file.name}.npz", overwrite)
        file.save(path)
        print(f"Wrote {path}.")


def _quality_figures(data: Path, model: str) -> dict[str, Any]:
    from hypnostream.models.model_file import ModelFile
    from hypnostream.models.quality.data import WANG, load_pairs
    from hypnostream.models.quality.training import leave_one_out

    chosen = None if model == "quality" else (ModelFile.load(model).name, WANG)
    return {
        f"{name}, {basis}": figures
        for name, pairs in load_pairs(data).items()
        if chosen is None or name in chosen
        for basis, figures in leave_one_out(pairs).items()
    }


def _claim(output: Path, overwrite: bool) -> None:
    if output.exists() and not overwrite:
        raise InputError(f"{output} exists. Choose another name, or pass --overwrite.")
    if not output.parent.is_dir():
        raise InputError(f"There is no folder {output.parent}. Make it, or choose another.")


def _replay(path: Path) -> "Source":
    from hypnostream.devices.sources import open_source

    return open_source(str(path), SourceOptions(speed=math.inf))


def _progress(items: Iterable[Any], total: int, title: str = "Training networks") -> Iterable[Any]:
    from rich.console import Console
    from rich.progress import track

    return track(items, title, total, console=Console(stderr=True))
