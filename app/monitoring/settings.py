"""The settings of one monitor, as `hypnostream monitor` and `monitor()` take them."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from pathlib import Path

from hypnostream.devices.options import HypnogramOptions
from hypnostream.devices.recording.recorder import check_name
from hypnostream.devices.recording.resume import LONGEST_DOWNTIME
from hypnostream.devices.source_spec import SourceSpec
from hypnostream.streamer.errors import InputError
from hypnostream.streamer.messages import Eyes


@dataclass(frozen=True, kw_only=True)
class ModelSettings:
    """Which models run. Each field is the flag of the same name."""

    models: Sequence[str | os.PathLike[str]] = ()
    person: str | None = None
    eyes: Eyes = "closed"
    every: int | None = None
    events: bool = False
    upstates: bool = False
    invert: bool = False

    def __post_init__(self) -> None:
        if self.eyes not in ("closed", "open"):
            raise InputError(f"--eyes is {self.eyes!r}. Pass closed or open.")


@dataclass(frozen=True, kw_only=True)
class PublishSettings:
    """Where messages are published and requests are taken. Several monitors can share these."""

    endpoint: str | None = None
    control: str | None = None
    keys: Path | None = None
    insecure: bool = False


@dataclass(frozen=True, kw_only=True)
class MonitorSettings:
    """What belongs to one source. Each plain field but the last is the flag of the same name."""

    source: SourceSpec
    models: ModelSettings = field(default_factory=ModelSettings)
    name: str | None = None
    duration: float | None = None
    mains: int | None = None
    samples: bool = False
    markers: str | None = None
    record: Path | None = None
    report: Path | None = None
    overwrite: bool = False
    resume: bool = False
    lsl_out: bool = False
    reference: Path | None = None
    scoring: HypnogramOptions = field(default_factory=HypnogramOptions)
    longest_downtime: timedelta = LONGEST_DOWNTIME

    def __post_init__(self) -> None:
        self.scoring.refuse_without(self.reference, "--reference")
        if self.reference and self.source.is_live:
            raise InputError("A headset has no scorer yet. Leave out --reference.")
        if self.resume and not self.record:
            raise InputError("--resume continues a recording. Name it with --record.")
        if self.resume and self.overwrite:
            raise InputError("--overwrite would erase what --resume continues. Pass only one.")
        if self.markers is not None and not re.fullmatch("lsl:.+", self.markers, re.IGNORECASE):
            raise InputError(f"--markers is {self.markers!r}. Name a stream, as in lsl:Markers.")
        if self.record:
            check_name(self.record)
