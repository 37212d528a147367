"""The functions of the Python interface. Their arguments are the commands' flags."""

import inspect
import os
import warnings
from collections.abc import Callable, Collection, Generator, Iterable, Mapping, Sequence
from contextlib import closing
from typing import Any, TypeAlias

from hypnostream import arguments
from hypnostream.models.loading import ModelSpec
from hypnostream.monitoring.builder import run_monitor
from hypnostream.monitoring.named_settings import model_of, options_of, settings_of
from hypnostream.monitoring.settings import PublishSettings
from hypnostream.output import Outputs
from hypnostream.scoring.exports import check_page, files_of_export, lost_in_conversion
from hypnostream.scoring.own_files import OwnFiles
from hypnostream.scoring.plan import parts_to_join
from hypnostream.scoring.recording import Night, RecordingScorer
from hypnostream.scoring.tables import TableFolder, tables_of
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import KINDS, Eyes, Message, checked_kinds
from hypnostream.streamer.stream import Source

_Path: TypeAlias = str | os.PathLike[str]
_Signal: TypeAlias = _Path | Source | Any  # the last for an array or an MNE Raw
_Names: TypeAlias = str | Iterable[str | int] | None

# The kinds of message that come only if this argument is given.
_SWITCHES = {
    "stage_now": "every",
    "event": "events",
    "samples": "samples",
    "prediction": "model",
    "upstate": "upstates",
}


def monitor(
    source: _Signal = "sim",
    *,
    name: str | None = None,
    model: _Path | Sequence[_Path] = "stager",
    person: str | None = None,
    eyes: Eyes = "closed",
    publish: str | int | None = None,
    control: str | int | None = None,
    keys: _Path | None = None,
    insecure: bool = False,
    record: _Path | None = None,
    report: _Path | None = None,
    overwrite: bool = False,
    resume: bool = False,
    every: int | None = None,
    events: bool = False,
    upstates: bool = False,
    invert: bool = False,
    markers: str | None = None,
    samples: bool = False,
    lsl_out: bool = False,
    reference: _Path | None = None,
    should_stop: Callable[[], bool] = lambda: False,
    speed: str | float | None = None,
    duration: float | None = None,
    start: str | float | None = None,
    end: str | float | None = None,
    rate: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    labels: _Names = None,
    montage: str | None = None,
    channels: _Names = None,
    mains: int | None = None,
    highpass: str | float | None = None,
    stream: str | int | None = None,
    sample_bits: int | None = None,
    board_options: Mapping[str, Any] | Iterable[str] | None = None,
    wait: float | None = None,
    seed: int = 0,
    scoring: str | None = None,
    column: str | int | None = None,
    epoch_length: float | None = None,
) -> Generator[Message, None, None]:
    """Run the monitor and yield its messages, as `hypnostream monitor` does.

    Parameters:
        source: "sim", "lsl", "lsl:NAME", "brainflow:BOARD", "curry:HOST", "acquire:HOST", a path,
            an MNE Raw, an array of (channels, samples), or a source of your own, which takes no
            option of a source.
        name: the source's name in topics.
        model: a model's name or file, or a list with at most one stager and any other models.
        person, eyes: whose baseline rates the sleep quality, with "closed" or "open" eyes.
        publish: a ZeroMQ endpoint or a port. Unlike the command, it publishes nothing by default.
        control: an endpoint or a port on which to take the requests of a `Client`.
        keys, insecure: a folder from `hypnostream keys`, or leave to publish to others without.
        record: a .bdf or .edf file for the raw signal.
        report: an .html file, written at the end.
        overwrite: whether those may replace existing files.
        resume: continue the night that `record` holds, if it exists.
        every: also send `stage_now` every so many seconds.
        events, samples: also send spindles and slow waves, and the filtered signal.
        upstates, invert: also foretell slow waves' positive peaks, or with `invert` negative ones.
        markers: "lsl:NAME", a stream of markers to publish and record.
        lsl_out: also send stages and band powers over LSL.
        reference: a scorer's hypnogram, for the report.
        should_stop: asked between chunks; True ends the run in good order.
        speed: the times of real time at which a file or the simulator plays, or "max".
        duration: stop after so many seconds of signal.
        start, end: a part of a file, as seconds, "HH:MM", or "lights-off" and "lights-on".
        rate: the sampling rate in Hz, if it is unstated or wrong. An array needs it.
        unit, scale: "uV", "mV" or "V", or else the µV of one count. An array is in µV by default.
        labels, montage: the channels' names, as a list or "A,B", or else a cap's name.
        channels: those to use, by name or by number from 1, as a list or "A,B".
        mains: 50 or 60 Hz. By default both are notched.
        highpass: the filter that the headset has applied, as Hz or "HZ:ORDER". 0 means none.
        stream: the name or number of a stream in an XDF file.
        sample_bits: 16 or 32, for a NeuroScan CNT file.
        board_options: for BrainFlow, such as {"serial_port": "COM3"}.
        wait: the seconds after which to give up if no headset appears.
        seed: which night the simulator sleeps.
        scoring, column, epoch_length: how to read a hypnogram: "aasm", "rk" or a key such as
            "1=W,2=N1"; its column or scorer; and its epoch in seconds.

    Raises `InputError`, once it is iterated, for an argument or a source that cannot be used.
    """
    settings = settings_of(locals())
    if not callable(should_stop):
        raise InputError(f"should_stop is {should_stop!r}. Pass a function that returns a bool.")
    publishing = PublishSettings(
        endpoint=str(publish) if publish else None,
        control=str(control) if control else None,
        keys=arguments.path_of("keys", keys),
        insecure=insecure,
    )
    yield from run_monitor(settings, publishing, should_stop)


def run(
    source: _Signal,
    callback: Callable[[Any], object],
    *,
    kinds: Collection[str] = KINDS,
    **options: Any,
) -> None:
    """Run the monitor to its end, and call back with its messages.

    Parameters:
        source: as for `monitor`.
        callback: a plain function of one message.
        kinds: the kinds of message to call back with, such as ["stage"]. By default, all.
        options: the other arguments of `monitor`.
    """
    if not callable(callback) or inspect.iscoroutinefunction(callback):
        raise InputError(
            "The callback must be a plain function. With asyncio, pass publish= and use "
            "`async for` on a Subscriber."
        )
    wanted = checked_kinds(kinds)
    off = [kind for kind in wanted if kind in _SWITCHES and not options.get(_SWITCHES[kind])]
    if off and set(wanted) != set(KINDS):
        advice = f"No {off[0]} message will come. Pass {_SWITCHES[off[0]]}= to switch them on."
        if off == wanted:
            raise InputError(advice)
        warnings.warn(advice, stacklevel=2)
    with closing(monitor(source, **options)) as messages:
        for message in messages:
            if message.kind in wanted:
                callback(message)


def score(
    recording: _Signal | Sequence[str | None],
    *,
    reference: _Path | None = None,
    stages: _Path | None = None,
    tables: _Path | None = None,
    join: bool = False,
    live: bool = False,
    model: _Path = "stager",
    events: bool = False,
    upstates: bool = False,
    invert: bool = False,
    report: _Path | None = None,
    export: _Path | Sequence[_Path] | None = None,
    overwrite: bool = False,
    speed: str | float | None = None,
    duration: float | None = None,
    start: str | float | None = None,
    end: str | float | None = None,
    rate: float | None = None,
    unit: str | None = None,
    scale: float | None = None,
    labels: _Names = None,
    montage: str | None = None,
    channels: _Names = None,
    mains: int | None = None,
    highpass: str | float | None = None,
    stream: str | int | None = None,
    sample_bits: int | None = None,
    board_options: Mapping[str, Any] | Iterable[str] | None = None,
    wait: float | None = None,
    seed: int = 0,
    scoring: str | None = None,
    column: str | int | None = None,
    epoch_length: float | None = None,
) -> Night:
    """Stage one whole recording, as `hypnostream score` does.

    Parameters:
        recording: a path, an MNE Raw, an array of (channels, samples), or a source of your own.
            A hypnogram's path or a list of stages gives a `Night` with those stages.
        reference: a scorer's hypnogram to compare with.
        stages: a hypnogram whose stages every figure follows, in place of the model's.
        tables: a folder for the tables of epochs, spectra, events, cycles and transitions.
        join: score a list of paths, or a path and those numbered after it, as one night.
        live: give the monitor's stages, and do not look ahead.
        model: a stager's name or file, "yasa", "gssc", or an ensemble such as "stager+yasa".
        events: also find spindles and slow waves.
        upstates, invert: also find where `monitor` would have foretold slow waves' peaks.
        report: an .html file to write.
        export: one or more files to write: the stages (.csv, .edf, .txt, or .tsv for BIDS) or the
            figure (.svg, .png).
        overwrite: whether those may replace existing files.
        speed: ignored, since it always runs at full speed.
        duration: stop after so many seconds of signal.
        start, end: a part of a file, as seconds, "HH:MM", or "lights-off" and "lights-on".
        rate: the sampling rate in Hz, if it is unstated or wrong. An array needs it.
        unit, scale: "uV", "mV" or "V", or else the µV of one count. An array is in µV by default.
        labels, montage: the channels' names, as a list or "A,B", or else a cap's name.
        channels: those to use, by name or by number from 1, as a list or "A,B".
        mains: 50 or 60 Hz. By default both are notched.
        highpass: the filter that the headset has applied, as Hz or "HZ:ORDER". 0 means none.
        stream: the name or number of a stream in an XDF file.
        sample_bits: 16 or 32, for a NeuroScan CNT file.
        board_options: for BrainFlow, such as {"serial_port": "COM3"}.
        wait: the seconds after which to give up if no headset appears.
        seed: which night the simulator sleeps.
        scoring, column, epoch_length: how to read a hypnogram: "aasm", "rk" or a key such as
            "1=W,2=N1"; its column or scorer; and its epoch in seconds.

    Each of the night's `warnings` is also issued as a Python warning. Raises `InputError` for an
    argument or a recording that cannot be used.
    """
    options, reading = options_of(locals())
    page = arguments.path_of("report", report)
    if page:
        check_page(page)
    exports = (arguments.path_of("export", each) for each in arguments.one_or_several(export))
    paths = [*filter(None, (page, *exports))]
    outputs = Outputs(overwrite=overwrite)
    for path in paths:  # so that a wrong name is refused before the work
        for file in files_of_export(path):
            outputs.claim(file)
    if folder := arguments.path_of("tables", tables):
        TableFolder(folder, OwnFiles(None, outputs))
    scorer = RecordingScorer(
        ModelSpec.named(model_of(model)),
        live,
        options,
        arguments.number_of("duration", duration),
        arguments.integer_of("mains", mains),
        reading,
        events,
        upstates,
        invert,
        bool(tables),
    )
    theirs = arguments.path_of("reference", reference)
    followed = arguments.path_of("stages", stages)
    if join:
        given = arguments.one_or_several(recording)
        first, *rest = parts_to_join([arguments.path_of("recording", each) for each in given])
        night = scorer.score(first, theirs, tuple(rest), followed)
    else:
        night = scorer.score_or_read(recording, theirs, followed)
    for path in paths:
        night.save(path, overwrite=overwrite)
    if folder:
        own_files = OwnFiles(None, Outputs(night.inputs, overwrite=overwrite))
        with TableFolder(folder, own_files) as table_folder:
            table_folder.add(night.name, None, tables_of(night))
            table_folder.write()
    for warning in [*night.warnings, *lost_in_conversion(night, paths)]:
        warnings.warn(warning, stacklevel=2)
    return night
