"""`hypnostream inspect`."""

from typing import Annotated

from typer import Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.source import SourceArgument, SourceFlags, with_source_flags
from hypnostream.commands.terminal import native_logs_hidden, print_json, warn
from hypnostream.devices.options import HypnogramOptions

_LIVE_S = 3.0
_WAIT_S = 10.0


@with_source_flags
@with_hypnogram_flags
def inspect(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    source: SourceArgument = "sim",
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say what was understood of a source or a hypnogram, and why."""
    from hypnostream.devices.datasets.file_type import recording_or_hypnogram
    from hypnostream.devices.source_spec import SourceSpec
    from hypnostream.devices.survey import Survey, survey
    from hypnostream.inspection import as_json, as_lines

    wait = _WAIT_S if flags.options.wait is None else flags.options.wait
    spec = SourceSpec.parse(source, flags.options).at_full_speed().with_options(wait=wait)
    duration = flags.duration or (None if spec.path else _LIVE_S)

    def surveyed() -> Survey:
        with native_logs_hidden():
            return survey(spec.open_for(duration))

    found = recording_or_hypnogram(spec.path, surveyed, scoring) if spec.path else surveyed()
    for warning in found.warnings:
        warn(warning)
    if json:
        print_json(as_json(found))
    else:
        print("\n".join(as_lines(found)))
