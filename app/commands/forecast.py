"""`hypnostream forecast`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import JsonOption
from hypnostream.commands.terminal import print_json, show, warn
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.errors import InputError


@with_hypnogram_flags
def forecast(
    scoring: HypnogramOptions,
    shift: Annotated[
        str, Option(metavar="START/END", help="In local time, such as '2026-03-02 22:00/06:00'.")
    ],
    sleep: Annotated[
        list[str] | None, Option(metavar="START/END", help="A sleep or a nap. Repeatable.")
    ] = None,
    night: Annotated[
        Path | None, Option(metavar="FILE", help="A recorded night, or its stages.")
    ] = None,
    woke: Annotated[
        str | None, Option(metavar="TIME", help="When that night's sleep ended, if it has no date.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Forecast sleepiness through a shift by the three-process model, and what a nap would do."""
    from rich.console import Console

    from hypnostream.checking.intervals import halves, last_interval, last_moment, next_interval
    from hypnostream.checking.last_night import LastNight
    from hypnostream.dashboards.check.forecast_chart import forecast_view
    from hypnostream.models.quality import three_process

    scoring.refuse_without(night, "--night")
    if woke and not night:
        raise InputError("--woke dates the file of --night. Add that, or use --sleep.")
    if not (sleep or night):
        raise InputError("Give the last sleep with --sleep START/END, or with --night FILE.")
    work = next_interval(*halves(shift), now=datetime.now().astimezone())
    sleeps = [last_interval(*halves(text), before=work.start) for text in sleep or []]
    if night:
        waking = last_moment(woke, before=work.start) if woke else None
        sleeps += LastNight.read(night, None, scoring, warn).sleeps(waking)
    found = three_process.forecast(sleeps, work)
    for warning in found.warnings:
        warn(warning)
    if json:
        print_json(found.as_json())
    else:
        show(forecast_view(found, Console().width))
