"""`hypnostream evaluate`."""

from typing import Annotated

from typer import Option

from hypnostream.commands.flags.method import DataArgument, with_method_flags
from hypnostream.commands.flags.shared import JobsOption, JsonOption
from hypnostream.commands.flags.splits import with_protocol_flags
from hypnostream.commands.terminal import TERMINAL, print_json, show
from hypnostream.models.classifier.method import Choice
from hypnostream.studies.split_options import SplitOptions


@with_protocol_flags
@with_method_flags
def evaluate(
    choice: Choice,
    splitting: SplitOptions,
    data: DataArgument,
    model: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Measure the way that this one was made.")
    ] = None,
    jobs: JobsOption = 1,
    save: Annotated[bool, Option("--save", help="Write the figures into FILE's card.")] = False,
    json: JsonOption = False,
) -> None:
    """Measure a method on people that it was not trained on.

    Each split is trained anew. With --folds 0, the --model itself is tested instead.
    """
    from hypnostream.dashboards.results.metrics import metrics_view
    from hypnostream.studies.evaluation import Evaluator

    figures = Evaluator(data, choice, splitting, jobs, TERMINAL).measure(model, save=save)
    if json:
        print_json(figures)
    else:
        show(metrics_view(figures))
