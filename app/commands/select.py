"""`hypnostream select`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from hypnostream.commands.flags.method import DataArgument, with_method_flags
from hypnostream.commands.flags.shared import JobsOption, JsonOption, OverwriteOption
from hypnostream.commands.flags.splits import with_protocol_flags
from hypnostream.commands.terminal import TERMINAL, print_json, say, show
from hypnostream.models.classifier.method import Choice
from hypnostream.studies.split_options import SplitOptions


@with_protocol_flags
@with_method_flags
def select(
    choice: Choice,
    splitting: SplitOptions,
    data: DataArgument,
    channels: Annotated[int, Option(min=1, metavar="N", help="How many electrodes to keep.")] = 4,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE", help="Save the reduced model.")
    ] = None,
    plot: Annotated[
        Path | None,
        Option(metavar="FILE", help="Draw the map and the curve, as .png, .svg or .pdf."),
    ] = None,
    jobs: JobsOption = 1,
    overwrite: OverwriteOption = False,
    json: JsonOption = False,
) -> None:
    """Find a cap's best few electrodes. The selector is mrmr, unless you name another."""
    from hypnostream.dashboards.results.selection import selection_view
    from hypnostream.studies.selection import select_electrodes

    selection = select_electrodes(
        data,
        choice,
        splitting,
        channels,
        output=output,
        plot=plot,
        jobs=jobs,
        overwrite=overwrite,
        reporter=TERMINAL,
    )
    if json:
        print_json(selection)
        return
    show(selection_view(selection))
    for path in filter(None, (output, plot)):
        say(f"Wrote {path}.")
