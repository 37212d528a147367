"""The flags that every command with a SOURCE takes."""

from dataclasses import dataclass
from typing import Annotated, Any

from typer import Argument, Option

from hypnostream.arguments import board_options_of, names_of, speed_of
from hypnostream.commands.flags.shared import flag_group
from hypnostream.devices.options import SourceOptions

SourceArgument = Annotated[
    str,
    Argument(
        metavar="SOURCE",
        help="sim, lsl[:NAME], brainflow:BOARD, curry:HOST, acquire:HOST or a file.",
    ),
]


@dataclass(frozen=True)
class SourceFlags:
    options: SourceOptions
    duration: float | None
    mains: int | None


def _flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, show_default=False)


def _parse(
    speed: Annotated[str | None, _flag("N|max", "Replay at N times real time.")] = None,
    duration: Annotated[float | None, _flag("SECONDS", "Stop after this much signal.")] = None,
    rate: Annotated[float | None, _flag("HZ", "The sampling rate, if unstated or wrong.")] = None,
    unit: Annotated[str | None, _flag("uV|mV|V", "The unit, if unstated or wrong.")] = None,
    scale: Annotated[float | None, _flag("UV_PER_COUNT", "For a source of raw counts.")] = None,
    labels: Annotated[str, _flag("A,B,...", "Name the channels; - leaves one out.")] = "",
    montage: Annotated[str | None, _flag("NAME", "Name them as a cap, e.g. neuroscan62.")] = None,
    channels: Annotated[str, _flag("A,B,...", "Choose channels, by name or from 1.")] = "",
    mains: Annotated[int | None, _flag("50|60", "The mains frequency. [default: both]")] = None,
    highpass: Annotated[
        str | None, _flag("HZ[:ORDER]", "The high-pass that the headset has applied; 0 for none.")
    ] = None,
    stream: Annotated[str | None, _flag("NAME|NUMBER", "Which stream of an XDF file.")] = None,
    sample_bits: Annotated[int | None, _flag("16|32", "For a NeuroScan CNT file.")] = None,
    board_option: Annotated[
        list[str] | None, _flag("KEY=VALUE", "For BrainFlow, e.g. serial_port=COM3. Repeatable.")
    ] = None,
    wait: Annotated[float | None, _flag("SECONDS", "Give up if no headset appears.")] = None,
    seed: Annotated[int, _flag("N", "Which night the simulator sleeps.")] = 0,
) -> SourceFlags:
    options = SourceOptions(
        speed=speed_of(speed),
        rate=rate,
        unit=unit,
        scale=scale,
        labels=names_of(labels),
        montage=montage,
        channels=names_of(channels),
        stream=stream,
        sample_bits=sample_bits,
        board_options=board_options_of(board_option),
        wait=wait,
        seed=seed,
        highpass=highpass,
    )
    return SourceFlags(options, duration, mains)


with_source_flags = flag_group("flags", _parse)


NO_SOURCE_FLAGS = _parse()
