"""A real-time sleep monitor for wearable EEG headsets.

The names here are the public interface. They are imported on first use, so that the command
line starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hypnostream.api import monitor, run, score
    from hypnostream.scoring.recording import Night
    from hypnostream.streamer.errors import HypnostreamError, InputError
    from hypnostream.streamer.messages import (
        Bands,
        Info,
        Message,
        Prediction,
        Samples,
        SleepEvent,
        SleepQuality,
        Stage,
        StageNow,
        Status,
    )
    from hypnostream.streamer.stream import Chunk, Notice, Source, StreamInfo
    from hypnostream.streamer.transport.subscriber import Subscriber

__all__ = [
    "Bands",
    "Chunk",
    "HypnostreamError",
    "Info",
    "InputError",
    "Message",
    "Night",
    "Notice",
    "Prediction",
    "Samples",
    "SleepEvent",
    "SleepQuality",
    "Source",
    "Stage",
    "StageNow",
    "Status",
    "StreamInfo",
    "Subscriber",
    "monitor",
    "run",
    "score",
]

_HOMES = (
    "streamer.errors",
    "streamer.messages",
    "streamer.transport.subscriber",
    "streamer.stream",
    "api",
)

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home in _HOMES if name in __all__ else ():
            if hasattr(module := import_module(f"hypnostream.{home}"), name):
                return getattr(module, name)
        raise AttributeError(f"module 'hypnostream' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__
