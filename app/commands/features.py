"""`hypnostream features`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import JobsOption, OverwriteOption
from hypnostream.commands.flags.source import SourceFlags, with_source_flags
from hypnostream.commands.terminal import TERMINAL, say
from hypnostream.devices.options import HypnogramOptions
from hypnostream.models.features.feature_set import FeatureSet, SetName, Smoothing
from hypnostream.streamer.errors import InputError


@with_source_flags
@with_hypnogram_flags
def features(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    study: Annotated[Path, Argument(metavar="FOLDER|MANIFEST")],
    output: Annotated[Path, Option("--output", "-o", help="The table, as .csv or .csv.gz.")],
    name: Annotated[SetName, Option("--set", help="Which features.")] = "staging",
    smoothing: Annotated[Smoothing | None, Option(help="Of de and psd. [default: lds]")] = None,
    lds_ratio: Annotated[
        str | None, Option(metavar="Q/R|em", help="How fast the LDS follows. [default: 0.001]")
    ] = None,
    interpolate: Annotated[
        bool, Option("--interpolate", help="Replace a bad electrode by its neighbours.")
    ] = False,
    ica: Annotated[bool, Option("--ica", help="Remove blinks by ICA.")] = False,
    average_reference: Annotated[
        bool, Option("--average-reference", help="Refer each channel to the mean of all.")
    ] = False,
    jobs: JobsOption = 1,
    overwrite: OverwriteOption = False,
) -> None:
    """Make a table for training from labelled recordings."""
    from hypnostream.studies.extraction import tabulate
    from hypnostream.studies.table_writer import Describer

    smoothing = smoothing or ("lds" if FeatureSet(name).is_by_channel else "none")
    chosen = FeatureSet(name, smoothing, interpolate, ica, average_reference, _ratio(lds_ratio))
    describer = Describer(chosen, flags.options, flags.duration, flags.mains, scoring)
    table = tabulate(
        study,
        output,
        describer,
        learns_ratio=lds_ratio == "em",
        jobs=jobs,
        overwrite=overwrite,
        reporter=TERMINAL,
    )
    say(
        f"Wrote {output}: {table.rows} rows of {table.recordings} recordings, "
        f"{table.unusable} of them with a bad signal."
    )
    raise Exit(1 if table.failed else 0)


def _ratio(text: str | None) -> float | None:
    """Parse --lds-ratio. For `em`, 1 is a placeholder until the ratio has been fitted."""
    try:
        return None if text is None else 1.0 if text == "em" else float(text)
    except ValueError:
        raise InputError(f"--lds-ratio is {text!r}. Pass a number above 0, or em.") from None
