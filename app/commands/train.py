"""`hypnostream train`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from hypnostream.commands.flags.method import DataArgument, with_method_flags
from hypnostream.commands.flags.shared import JobsOption, OverwriteOption
from hypnostream.commands.terminal import TERMINAL, say, show
from hypnostream.models.classifier.method import Choice


@with_method_flags
def train(
    choice: Choice,
    data: DataArgument,
    output: Annotated[Path, Option("--output", "-o", help="A file; for quality, a folder.")],
    model: Annotated[
        Literal["stager", "quality"] | None,
        Option(help="Without --method, the shipped kind to rebuild."),
    ] = None,
    target: Annotated[
        str | None, Option(metavar="PERSON", help="Whom a transfer method adapts to.")
    ] = None,
    members: Annotated[
        int | None, Option(min=1, metavar="N", help="The stager's networks. [default: 3]")
    ] = None,
    steps: Annotated[
        int | None, Option(min=20, metavar="N", help="Training steps for each. [default: 2600]")
    ] = None,
    interval: Annotated[
        int | None,
        Option(min=1, metavar="SECONDS", help="How often the monitor sends the model's result."),
    ] = None,
    jobs: JobsOption = 1,
    overwrite: OverwriteOption = False,
) -> None:
    """Train a model for the monitor.

    Without --method, staging features and stages give the shipped kind of stager, and any other
    table a logistic regression.
    """
    from hypnostream.dashboards.results.card import trained_view
    from hypnostream.studies import training

    recipe = {name: n for name, n in (("members", members), ("steps", steps)) if n}
    written = training.train(
        data,
        output,
        choice,
        kind=model,
        target=target,
        recipe=recipe,
        interval=interval,
        jobs=jobs,
        overwrite=overwrite,
        reporter=TERMINAL,
    )
    for path, file in written.items():
        if file.kind == "classifier":
            show(trained_view(file.card), wrap=False)
        advice = f" Measure it with: hypnostream evaluate {data} --model {path} --save"
        say(f"Wrote {path}.{'' if file.kind == 'quality' else advice}")
