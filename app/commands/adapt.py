"""`hypnostream adapt`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import JsonOption, OverwriteOption
from hypnostream.commands.flags.source import SourceFlags, with_source_flags
from hypnostream.commands.terminal import TERMINAL, print_json, say
from hypnostream.devices.options import HypnogramOptions


@with_source_flags
@with_hypnogram_flags
def adapt(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    night: Annotated[Path, Argument(metavar="RECORDING|TABLE", help="One night of the wearer.")],
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help="The personal model.")],
    hypnogram: Annotated[
        Path | None, Option(metavar="FILE", help="Stages for some or all of its epochs.")
    ] = None,
    person: Annotated[
        str | None, Option(metavar="ID", help="Take their first night from a feature table.")
    ] = None,
    model: Annotated[str, Option(metavar="NAME|FILE", help="The stager to start from.")] = "stager",
    overwrite: OverwriteOption = False,
    json: JsonOption = False,
) -> None:
    """Fit a stager to one wearer, with labels or without."""
    from hypnostream.studies.adaptation import Wearer, adapt_stager

    wearer = Wearer(night, person, hypnogram, scoring, flags.options, flags.duration, flags.mains)
    result = adapt_stager(model, wearer, output, overwrite=overwrite, reporter=TERMINAL)
    if json:
        metrics = {"before": result.before, "after": result.after}
        print_json({"adapted": result.is_adapted, "labelled": result.labelled} | metrics)
    else:
        say(result.outcome)
        if result.is_adapted:
            say(f"Wrote {output}. Use it with: hypnostream monitor SOURCE --model {output}")
        else:
            say(f"Wrote {output}, which stages as the original does.")
