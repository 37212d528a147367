"""`hypnostream monitor`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Option

from hypnostream.commands.check_setup import EyesOption
from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import (
    EndOption,
    EventsOption,
    InvertOption,
    OverwriteOption,
    StartOption,
    UpstatesOption,
)
from hypnostream.commands.flags.source import SourceArgument, SourceFlags, with_source_flags
from hypnostream.commands.keys import InsecureOption, KeysOption
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import native_logs_hidden, print_json, say, warn
from hypnostream.devices.options import HypnogramOptions
from hypnostream.streamer.transport.endpoints import DEFAULT_ENDPOINT


@with_source_flags
@with_hypnogram_flags
def monitor(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    source: SourceArgument = "sim",
    publish: Annotated[
        str, Option(metavar="ENDPOINT|off", help="Where to publish.")
    ] = DEFAULT_ENDPOINT,
    control: Annotated[
        str | None, Option(metavar="ENDPOINT", help="Take markers and other requests there.")
    ] = None,
    keys: KeysOption = None,
    insecure: InsecureOption = False,
    record: Annotated[
        Path | None, Option(metavar="FILE", help="Save the raw signal as .bdf or .edf.")
    ] = None,
    report: Annotated[
        Path | None, Option(metavar="FILE", help="At the end, write the night as .html.")
    ] = None,
    overwrite: OverwriteOption = False,
    resume: Annotated[
        bool, Option("--resume", help="Continue the night in --record's file, if there is one.")
    ] = False,
    name: Annotated[str | None, Option(help="The source's name in topics, such as bed-3.")] = None,
    model: Annotated[
        list[str] | None,
        Option(
            metavar="NAME|FILE", help="A stager, stager+gssc, or a model from `train`. Repeatable."
        ),
    ] = None,
    person: Annotated[str | None, Option(metavar="ID", help="Use their baseline.")] = None,
    eyes: EyesOption = "closed",
    every: Annotated[
        int | None, Option(metavar="SECONDS", help="Also send a provisional stage so often.")
    ] = None,
    events: EventsOption = False,
    upstates: UpstatesOption = False,
    invert: InvertOption = False,
    markers: Annotated[
        str | None, Option(metavar="lsl:NAME", help="Take the markers of this LSL stream.")
    ] = None,
    reference: Annotated[
        Path | None, Option(metavar="HYPNOGRAM", help="Show a scorer's stages under ours.")
    ] = None,
    start: StartOption = None,
    end: EndOption = None,
    samples: Annotated[bool, Option("--samples", help="Also send the filtered signal.")] = False,
    lsl_out: Annotated[
        bool, Option("--lsl-out", help="Send stages and band powers over LSL, open to anyone.")
    ] = False,
    json: Annotated[bool, Option("--json", help="Print JSON Lines, not the dashboard.")] = False,
) -> None:
    """Stage sleep live, publish it over ZeroMQ and show it."""
    with stop_requests() as should_stop, native_logs_hidden():
        from hypnostream.devices.source_spec import SourceSpec
        from hypnostream.monitoring.builder import run_monitor
        from hypnostream.monitoring.settings import ModelSettings, MonitorSettings, PublishSettings
        from hypnostream.monitoring.terminal import show_monitor
        from hypnostream.streamer.messages import Status

        publishing = PublishSettings(
            endpoint=publish, control=control, keys=keys, insecure=insecure
        )
        settings = MonitorSettings(
            source=SourceSpec.parse(source, replace(flags.options, start=start, end=end)),
            models=ModelSettings(
                models=model or [],
                person=person,
                eyes=eyes,
                every=every,
                events=events,
                upstates=upstates,
                invert=invert,
            ),
            name=name,
            duration=flags.duration,
            mains=flags.mains,
            samples=samples,
            markers=markers,
            record=record,
            report=report,
            overwrite=overwrite,
            resume=resume,
            lsl_out=lsl_out,
            reference=reference,
            scoring=scoring,
        )
        if not json:
            show_monitor(settings, publishing, should_stop)
        else:
            if reference and not report:
                warn("With --json, the reference is shown nowhere. Add --report, or use `score`.")
            with closing(run_monitor(settings, publishing, should_stop)) as messages:
                for message in messages:
                    print_json(message)
                    if isinstance(message, Status) and message.detail and message.state != "ended":
                        warn(message.detail)
    if report and not json:
        say(f"Wrote {report}.")
