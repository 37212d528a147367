"""`hypnostream review`."""

import threading
import time
import webbrowser
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from hypnostream.commands.flags.hypnogram import with_hypnogram_flags
from hypnostream.commands.flags.source import SourceFlags, with_source_flags
from hypnostream.commands.signals import stop_requests
from hypnostream.commands.terminal import TERMINAL, say
from hypnostream.devices.options import HypnogramOptions


@with_source_flags
@with_hypnogram_flags
def review(
    flags: SourceFlags,
    scoring: HypnogramOptions,
    recording: Annotated[str, Argument(metavar="RECORDING", help="A recorded night.")],
    scorer: Annotated[
        str | None, Option(metavar="NAME", help="Your name. By default, your account's.")
    ] = None,
    blind: Annotated[
        bool, Option("--blind", help="Hide all stages but your own, and the events.")
    ] = False,
    stages: Annotated[
        Path | None, Option(metavar="HYPNOGRAM", help="Begin with these stages, not the model's.")
    ] = None,
    reference: Annotated[
        Path | None, Option(metavar="HYPNOGRAM", help="Show another scorer's stages too.")
    ] = None,
    output: Annotated[
        Path | None,
        Option("--output", "-o", metavar="FILE", help="In place of NAME.review.csv beside it."),
    ] = None,
    model: Annotated[
        str, Option(metavar="NAME|FILE", help="A stager, yasa, gssc, or an ensemble: stager+yasa.")
    ] = "stager",
    port: Annotated[int, Option(min=0, max=65535, metavar="N", help="By default, a free one.")] = 0,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
) -> None:
    """Correct a night's stages in the browser."""
    from hypnostream.models.loading import ModelSpec
    from hypnostream.review.opening import ReviewRequest
    from hypnostream.review.server import serving
    from hypnostream.scoring.recording import RecordingScorer

    stager = RecordingScorer(
        ModelSpec.named(model),
        options=flags.options,
        duration=flags.duration,
        mains=flags.mains,
        scoring=scoring,
        events=not blind,
    )
    request = ReviewRequest(recording, scorer, output, stages, reference, blind)
    with request.opened(stager, TERMINAL) as content:
        editor = content.editor
        with stop_requests() as should_stop, serving(content, port) as address:
            say(f"Each change is saved to {editor.path}, as {editor.scorer}. Ctrl-C ends.")
            print(address, flush=True)
            if not no_browser:  # with some browsers, opening lasts until they close
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            while not should_stop():
                time.sleep(0.1)
        _, epochs = editor.epochs()
    if editor.path.exists():
        say(f"{sum(bool(each.reviewed) for each in epochs)} of {len(epochs)} epochs are reviewed.")
        say(f"Use them with: hypnostream score {recording} --stages {editor.path}")
    else:
        say("Nothing was changed, so no file was written.")
