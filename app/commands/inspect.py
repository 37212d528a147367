"""`hypnostream inspect`."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from hypnostream.commands.flags.shared import ScoringOption
from hypnostream.commands.flags.source import SourceArgument, SourceFlags, with_source_flags
from hypnostream.commands.terminal import native_logs_hidden, print_json, warn
from hypnostream.dashboards.escaping import harmless
from hypnostream.streamer.errors import InputError

_LIVE_S = 3.0
_WAIT_S = 10.0
_GAPS_SHOWN = 10


@with_source_flags
def inspect(
    flags: SourceFlags,
    source: SourceArgument = "sim",
    scoring: ScoringOption = None,
    json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Say what was understood of a source or a hypnogram."""
    from hypnostream.devices.sources import is_file, open_source
    from hypnostream.devices.survey import survey
    from hypnostream.streamer.session import limited

    wait = _WAIT_S if flags.options.wait is None else flags.options.wait
    options = replace(flags.options, speed=math.inf, wait=wait)
    duration = flags.duration or (None if is_file(source) else _LIVE_S)
    try:
        with native_logs_hidden():
            found = survey(limited(open_source(source, options), duration))
    except InputError:
        if not (is_file(source) and _inspect_hypnogram(Path(source), scoring, json=json)):
            raise
        return
    for warning in found.warnings:
        warn(warning)
    if json:
        print_json(found)
        return
    gaps = [f"{gap.length:.3f} s at {gap.start:.3f} s" for gap in found.gaps[:_GAPS_SHOWN]]
    gaps += [f"and {len(found.gaps) - _GAPS_SHOWN} more"] * (len(found.gaps) > _GAPS_SHOWN)
    lines = {
        "Format": found.format,
        "Rate": f"{found.rate:g} Hz",
        "EEG channels": f"{len(found.channels)}: {', '.join(found.channels)}",
        "Samples": f"{found.samples} ({found.samples / found.rate:.1f} s)",
        "Gaps": ", ".join(gaps) or "none",
        "First sample": ", ".join(f"{value:.2f}" for value in found.first_sample) + " µV",
    }
    for heading, text in lines.items():
        print(f"{heading:<14}{harmless(text, 10_000)}")


def _inspect_hypnogram(path: Path, scoring: str | None, *, json: bool) -> bool:
    """False if the file is not one."""
    from hypnostream.devices.formats.hypnograms import NoStagesError, read_hypnogram
    from hypnostream.streamer.hypnogram import STAGES

    try:
        found = read_hypnogram(path, scoring)
    except NoStagesError:
        return False
    for warning in found.warnings:
        warn(warning)
    counts = {stage or "?": found.stages.count(stage) for stage in (*STAGES, None)}
    if json:
        print_json(
            {"format": "hypnogram", "epochs": len(found.stages), "counts": counts} | vars(found)
        )
    else:
        listed = ", ".join(f"{stage} {count}" for stage, count in counts.items())
        print(f"A hypnogram of {len(found.stages)} epochs: {listed}")
    return True
