"""Records the resting EEG of a check or an enrolment."""

import math
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from hypnostream.devices.source_spec import SourceSpec, replay_file
from hypnostream.devices.timing.wall_clock import WallClock
from hypnostream.models.loading import SHIPPED_STAGER
from hypnostream.models.model_file import ModelFile
from hypnostream.models.quality.resting_eeg import RestingEeg
from hypnostream.models.staging.ensemble import StagerEnsemble
from hypnostream.models.staging.live import LiveStager
from hypnostream.models.staging.stager import Stager
from hypnostream.streamer.messages import Bands, Eyes, Message
from hypnostream.streamer.pipeline import ModelSet, Observer, Pipeline
from hypnostream.streamer.results.check_progress import Progress
from hypnostream.streamer.session import Session
from hypnostream.streamer.sources import checked_duration
from hypnostream.streamer.stream import Source

_CLEAN_S = 180
_LONGEST_S = 360
_LEAD_IN_S = 10  # to read the instructions
_FITTING_S = 180
_SILENCE_S = 20
_WAIT_S = 60
_SHOWN_SIMULATOR_SPEED = 15


def staging_pipeline(name: str, mains: int | None, *observers: Observer) -> Pipeline:
    """The stager only detects dozing, so its warnings about a night are off."""
    stager = LiveStager(StagerEnsemble(Stager(ModelFile.load(SHIPPED_STAGER))), warns=False)
    return Pipeline(name, ModelSet(stager), observers, mains=mains)


def plan_resting_eeg(duration: float | None, *, guided: bool, quick: bool = False) -> Progress:
    """Aim for three clean minutes, or for whatever is clean within `duration`."""
    seconds = math.ceil(checked_duration(duration) or 0)
    return Progress(seconds or _CLEAN_S, seconds or _LONGEST_S, _LEAD_IN_S * guided, quick)


def open_for_check(source: SourceSpec, *, guided: bool) -> Source:
    if source.kind == "sim" and not source.target:
        source = replace(source, target="rested")
    if source.is_live and source.options.wait is None:
        source = source.with_options(wait=_WAIT_S)
    if source.options.speed is None:
        is_shown = guided and not source.is_live
        source = source.with_options(speed=_SHOWN_SIMULATOR_SPEED if is_shown else math.inf)
    return source.open(stay_awake=True, endless=True)


def acquire(
    signal: Source, pipeline: Pipeline, resting: RestingEeg, *, should_stop: Callable[[], bool]
) -> Generator[Message, None, None]:
    """Yield messages until the recording has enough clean seconds, or cannot get them."""
    clock = WallClock()
    last_received = math.inf
    fitting_since = 0.0

    def is_over() -> bool:
        nonlocal fitting_since, last_received
        progress = resting.progress
        if progress.is_waiting:  # the time limits begin after the questions
            fitting_since = pipeline.t
            last_received = clock.attended() if pipeline.stream else math.inf
        cannot_fit = not progress.is_recording and pipeline.t - fitting_since > _FITTING_S
        resting.is_cut_off = clock.attended() - last_received > _SILENCE_S
        return progress.is_complete or cannot_fit or resting.is_cut_off or should_stop()

    with closing(Session(signal, pipeline).follow(is_over)) as messages:
        for message in messages:
            if isinstance(message, Bands) or (pipeline.stream and math.isinf(last_received)):
                last_received = clock.attended()
            yield message


def resting_eeg_of(path: Path, eyes: Eyes) -> RestingEeg:
    """Process a file as `check` does for someone who gives no name."""
    resting = RestingEeg(eyes, None, plan_resting_eeg(None, guided=False))
    pipeline = staging_pipeline("recording", None, resting)
    for _ in acquire(replay_file(path), pipeline, resting, should_stop=lambda: False):
        pass
    return resting
