"""`hypnostream score`."""

from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.shared import (
    EndOption,
    EventsOption,
    InvertOption,
    JobsOption,
    JsonOption,
    OverwriteOption,
    StartOption,
    UpstatesOption,
)
from hypnostream.commands.flags.source import SourceFlags, with_source_flags
from hypnostream.commands.terminal import print_json, progress, say, show, warn
from hypnostream.devices.options import HypnogramOptions
from hypnostream.output import Outputs
from hypnostream.streamer.errors import InputError


@with_source_flags
@with_hypnogram_flags
def score(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    files: Annotated[
        list[str],
        Argument(metavar="FILE...", help="Recordings, folders, a manifest or a BIDS root."),
    ],
    report: Annotated[
        Path | None, Option(metavar="FILE|FOLDER", help="Write a page to read and print, as .html.")
    ] = None,
    reference: Annotated[
        Path | None, Option(metavar="HYPNOGRAM|FOLDER", help="Compare with a scorer's stages.")
    ] = None,
    stages: Annotated[
        Path | None,
        Option(metavar="HYPNOGRAM|FOLDER", help="Follow these stages, and not the model's."),
    ] = None,
    tables: Annotated[
        Path | None,
        Option(metavar="FOLDER", help="Write epochs, spectra, events, cycles and transitions."),
    ] = None,
    export: Annotated[
        list[Path] | None,
        Option(
            metavar="FILE",
            help="Stages as .csv, .edf, .txt or BIDS .tsv; the figure as .svg or .png.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FOLDER", help="Keep all results. A rerun skips those."),
    ] = None,
    join: Annotated[bool, Option("--join", help="Score the files as parts of one night.")] = False,
    live: Annotated[
        bool, Option("--live", help="Give the monitor's stages: do not look ahead.")
    ] = False,
    model: Annotated[
        str, Option(metavar="NAME|FILE", help="A stager, yasa, gssc, or an ensemble: stager+yasa.")
    ] = "stager",
    events: EventsOption = False,
    upstates: UpstatesOption = False,
    invert: InvertOption = False,
    start: StartOption = None,
    end: EndOption = None,
    jobs: JobsOption = 1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Work on a Dask cluster.")
    ] = None,
    overwrite: OverwriteOption = False,
    json: JsonOption = False,
) -> None:
    """Stage recorded nights at full speed."""
    from hypnostream.dashboards.results.nights import cohort_view, night_view
    from hypnostream.dashboards.text.words import counted
    from hypnostream.models.loading import ModelSpec
    from hypnostream.scoring.cohort import Cohort
    from hypnostream.scoring.comparable import comparable
    from hypnostream.scoring.own_files import OwnFiles
    from hypnostream.scoring.plan import Request, expanded
    from hypnostream.scoring.recording import RecordingScorer
    from hypnostream.scoring.summary import Summary, pooled_agreement
    from hypnostream.scoring.tables import TableFolder
    from hypnostream.streamer.results.night_record import NightRecord

    request = Request(
        expanded(files), reference, report, export or [], output, join, stages, tables
    )
    options = replace(flags.options, start=start, end=end)
    scorer = RecordingScorer(
        ModelSpec.named(model),
        live,
        options,
        flags.duration,
        flags.mains,
        scoring,
        events,
        upstates,
        invert,
        bool(tables),
    )
    scorer.check()
    planned = request.jobs()
    for folder in filter(None, (output, report if request.is_cohort else None)):
        folder.mkdir(parents=True, exist_ok=True)
    inputs = [path for job in planned for path in job.inputs]
    manifests = [Path(file) for file in request.files]
    outputs = Outputs([*inputs, *manifests, *scorer.model.paths], overwrite=overwrite)
    own_files = OwnFiles(output, outputs)
    summary = Summary(output, (report or output) if request.is_cohort else None, outputs, own_files)
    table_folder = TableFolder(tables, own_files) if tables else None
    cohort = Cohort(scorer, planned, outputs)
    records = []
    if cohort.done:
        warn(f"Skipping {counted(len(cohort.done), 'recording')} already scored in {output}.")

    with table_folder or nullcontext():
        for outcome in progress(cohort.outcomes(jobs, scheduler, warn), len(planned), "Scoring"):
            record = outcome.record
            if record.error and not request.is_cohort:
                raise InputError(record.error)
            records.append(record)
            for text in record.warnings if isinstance(record, NightRecord) else [record.error]:
                warn(f"{record.file}: {text}" if request.is_cohort else text)
            if json:
                print_json(record.as_json())
            if table_folder and outcome.tables:
                table_folder.add(record.file, record.study, outcome.tables)
        if table_folder:
            table_folder.write()
    records, warnings = comparable(records)
    for text in warnings:
        warn(text)
    summary.write(records, warnings)
    if not json:
        if isinstance(records[0], NightRecord) and not request.is_cohort:
            show(night_view(records[0]))
        else:
            show(cohort_view(records, pooled_agreement(records)))
        if written := list(dict.fromkeys(filter(None, (report, *(export or []), output, tables)))):
            say(f"Wrote {', '.join(map(str, written))}.")
    failed = sum(bool(record.error) for record in records)
    raise Exit(2 if failed == len(records) else 1 if failed else 0)
