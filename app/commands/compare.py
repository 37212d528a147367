"""`hypnostream compare`."""

from typing import Annotated

from typer import Argument

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import JsonOption
from hypnostream.commands.terminal import print_json, show, warn
from hypnostream.devices.options import HypnogramOptions


@with_hypnogram_flags
def compare(
    scoring: HypnogramOptions,
    files: Annotated[
        list[str],
        Argument(metavar="A B...", help="Hypnograms of one night, each as FILE or FILE:SCORER."),
    ],
    json: JsonOption = False,
) -> None:
    """Measure the agreement between hypnograms."""
    from hypnostream.dashboards.results.metrics import pairs_view
    from hypnostream.scoring.agreement import compare_hypnograms
    from hypnostream.scoring.plan import expanded

    pairs, warnings = compare_hypnograms(expanded(files), scoring)
    for warning in warnings:
        warn(warning)
    if json:
        print_json({"pairs": pairs, "warnings": warnings})
    else:
        show(pairs_view(pairs))
