"""Sends stages and band powers out over LSL, for LabRecorder and experiment software."""

import hashlib
import secrets
import socket
import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import numpy as np

from hypnostream.devices.lsl.outlets import pylsl
from hypnostream.streamer.messages import Bands, Info, Message, Stage
from hypnostream.streamer.stream import StreamInfo

NO_ACCESS_CONTROL = (
    "LSL has no access control: anyone in this network can read the stages and band powers."
)
_IRREGULAR = 0
_LINGER_S = 0.5  # an outlet that closes drops what it has not yet sent


class ResultOutlets:
    """A sink with one outlet for stages and one for band powers."""

    activity = "Sending over LSL"

    def __init__(
        self, name: str, stream: Callable[[], StreamInfo | None], *, is_live: bool
    ) -> None:
        """Only a headset's seconds come at a regular rate, and can be dated on LSL's clock."""
        self._name = name
        self._stream = stream
        self._is_live = is_live
        self._run = secrets.token_hex(4)
        self._stages: Any = None
        self._bands: Any = None
        self._channels: list[str] = []

    def send(self, message: Message) -> None:
        if isinstance(message, Info) and message.channels != self._channels:
            self._channels = message.channels
            self._stages = self._stages or self._stage_outlet(message)
            self._bands = self._band_outlet(message)
        elif isinstance(message, Stage):
            self._stages.push_sample([message.stage or "unscored"], self._stamp(message))
        elif isinstance(message, Bands):
            powers = np.array(message.power, dtype=float).ravel()  # None becomes NaN
            self._bands.push_sample(powers.tolist(), self._stamp(message))

    def close(self) -> None:
        if self._stages and (self._stages.have_consumers() or self._bands.have_consumers()):
            time.sleep(_LINGER_S)
        self._stages = self._bands = None

    def _stamp(self, message: Message) -> float:
        """The LSL timestamp of the end of a message's window."""
        recorded = message.recorded if self._is_live else None
        return pylsl.local_clock() - (time.time() - recorded.timestamp() if recorded else 0)

    def _source_id(self, name: str) -> str:
        """An inlet recovers to any outlet with its ID, which must be this headset's alone."""
        stream = self._stream()
        identity = stream and self._is_live and (stream.serial or stream.source_id)
        headset = (
            f"{stream.device or stream.format}, {identity}" if stream and identity else self._run
        )
        return f"{name}@{socket.gethostname()}-{hashlib.sha256(headset.encode()).hexdigest()[:8]}"

    def _stage_outlet(self, info: Info) -> Any:
        columns = [{"label": "stage", "type": "Marker"}]
        return self._outlet(info, "stages", "Markers", _IRREGULAR, "string", columns)

    def _band_outlet(self, info: Info) -> Any:
        columns = [
            {
                "label": f"{channel}_{band}",
                "unit": "microvolts^2",
                "type": "BandPower",
                "low_hz": str(low),
                "high_hz": str(high),
            }
            for channel in info.channels
            for band, (low, high) in info.bands.items()
        ]
        rate = 1 if self._is_live else _IRREGULAR
        return self._outlet(info, "bands", "BandPower", rate, "float32", columns)

    def _outlet(
        self, info: Info, what: str, kind: str, rate: int, form: str, columns: list[dict[str, str]]
    ) -> Any:
        name = f"hypnostream-{what}-{self._name}"
        stream = pylsl.StreamInfo(
            name, kind, len(columns), rate, form, source_id=self._source_id(name)
        )
        channels = stream.desc().append_child("channels")
        for column in columns:
            channel = channels.append_child("channel")
            for tag, text in column.items():
                channel.append_child_value(tag, text)
        origin = stream.desc().append_child("acquisition")
        origin.append_child_value("manufacturer", "Hypnostream")
        origin.append_child_value("version", version("hypnostream"))
        origin.append_child_value("simulated", str(info.simulated).lower())
        return pylsl.StreamOutlet(stream)
