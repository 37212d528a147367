"""`hypnostream devices`."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from hypnostream.commands.terminal import native_logs_hidden, print_json, warn
from hypnostream.dashboards.text.escaping import harmless
from hypnostream.streamer.errors import HypnostreamError

_Rows = list[dict[str, Any]]


def devices(json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False) -> None:
    """List the LSL streams in reach and the BrainFlow boards."""
    with native_logs_hidden():
        streams = _if_available(_streams)
        boards = _if_available(_boards)
    if json:
        print_json({"lsl": streams, "brainflow": boards})
        return
    print("LSL streams" if streams else "LSL streams: none in reach")
    for stream in streams:
        print(_line(stream), harmless(stream["type"], 40))
    print("\nBrainFlow boards that can be asked for (none was searched for)")
    for board in boards:
        print(_line(board))


def _line(row: dict[str, Any]) -> str:
    return f"  {harmless(row['source'], 200):<38} {row['channels']:>3} ch {row['rate']:>5g} Hz"


def _if_available(listing: Callable[[], _Rows]) -> _Rows:
    try:
        return listing()
    except HypnostreamError as error:
        warn(str(error))
        return []


def _streams() -> _Rows:
    from hypnostream.devices.lsl.outlets import find_outlets

    outlets = find_outlets()
    return [
        {"source": o.address(outlets), "type": o.type, "channels": o.n_channels, "rate": o.rate}
        for o in outlets
    ]


def _boards() -> _Rows:
    from hypnostream.devices.brainflow.catalogue import boards

    return [
        {"source": f"brainflow:{name}", "channels": len(board.eeg_rows), "rate": board.rate}
        for name, board in sorted(boards().items())
    ]
