"""Messages as plain lines, for a pipe or a log."""

from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import clock, counted, duration, predicted
from hypnostream.streamer.messages import Info, Message, Prediction, SleepQuality, Stage, Status
from hypnostream.streamer.results.hypnogram import STAGES, Hypnogram


def plain_line(source: SourceState, message: Message, reference: Hypnogram | None) -> str | None:
    """A line for a message that is news, given the state before it. Otherwise None."""
    match message:
        case Info() if not source.info or source.info.channels != message.channels:
            text = f"{counted(len(message.channels), 'channel')} at {message.rate:g} Hz"
            if message.simulated:
                text += ", SIMULATED"
            text += f": {' '.join(message.channels)}"
        case Stage(stage=None):
            text = f"no stage  {message.reason}"
        case Stage(stage=str(stage), probabilities=dict(probabilities)):
            text = f"{stage:<3} {probabilities.get(stage, 0):4.0%}"
            if reference and message.epoch < len(reference.stages):
                text += f"  scorer {reference.stage_at(message.epoch) or '?'}"
            if message.artefacts:
                text += f"  [{', '.join(message.artefacts)}]"
            if bad := [f"{name} {signal}" for name, signal in source.contacts if signal != "good"]:
                text += f"  ({', '.join(bad)})"
        case SleepQuality(label=str(label)) if not source.quality or source.quality.label != label:
            text = f"sleep quality {label}  {message.reason}"
        case Prediction():
            text = predicted(message)
        case Status():
            text = f"{message.state}  {message.detail}".rstrip()
        case _:
            return None
    return f"{clock(message.t)}  {source.name}  {harmless(text)}"


def summary(source: SourceState) -> str:
    hypnogram = source.hypnogram
    simulated = "simulated " if source.info and source.info.simulated else ""
    text = f"{source.name}: {duration(source.t)} of {simulated}signal"
    if not hypnogram:
        return f"{text}, too short for a stage."
    parts = [f"{stage or 'unscored'} {duration(seconds)}" for stage in (*STAGES, None)
             if (seconds := hypnogram.seconds_in(stage))]  # fmt: skip
    window = " in the last 24 h" if hypnogram.first_epoch else ""
    return f"{text}, asleep {duration(hypnogram.seconds_asleep)}{window} ({', '.join(parts)})."
