"""The state of the recording, and the headset's other sensors."""

from pathlib import PureWindowsPath

from rich.text import Text

from hypnostream.dashboards.live.panels.impedance import impedance_summary
from hypnostream.dashboards.live.state import SourceState
from hypnostream.dashboards.text.charts import columns
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.dashboards.text.words import POSITION_WORDS, counted, duration
from hypnostream.streamer.messages import Recording
from hypnostream.streamer.signal.sensors import LOW_BATTERY, MOVING_G

_FULL_MOVEMENT_G = 0.3
_MOVEMENT_SHOWN_S = 10
_A_NIGHT_S = 10 * 3600
_DAY_S = 24 * 3600


def headset_line(source: SourceState, width: int) -> Text | None:
    """None if it does not record, and has no sensors."""
    parts = []
    sensors = source.sensors if source.is_current else None
    if sensors and sensors.position:
        recent = list(source.movement)[-_MOVEMENT_SHOWN_S:]
        shares = [None if g is None else min(max(g, 0) / _FULL_MOVEMENT_G, 1) for g in recent]
        word = "moving" if (sensors.movement or 0) > MOVING_G else "still"
        parts += [
            Text(position_of(source)),
            Text.assemble(f"{word} ", (columns(shares, 1)[0], "cyan")),
        ]
    if sensors and sensors.battery is not None:
        parts.append(Text("battery ").append_text(battery_of(source)))
    if source.impedance and (summary := impedance_summary(source.impedance)):
        parts.append(summary)
    if source.info and source.info.recording and source.state != "ended":
        room = width - sum(part.cell_len + 3 for part in parts)
        parts.insert(0, _recording(source.info.recording, room))
    if not parts:
        return None
    return Text.assemble(" ", Text(" · ").join(parts), no_wrap=True, overflow="ellipsis")


def position_of(source: SourceState) -> str:
    position = source.sensors.position if source.sensors and source.is_current else None
    return POSITION_WORDS.get(position, harmless(position, 12)) if position else "–"


def battery_of(source: SourceState) -> Text:
    charge = source.sensors.battery if source.sensors and source.is_current else None
    if charge is None:
        return Text("–")
    return Text(f"{charge:.0f}%", "bold red" if charge <= LOW_BATTERY[0] else "")


def disk_of(recording: Recording | None) -> Text:
    """The time for which the disk has room."""
    if recording is None:
        return Text("off")
    if not recording.is_writing:
        return Text("FAILED", "bold reverse red")
    if (left := recording.seconds_left) is None:
        return Text("on")
    words = counted(left // _DAY_S, "day") if left >= 2 * _DAY_S else duration(left)
    return Text(words, "bold red" if left < _A_NIGHT_S else "")


def _recording(recording: Recording, room: int) -> Text:
    """With the whole path if there is room. The monitor may run on another system."""
    path = harmless(recording.path)
    path = path if len(path) + 40 <= room else harmless(PureWindowsPath(path).name, 24)
    if not recording.is_writing:
        return Text.assemble((" NOT RECORDING ", "bold reverse red"), f" to {path}")
    text = Text.assemble(("● rec ", "red"), path)
    if recording.seconds_left is None:
        return text
    return Text.assemble(text, " (", disk_of(recording), " left)")
